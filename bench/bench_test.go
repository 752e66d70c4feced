package bench

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/saddle/saddle/simd"
)

// quick times each step once.
var quick = &Settings{Budget: time.Nanosecond}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestTimingStatistics(t *testing.T) {
	if got := (Timing{4, 1, 3, 2}); got.Median() != 2.5 || got.Best() != 1 || got.Spread() != 0.6 {
		t.Errorf("median %v, best %v, spread %v", got.Median(), got.Best(), got.Spread())
	}
	s := must((&Settings{Repeats: 3, Budget: time.Hour}).withDefaults(0))
	calls := 0
	if timing, err := s.measure(t.Context(), func(context.Context) error { calls++; return nil }); len(timing) != 3 || calls < 4 || err != nil {
		t.Errorf("%d timings from %d calls, error %v", len(timing), calls, err)
	}
}

func TestEveryKernelIsMeasuredOnEveryPath(t *testing.T) {
	results := must(Kernels(t.Context(), 50, quick))
	methods := reflect.TypeFor[simd.Kernels]()
	for k := range methods.NumMethod() {
		name := methods.Method(k).Name
		paths := slices.DeleteFunc(slices.Clone(results), func(r KernelResult) bool { return r.Kernel != name || r.Path == "gonum" })
		if name != "String" && len(paths) != len(simd.Available()) {
			t.Errorf("%s has %d results", name, len(paths))
		}
	}
	if _, err := Kernels(t.Context(), math.MaxInt32, nil); !errors.Is(err, ErrSettings) {
		t.Errorf("a huge length gave %v", err)
	}
}

const awkward = "=cmd|\"a\",\tb\n<\x1b[2J>"

var contestResults = NLPResults{
	{Problem: "flow2d-2", Variables: 4, Solver: "a", Outcome: Solved, Time: Timing{1, 1}, History: []float64{1, math.Inf(1), 0}},
	{Problem: "flow2d-2", Variables: 4, Solver: awkward, Outcome: Solved, Time: Timing{4}, Objective: math.NaN()},
	{Problem: "same", Variables: 9, Solver: "a", Outcome: Solved, Time: Timing{6}},
	{Problem: "same", Variables: 9, Solver: awkward, Outcome: Solved, Time: Timing{2}},
	{Problem: "same", Variables: 7, Solver: "a", Outcome: False, Time: Timing{1}},
	{Problem: "same", Variables: 7, Solver: awkward, Outcome: Solved, Time: Timing{9}},
}

func TestProfileRatios(t *testing.T) {
	c := contestResults.contest()
	if a, b := c.ratios("a"), c.ratios(awkward); len(c.best) != 3 || !slices.Equal(a, []float64{1, 3}) || !slices.Equal(b, []float64{1, 1, 4}) {
		t.Errorf("%d cases, with the ratios %v and %v", len(c.best), a, b)
	}
}

func TestNamesStayTextInEveryFormat(t *testing.T) {
	var out [Benchstat + 1]bytes.Buffer
	for f := range out {
		if err := contestResults.Write(&out[f], Format(f)); err != nil || bytes.ContainsRune(out[f].Bytes(), 0x1b) {
			t.Errorf("%v: error %v in %q", Format(f), err, &out[f])
		}
	}
	if table, _, _ := strings.Cut(out[Table].String(), "\n\n"); strings.Count(table, "\n") != len(contestResults) {
		t.Errorf("table:\n%s", table)
	}
	rows := must(csv.NewReader(&out[CSV]).ReadAll())
	if name := rows[2][slices.Index(rows[0], "solver")]; len(rows) != 7 || !strings.HasPrefix(name, `'=cmd|"a",`) {
		t.Errorf("CSV: %q", rows)
	}
	var objects []map[string]any
	if err := json.Unmarshal(out[JSON].Bytes(), &objects); err != nil || objects[1]["solver"] != awkward || objects[1]["objective"] != nil || objects[1]["time_seconds"] != 4.0 {
		t.Errorf("JSON: %v, %v", objects, err)
	}
	lines := strings.Split(strings.TrimSpace(out[Benchstat].String()), "\n")[2:]
	if len(lines) != 6 || slices.ContainsFunc(lines, func(line string) bool { return len(strings.Fields(line)) != 4 }) {
		t.Errorf("benchstat: %q", lines)
	}
}

func TestChartsAreValidImages(t *testing.T) {
	for k, c := range []*Chart{
		must(contestResults.Profile()), must(contestResults.Growth()), must(contestResults.History("flow2d-2")),
		must(Sparsity(t.Context(), must(Flow2D.System(3)), nil)),
	} {
		var vector, raster bytes.Buffer
		if err := errors.Join(c.WriteSVG(&vector), c.WritePNG(&raster)); err != nil || strings.Contains(strings.Split(vector.String(), "base64")[0], "NaN") {
			t.Errorf("chart %d: error %v, or a NaN in its SVG", k, err)
		}
		var err error
		for decoder := xml.NewDecoder(&vector); err == nil; {
			_, err = decoder.Token()
		}
		if err != io.EOF {
			t.Errorf("chart %d: %v", k, err)
		}
		picture, coloured := must(png.Decode(&raster)), 0
		for y := range picture.Bounds().Dy() {
			for x := 0; x < picture.Bounds().Dx()/2; x += 4 { // the half without the legend
				if r, _, b, _ := picture.At(x, y).RGBA(); r != b {
					coloured++
				}
			}
		}
		if coloured == 0 {
			t.Errorf("chart %d shows no data", k)
		}
	}
	if _, err := contestResults.History("same"); !errors.Is(err, ErrNoData) {
		t.Errorf("an empty history gave %v", err)
	}
}
