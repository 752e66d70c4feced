package bench

import (
	"context"
	"fmt"
	"image"
	"image/color"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/saddle/saddle/bench/internal/chart"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

// mostMarks is the number of points beyond which their marks would hide a line.
const mostMarks = 60

// A Chart is a drawing of results.
type Chart struct{ figure chart.Figure }

// WriteSVG writes the chart as an SVG image.
func (c *Chart) WriteSVG(w io.Writer) error { return chart.WriteSVG(w, c.figure) }

// WritePNG writes the chart as a PNG image.
func (c *Chart) WritePNG(w io.Writer) error { return chart.WritePNG(w, c.figure) }

// Profile returns the performance profile of Dolan and Moré: for each back end, the
// share of systems that it solved within each factor of the best total time.
func (results KKTResults) Profile() (*Chart, error) { return results.contest().profile("systems") }

// Profile is like [KKTResults.Profile], for solvers and problems.
func (results NLPResults) Profile() (*Chart, error) { return results.contest().profile("problems") }

// Growth returns a chart of total time against order. It joins the members of a [Family].
func (results KKTResults) Growth() (*Chart, error) {
	return results.contest().growth("order of the system", "seconds to the first solution")
}

// Growth is like [KKTResults.Growth], for time against variables.
func (results NLPResults) Growth() (*Chart, error) {
	return results.contest().growth("variables", "seconds")
}

// History returns a chart of each solver's error at each iteration, on the named problem.
func (results NLPResults) History(problem string) (*Chart, error) {
	const floor = 1e-16 // stands for zero
	plot := &chart.Plot{Title: "Convergence on " + printable(problem),
		X: chart.Axis{Label: "iteration"}, Y: chart.Axis{Label: "larger of the primal and dual errors", Log: true}}
	for _, r := range results {
		line := chart.Series{Name: printable(r.Solver), Color: len(plot.Series), Marker: len(plot.Series), Line: true, Marks: len(r.History) <= mostMarks}
		for k, e := range r.History {
			if e <= math.MaxFloat64 {
				line.Points = append(line.Points, chart.Point{X: float64(k), Y: max(e, floor)})
			}
		}
		if r.Problem == problem && len(line.Points) > 0 {
			plot.Series = append(plot.Series, line)
		}
	}
	return finish(plot, "no solver has a history on "+printable(problem))
}

func finish(plot *chart.Plot, lack string) (*Chart, error) {
	if len(plot.Series) == 0 {
		return nil, fmt.Errorf("%w: %s", ErrNoData, lack)
	}
	return &Chart{plot}, nil
}

func (c *contest) profile(cases string) (*Chart, error) {
	widest := 2.0
	for _, name := range c.names {
		widest = slices.Max(append(c.ratios(name), widest))
	}
	plot := &chart.Plot{Title: fmt.Sprintf("Performance profile on %d %s", len(c.best), cases),
		X: chart.Axis{Label: "time over the best time", Log: true, Min: 1, Max: 1.3 * widest},
		Y: chart.Axis{Label: "share of " + cases + " solved", Max: 1.02}}
	for k, name := range c.names {
		steps, share := []chart.Point{{X: 1}}, 0.0
		for solved, ratio := range c.ratios(name) {
			steps = append(steps, chart.Point{X: ratio, Y: share})
			share = float64(solved+1) / float64(len(c.best))
			steps = append(steps, chart.Point{X: ratio, Y: share})
		}
		steps = append(steps, chart.Point{X: plot.X.Max, Y: share})
		plot.Series = append(plot.Series, chart.Series{Name: printable(name), Points: steps, Color: k, Dash: k, Line: true})
	}
	return finish(plot, "there are no results")
}

func (c *contest) growth(size, time string) (*Chart, error) {
	plot := &chart.Plot{Title: "Time against size", X: chart.Axis{Label: size, Log: true}, Y: chart.Axis{Label: time, Log: true}}
	var families []string
	for _, e := range c.entries {
		if math.IsInf(e.seconds, 1) {
			continue
		}
		family := familyOf(e.task)
		if !slices.Contains(families, family) {
			families = append(families, family)
		}
		name := strings.TrimSuffix(printable(e.contestant)+", "+family, ", ")
		k := slices.IndexFunc(plot.Series, func(s chart.Series) bool { return s.Name == name })
		if k < 0 {
			k = len(plot.Series)
			style := slices.Index(families, family)
			plot.Series = append(plot.Series, chart.Series{Name: name, Color: slices.Index(c.names, e.contestant),
				Dash: style, Marker: style, Line: family != "", Marks: true})
		}
		plot.Series[k].Points = append(plot.Series[k].Points, chart.Point{X: float64(max(e.size, 1)), Y: e.seconds})
	}
	for _, s := range plot.Series {
		slices.SortStableFunc(s.Points, func(a, b chart.Point) int { return int(a.X - b.X) })
	}
	return finish(plot, "nothing was solved")
}

// familyOf returns the name of the family that has a member of this name, or "".
func familyOf(name string) string {
	family, size, _ := strings.Cut(name, "-")
	if _, err := strconv.Atoi(size); err != nil || !slices.ContainsFunc(Families(), func(f Family) bool { return f.String() == family }) {
		return ""
	}
	return family
}

// Sparsity is [Backend.Sparsity] for the LDL back end with these settings, which may be nil.
func Sparsity(ctx context.Context, sys *System, s *ldl.Settings) (*Chart, error) {
	return Backend{"ldl", func() kkt.Solver { return kkt.NewLDL(s) }}.Sparsity(ctx, sys)
}

// Sparsity factorizes a system, and returns a picture of its matrix and of the factor L, whose
// fill is the one that [KKT] reports. Only a [kkt.LDL] shows its factors: any other gives [ErrNoData].
func (b Backend) Sparsity(ctx context.Context, sys *System) (*Chart, error) {
	if sys == nil || b.New == nil {
		return nil, fmt.Errorf("%w: the system, or the back end's New, is nil", ErrSettings)
	}
	solver := b.New()
	if closer, ok := solver.(io.Closer); ok {
		defer closer.Close()
	}
	direct, ok := solver.(*kkt.LDL)
	if !ok {
		return nil, fmt.Errorf("%w: %s does not show its factors", ErrNoData, printable(b.Name))
	}
	blocks := sys.Blocks
	k, _, err := new(kkt.Assembler).Assemble(&blocks)
	if err != nil {
		return nil, err
	}
	if k.SymmetricDim() == 0 {
		return nil, fmt.Errorf("%w: the matrix is empty", ErrNoData)
	}
	if err := direct.Prepare(ctx, &blocks); err != nil {
		return nil, err
	}
	factors, err := direct.Factorization().Factors()
	if err != nil {
		return nil, err
	}
	matrix := spy(fmt.Sprintf("%s, order %d", printable(sys.Name), k.SymmetricDim()), k.Pattern(), k.Values(), true)
	factor := spy("L of "+printable(b.Name)+", in pivot order", factors.L.Pattern(), factors.L.Values(), false)
	factor.Caption = fmt.Sprintf("fill %d, with %s", direct.Factorization().Stats().FactorNNZ, factor.Caption)
	return &Chart{chart.Panels{matrix, factor}}, nil
}

// spy shades each cell of a grid by the logarithm of its share of nonzeros.
func spy(title string, p *sparse.Pattern, values []float64, mirror bool) chart.Panel {
	const maxCells, pixels = 320, 640
	n, _ := p.Dims()
	cells, total := min(n, maxCells), 0
	counts := make([]float64, cells*cells)
	add := func(i, j int) {
		counts[int64(i)*int64(cells)/int64(n)*int64(cells)+int64(j)*int64(cells)/int64(n)]++
		total++
	}
	for i := range n {
		for _, j := range p.Row(i) {
			if values[0] != 0 {
				add(i, int(j))
				if mirror && int(j) != i {
					add(int(j), i)
				}
			}
			values = values[1:]
		}
	}
	picture, densest := image.NewRGBA(image.Rect(0, 0, pixels, pixels)), math.Log1p(slices.Max(counts))
	for y := range pixels {
		for x := range pixels {
			ink := 0.0
			if count := counts[y*cells/pixels*cells+x*cells/pixels]; count > 0 {
				ink = 0.25 + 0.75*math.Log1p(count)/densest
			}
			picture.SetRGBA(x, y, color.RGBA{uint8(255 - 250*ink), uint8(255 - 200*ink), uint8(255 - 130*ink), 255})
		}
	}
	return chart.Panel{Title: title, Caption: fmt.Sprintf("%d nonzeros", total), Image: picture}
}
