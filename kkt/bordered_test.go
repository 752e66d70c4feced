package kkt_test

import (
	"context"
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

var walks = flag.Int("walks", 12, "the number of random sequences of changes for the bordered back end")

// switchedOff is a diagonal entry that takes its row or variable out of a system.
const switchedOff = 1e30

// A workingSet is a system that is edited at random. Its numbers are near 1, and the back end sees them in other units.
type workingSet struct {
	rng       *rand.Rand
	decades   float64 // of the units
	curvature float64 // the mean of H's diagonal
	variables []line
	rows      []line
}

// A line is a row of the lower triangle.
type line struct {
	entries     map[int]float64 // by variable
	sigma, unit float64
}

func (w *workingSet) line(columns int, sigma float64) line {
	l := line{map[int]float64{}, sigma, math.Pow(10, w.decades*(w.rng.Float64()-0.5))}
	for range min(columns, 4) {
		l.entries[w.rng.IntN(columns)] = w.rng.NormFloat64()
	}
	return l
}

func (w *workingSet) appendVariable() {
	w.variables = append(w.variables, w.line(len(w.variables), w.curvature+w.rng.NormFloat64()))
}

func (w *workingSet) insertRow(l line) { w.rows = slices.Insert(w.rows, w.rng.IntN(len(w.rows)+1), l) }

// edit makes one change. It returns the number of a row that it has made dependent on two others, or −1.
func (w *workingSet) edit() (dependent int) {
	n, i := len(w.variables), w.rng.IntN(len(w.rows))
	toggle := func(l *line, on float64) {
		if l.sigma == switchedOff {
			l.sigma = on
		} else {
			l.sigma = switchedOff
		}
	}
	switch w.rng.IntN(11) {
	case 0, 1:
		w.insertRow(w.line(n, 0))
	case 2, 3:
		if len(w.rows) > 5 {
			w.rows = slices.Delete(w.rows, i, i+1)
		}
	case 4:
		w.rows[i] = w.line(n, w.rng.Float64())
	case 5:
		toggle(&w.rows[i/3], 0)
	case 6:
		toggle(&w.variables[w.rng.IntN(6)], w.curvature)
	case 7:
		w.variables[w.rng.IntN(n)].sigma += w.rng.NormFloat64() * math.Pow(10, float64(1-w.rng.IntN(12)))
	case 8:
		w.appendVariable()
		w.rows[i].entries[n] = 1
	case 9:
		w.variables = w.variables[:n-1]
		for _, row := range w.rows {
			delete(row.entries, n-1)
		}
	case 10:
		sum := w.line(0, 0)
		for _, row := range []line{w.rows[i], w.rows[0]} {
			weight := w.rng.NormFloat64()
			for j, v := range row.entries {
				sum.entries[j] += weight * v
			}
		}
		w.rows = append(w.rows, sum)
		return len(w.rows) - 1
	}
	return -1
}

// system returns it in its units, with those, and as a dense matrix without them.
func (w *workingSet) system(t *testing.T) (sys *kkt.System, units []float64, dense *mat.SymDense) {
	n, m := len(w.variables), len(w.rows)
	h, j := sparse.NewBuilder(n, n), sparse.NewBuilder(m, n)
	sigma := make([]float64, n+m)
	dense = mat.NewSymDense(n+m, nil)
	for i, l := range slices.Concat(w.variables, w.rows) {
		units = append(units, l.unit)
		sigma[i] = l.sigma * l.unit * l.unit
		block, row, sign := h, i, 1.0
		if i >= n {
			block, row, sign = j, i-n, -1
		}
		dense.SetSym(i, i, sign*l.sigma)
		for column, v := range l.entries {
			block.Add(row, column, v*l.unit*units[column])
			dense.SetSym(i, column, v)
		}
	}
	hessian, hErr := h.Symmetric()
	jacobian, jErr := j.CSR()
	if err := errors.Join(hErr, jErr); err != nil {
		t.Fatal(err)
	}
	return &kkt.System{H: hessian, J: jacobian, SigmaX: sigma[:n], SigmaY: sigma[n:]}, units, dense
}

// signsOf returns the inertia and the least size of an eigenvalue. It first decouples the rows that are switched off, in place.
func signsOf(k *mat.SymDense) (inertia kkt.Inertia, least float64) {
	for i := range k.SymmetricDim() {
		if diagonal := k.At(i, i); math.Abs(diagonal) > switchedOff/2 {
			for j := range k.SymmetricDim() {
				k.SetSym(i, j, 0)
			}
			k.SetSym(i, i, math.Copysign(1, diagonal))
		}
	}
	var eigen mat.EigenSym
	eigen.Factorize(k, false)
	least = math.Inf(1)
	for _, lambda := range eigen.Values(nil) {
		least = min(least, math.Abs(lambda))
		if lambda > 0 {
			inertia.Positive++
		} else {
			inertia.Negative++
		}
	}
	return inertia, least
}

func TestBorderedFollowsRandomChanges(t *testing.T) {
	regular, bordered, singular := 0, 0, 0
	for seed := range *walks {
		w := workingSet{rng: rand.New(rand.NewPCG(25, uint64(seed))), decades: float64(seed % 3 * 3), curvature: float64(seed % 2 * 6)}
		for range 45 {
			w.appendVariable()
		}
		for range 15 {
			w.insertRow(w.line(len(w.variables), 0))
		}
		s := kkt.NewBordered(nil)
		for step := range 60 {
			dependent := w.edit()
			sys, units, dense := w.system(t)
			if err := s.Prepare(t.Context(), sys); err != nil {
				t.Fatal(err)
			}
			n, m := sys.Dims()
			rhs := gaussian(w.rng, n+m)
			for i := range rhs {
				if math.Abs(dense.At(i, i)) > switchedOff/2 {
					rhs[i] = 0
				}
			}
			inertia, least := signsOf(dense)
			if dependent >= 0 {
				w.rows = w.rows[:dependent]
			}
			if least < 1e-14 {
				// Rows that are dependent only through a switched-off unknown are regular, by a margin that no eigenvalue routine sees.
				singular++
				fresh := kkt.NewLDL(nil)
				if err := fresh.Prepare(t.Context(), sys); err != nil || s.Order() > 0 && s.Inertia() != fresh.Inertia() {
					t.Fatalf("seed %d, step %d: a border gives the inertia %v, and factors %v; error %v", seed, step, s.Inertia(), fresh.Inertia(), err)
				}
			}
			if least < 1e-5 {
				continue
			}
			if got := s.Inertia(); got != inertia {
				t.Fatalf("seed %d, step %d: the inertia is given as %v, and is %v", seed, step, got, inertia)
			}
			var want mat.VecDense
			if err := want.SolveVec(dense, mat.NewVecDense(n+m, rhs)); err != nil {
				t.Fatal(err)
			}
			floats.Mul(rhs, units)
			x, stats := solveOnce(t, prepared{s}, sys, rhs, kkt.Accuracy{})
			floats.Mul(x, units)
			if miss := floats.Distance(x, want.RawVector().Data, 2) / want.Norm(2); !(miss < 1e-7) {
				t.Fatalf("seed %d, step %d: the solution is off by %g, with a border of order %d", seed, step, miss, s.Order())
			}
			regular++
			if s.Order() > 0 && stats.Iterations <= 1 {
				bordered++
			}
		}
	}
	t.Logf("%d of %d regular systems had a border, and at most one refinement; %d were singular", bordered, regular, singular)
	if 3*bordered < 2*regular || singular == 0 {
		t.Error("too few systems had a border, or none was singular")
	}
}

// prepared is a back end that has its system already.
type prepared struct{ kkt.Solver }

func (prepared) Prepare(context.Context, *kkt.System) error { return nil }

// switchedMesh is a flow problem with every third row switched off.
func switchedMesh(g mesh) *kkt.System {
	sys := g.flow()
	_, m := sys.Dims()
	sys.SigmaY = make([]float64, m)
	for i := 0; i < m; i += 3 {
		sys.SigmaY[i] = switchedOff
	}
	return sys
}

func TestBorderedKeepsOneColumnForEachChange(t *testing.T) {
	sys, s := switchedMesh(40), kkt.NewBordered(nil)
	n, m := sys.Dims()
	rhs := gaussian(rand.New(rand.NewPCG(1, 1)), n+m)
	solveOnce(t, s, sys, rhs, kkt.Accuracy{})
	for _, step := range []struct{ row, order int }{{300, 1}, {301, 2}, {303, 3}, {300, 2}, {303, 1}, {301, 0}} {
		sys.SigmaY[step.row] = switchedOff - sys.SigmaY[step.row]
		x, stats := solveOnce(t, s, sys, rhs, kkt.Accuracy{})
		want, _ := solveOnce(t, kkt.NewLDL(nil), sys, rhs, kkt.Accuracy{})
		if s.Order() != step.order || stats.Iterations > 0 || !floats.EqualApprox(x, want, 1e-10) {
			t.Errorf("row %d: order %d, %d refinements, and an error of %g", step.row, s.Order(), stats.Iterations, floats.Distance(x, want, 2))
		}
	}

	largest, factorizations := 0, 0
	for row := range 200 {
		sys.SigmaY[row] = switchedOff - sys.SigmaY[row]
		solveOnce(t, s, sys, rhs, kkt.Accuracy{})
		largest = max(largest, s.Order())
		if s.Order() == 0 {
			factorizations++
		}
	}
	if largest < 5 || factorizations < 2 {
		t.Errorf("200 changes took %d factorizations, and borders up to the order %d", factorizations, largest)
	}
}

func TestBorderedFactorizesWhenItMust(t *testing.T) {
	for name, change := range map[string]func(*kkt.Bordered, *kkt.System){
		"a new ρ":           func(_ *kkt.Bordered, sys *kkt.System) { sys.Rho = 1 },
		"new values in J":   func(_ *kkt.Bordered, sys *kkt.System) { floats.Scale(2, sys.J.(*sparse.CSR).Values()) },
		"a tightened pivot": func(s *kkt.Bordered, _ *kkt.System) { s.Tighten() },
	} {
		sys, s := switchedMesh(20), kkt.NewBordered(nil)
		n, m := sys.Dims()
		rhs := gaussian(rand.New(rand.NewPCG(1, 2)), n+m)
		solveOnce(t, s, sys, rhs, kkt.Accuracy{})
		sys.SigmaY[0] = 0
		change(s, sys)
		x, _ := solveOnce(t, s, sys, rhs, kkt.Accuracy{})
		want, _ := solveOnce(t, kkt.NewLDL(nil), sys, rhs, kkt.Accuracy{})
		if s.Order() != 0 || !floats.EqualApprox(x, want, 1e-10) {
			t.Errorf("%s: order %d, and an error of %g", name, s.Order(), floats.Distance(x, want, 2))
		}
	}
}

// Rows that are 1e7 times as large as H leave every solution a residual above what refinement seeks.
func TestBorderedNeedsOnlyTheAccuracyOfFreshFactors(t *testing.T) {
	sys, s := switchedMesh(30), kkt.NewBordered(nil)
	floats.Scale(1e7, sys.J.(*sparse.CSR).Values())
	n, m := sys.Dims()
	rhs := append(gaussian(rand.New(rand.NewPCG(1, 6)), n), make([]float64, m)...)
	_, fresh := solveOnce(t, s, sys, rhs, kkt.Accuracy{})
	sys.SigmaY[301] = switchedOff
	_, bordered := solveOnce(t, s, sys, rhs, kkt.Accuracy{})
	if fresh.Residual < 1e-10 || s.Order() != 1 {
		t.Errorf("the residuals are %g and %g, with a border of order %d", fresh.Residual, bordered.Residual, s.Order())
	}
}

func TestBorderedSharesItsBase(t *testing.T) {
	sys, base := switchedMesh(20), kkt.NewLDL(nil)
	s := kkt.NewBordered(base)
	n, m := sys.Dims()
	rhs := gaussian(rand.New(rand.NewPCG(1, 5)), n+m)
	for _, sys.Rho = range []float64{0, 1, 2} {
		sys.SigmaY[30] = switchedOff
		solveOnce(t, base, sys, rhs, kkt.Accuracy{})
		if _, err := s.Solve(t.Context(), make([]float64, n), make([]float64, m), rhs[:n], rhs[n:], kkt.Accuracy{}); sys.Rho > 0 && !errors.Is(err, kkt.ErrNotPrepared) {
			t.Errorf("a solve through the border of factors that are gone gave %v", err)
		}
		sys.SigmaY[30] = 0
		x, stats := solveOnce(t, s, sys, rhs, kkt.Accuracy{})
		want, _ := solveOnce(t, kkt.NewLDL(nil), sys, rhs, kkt.Accuracy{})
		if s.Order() != 1 || stats.Iterations > 0 || !floats.EqualApprox(x, want, 1e-10) {
			t.Errorf("ρ = %v: order %d, %d refinements, and an error of %g", sys.Rho, s.Order(), stats.Iterations, floats.Distance(x, want, 2))
		}
	}
}

func TestBorderedAllocatesNothing(t *testing.T) {
	sys, s := switchedMesh(30), kkt.NewBordered(nil)
	n, m := sys.Dims()
	x, rhs := make([]float64, n+m), gaussian(rand.New(rand.NewPCG(1, 3)), n+m)
	sweep := func() {
		for row := range 60 {
			sys.SigmaY[row] = switchedOff - sys.SigmaY[row]
			err := s.Prepare(context.Background(), sys)
			if err == nil {
				_, err = s.Solve(context.Background(), x[:n], x[n:], rhs[:n], rhs[n:], kkt.Accuracy{})
			}
			if err != nil {
				t.Fatal(err)
			}
		}
	}
	sweep()
	sweep()
	if allocs := testing.AllocsPerRun(2, sweep); allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}

// withoutRows returns j less the rows that are marked.
func withoutRows(b *testing.B, j *sparse.CSR, marked []bool) *sparse.CSR {
	_, n := j.Dims()
	start, index, values := []int32{0}, []int32(nil), []float64(nil)
	for i, skip := range marked {
		if !skip {
			columns, row := j.Row(i)
			index, values = append(index, columns...), append(values, row...)
			start = append(start, int32(len(index)))
		}
	}
	pattern, err := sparse.AdoptPattern(len(start)-1, n, start, index)
	if err != nil {
		b.Fatal(err)
	}
	kept, err := sparse.NewCSR(pattern, values)
	if err != nil {
		b.Fatal(err)
	}
	return kept
}

// BenchmarkBordered changes one row at a time in a system of order 62,500 or so, and solves once after each change. It reports
// the mean times of Prepare, with the factorizations that fall due, and of Solve. Their unit is a solve with fresh factors, timed in between.
func BenchmarkBordered(b *testing.B) {
	const g mesh = 145
	settings := &ldl.Settings{Threads: 1}
	for _, how := range []string{"switched", "inserted"} {
		for _, name := range []string{"Bordered", "LDL"} {
			b.Run(how+"/"+name, func(b *testing.B) {
				var s kkt.Solver = kkt.NewBordered(kkt.NewLDL(settings))
				if name == "LDL" {
					s = kkt.NewLDL(settings)
				}
				whole, fresh, rng := g.control(), kkt.NewLDL(settings), rand.New(rand.NewPCG(1, 4))
				n, m := whole.Dims()
				x, rhs, off := make([]float64, n+m), gaussian(rng, n+m), make([]bool, m)
				for i := range 300 {
					off[i*(m/300)] = true
				}
				sigma := make([]float64, m)
				pose := func() *kkt.System {
					sys := *whole
					if how == "inserted" {
						sys.J = withoutRows(b, whole.J.(*sparse.CSR), off)
						return &sys
					}
					clear(sigma)
					for i := range off {
						if off[i] {
							sigma[i] = switchedOff
						}
					}
					sys.SigmaY = sigma
					return &sys
				}
				solve := func(s kkt.Solver, rows int) error {
					_, err := s.Solve(b.Context(), x[:n], x[n:n+rows], rhs[:n], rhs[n:n+rows], kkt.Accuracy{})
					return err
				}
				timed := func(total *time.Duration, step func() error) {
					start := time.Now()
					if err := step(); err != nil {
						b.Fatal(err)
					}
					*total += time.Since(start)
				}
				var setUp, changing, solving, unit time.Duration
				timed(&setUp, func() error { return errors.Join(fresh.Prepare(b.Context(), whole), s.Prepare(b.Context(), pose())) })
				for b.Loop() {
					row := rng.IntN(600) * (m / 300) / 2 // as likely on as off
					off[row] = !off[row]
					sys := pose()
					_, rows := sys.Dims()
					timed(&changing, func() error { return s.Prepare(b.Context(), sys) })
					timed(&solving, func() error { return solve(s, rows) })
					timed(&unit, func() error { return solve(fresh, m) })
				}
				b.ReportMetric(float64(changing)/float64(unit), "solves/change")
				b.ReportMetric(float64(solving)/float64(unit), "solves/solve")
				b.ReportMetric(unit.Seconds()*1e3/float64(b.N), "ms/unit")
			})
		}
	}
}
