package kkttest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/sparse"
)

// Run tests the back ends that newSolver returns, on each kind of H and J. A back end
// may decline a kind with [kkt.ErrUnsupported], but must take at least one. One that
// is an [io.Closer] is closed after use.
func Run(t *testing.T, newSolver func() kkt.Solver) {
	open := func(t *testing.T, k kind) *trial {
		s := newSolver()
		if closer, ok := s.(io.Closer); ok {
			t.Cleanup(func() {
				if err := closer.Close(); err != nil {
					t.Errorf("Close: %v", err)
				}
			})
		}
		return &trial{t, s, k, newSource()}
	}
	declined := 0
	for _, k := range kinds {
		t.Run(k.name, func(t *testing.T) {
			probe := open(t, k)
			if err := probe.solver.Prepare(t.Context(), probe.system(12, 5, 0.1)); errors.Is(err, kkt.ErrUnsupported) {
				declined++
				t.Skip(err)
			}
			for _, check := range checks {
				t.Run(check.name, func(t *testing.T) { check.run(open(t, k)) })
			}
		})
	}
	if declined == len(kinds) {
		t.Error("the back end declined every kind of system")
	}
}

var checks = []struct {
	name string
	run  func(*trial)
}{
	{"shapes", (*trial).shapes},
	{"diagonals", (*trial).diagonals},
	{"meshes", (*trial).meshes},
	{"lower block", (*trial).lowerBlock},
	{"new values", (*trial).newValues},
	{"right-hand sides", (*trial).rightHandSides},
	{"inexact", (*trial).inexact},
	{"warm start", (*trial).warmStart},
	{"dependent rows", (*trial).dependentRows},
	{"zero eigenvalues", (*trial).zeroEigenvalues},
	{"nonconvex", (*trial).nonconvex},
	{"misuse", (*trial).misuse},
	{"cancellation", (*trial).cancellation},
}

// A trial is one check of one back end, on one kind of system.
type trial struct {
	*testing.T
	solver kkt.Solver
	kind   kind
	random source
}

// accurate is the relative residual that a solve at full accuracy must reach.
const accurate = 1e-8

func (t *trial) system(n, m int, delta float64) *kkt.System {
	return t.random.convex(t.kind, n, m, delta)
}

func (t *trial) prepare(sys *kkt.System) {
	t.Helper()
	if err := t.solver.Prepare(t.Context(), sys); err != nil {
		t.Fatalf("Prepare: %v", err)
	}
	t.checkInertia(sys)
}

func (t *trial) checkInertia(sys *kkt.System) {
	t.Helper()
	if reporter := kkt.AbilitiesOf(t.solver).InertiaReporter; reporter != nil {
		if got, want := reporter.Inertia(), inertia(dense(sys)); got != want {
			t.Fatalf("the inertia is given as %v, and is %v", got, want)
		}
	}
}

// solve returns the solution for rhs = (a, b), having checked it against the tolerance.
func (t *trial) solve(sys *kkt.System, rhs []float64, acc kkt.Accuracy) []float64 {
	t.Helper()
	n, _ := sys.Dims()
	x, given := slices.Repeat([]float64{math.NaN()}, len(rhs)), slices.Clone(rhs)
	if _, err := t.solver.Solve(t.Context(), x[:n:n], x[n:], given[:n:n], given[n:], acc); err != nil {
		t.Fatalf("Solve: %v", err)
	}
	if !slices.Equal(given, rhs) {
		t.Fatal("Solve changed the right-hand side")
	}
	t.checkResidual(sys, x, rhs, max(acc.Tolerance, accurate))
	return x
}

func (t *trial) checkResidual(sys *kkt.System, x, rhs []float64, tolerance float64) {
	t.Helper()
	var product mat.VecDense
	product.MulVec(dense(sys), mat.NewVecDense(len(x), x))
	if residual, size := floats.Distance(product.RawVector().Data, rhs, 2), floats.Norm(rhs, 2); !(residual <= tolerance*size) {
		t.Fatalf("the residual is %g, for a right-hand side of %g and a tolerance of %g", residual, size, tolerance)
	}
}

func (t *trial) prepareAndSolve(sys *kkt.System) {
	t.Helper()
	t.prepare(sys)
	n, m := sys.Dims()
	t.solve(sys, t.random.normal(n+m), kkt.Accuracy{})
}

// shapes takes one back end through systems that grow, shrink, and change only their pattern.
func (t *trial) shapes() {
	for _, size := range [][2]int{{1, 1}, {40, 15}, {40, 15}, {15, 15}, {7, 0}, {2, 1}, {90, 60}} {
		for _, delta := range []float64{1, 1e-8, 0} {
			t.prepareAndSolve(t.system(size[0], size[1], delta))
		}
	}
	t.prepareAndSolve(t.system(5, 9, 0.1))
	unconstrained := t.system(9, 0, 0)
	unconstrained.J = nil
	t.prepareAndSolve(unconstrained)
}

func (t *trial) diagonals() {
	const n, m = 30, 12
	for _, decades := range []float64{0, 4, 10} {
		sys := t.system(n, m, 1e-6)
		sys.Rho = 0.5
		t.prepareAndSolve(sys)
		sys.SigmaX, sys.SigmaY = t.random.spread(n, decades), t.random.spread(m, decades)
		t.prepareAndSolve(sys)
		sys.Rho, sys.Delta = 0, 0
		clear(sys.SigmaY[:m/2])
		t.prepareAndSolve(sys)
	}
}

// meshes has the structures that a back end may look for: a network, and an elliptic operator beside its controls.
func (t *trial) meshes() {
	for _, j := range []*sparse.CSR{divergence(7), stateEquation(7)} {
		_, n := j.Dims()
		sys := t.kind.blocks(t.random, t.random.hessian(n, 3), j)
		t.prepareAndSolve(&sys)
		sys.SigmaX, sys.Delta = t.random.spread(n, 6), 1e-8
		t.prepareAndSolve(&sys)
	}
}

// lowerBlock gives the system a C that changes its values and its pattern, and then takes it away.
func (t *trial) lowerBlock() {
	if !kkt.AbilitiesOf(t.solver).LowerBlock {
		t.Skip("the back end does not declare Forms.LowerBlock")
	}
	const n, m = 30, 13
	for _, delta := range []float64{1e-2, 0} {
		sys := t.system(n, m, delta)
		for _, sys.C = range []*sparse.Symmetric{t.random.cones(m, 6), t.random.cones(m, 1), stabilization(m)} {
			t.prepareAndSolve(sys)
			floats.Scale(100, sys.C.Values())
			sys.SigmaY = t.random.spread(m, 4)
			t.prepareAndSolve(sys)
			sys.SigmaY = nil
		}
		sys.C = nil
		t.prepareAndSolve(sys)
	}

	// C alone makes this one regular, so it needs no δ.
	dependent := t.kind.blocks(t.random, t.random.hessian(n, 3), t.random.jacobian(m, n, 2))
	dependent.C = stabilization(m)
	t.correct(&dependent, t.random.normal(n+m), accurate)
	if dependent.Delta != 0 || dependent.Rho != 0 {
		t.Errorf("a regular system was given ρ = %g and δ = %g", dependent.Rho, dependent.Delta)
	}

	for _, c := range []*sparse.Symmetric{stabilization(m + 1), t.random.hessian(m, -3)} {
		dependent.C = c
		if err := t.solver.Prepare(t.Context(), &dependent); !errors.Is(err, kkt.ErrInvalid) {
			t.Errorf("a C of the wrong order or sign gave %v", err)
		}
	}
}

// newValues changes the blocks in place, as an optimizer does.
func (t *trial) newValues() {
	h, j := t.random.hessian(20, 3), t.random.jacobian(8, 20, 0)
	sys := t.kind.blocks(t.random, h, j)
	for _, sys.Delta = range []float64{1e-2, 1e-4, 1e-4} {
		t.prepareAndSolve(&sys)
		floats.Scale(2, h.Values())
		floats.Scale(-0.7, j.Values())
		if b, ok := sys.H.(qn.Approximation); ok {
			t.random.teach(b, h)
		}
	}
}

func (t *trial) rightHandSides() {
	const n, m = 20, 8
	sys := t.system(n, m, 1e-4)
	t.prepare(sys)
	for _, scale := range [][2]float64{{1, 0}, {0, 1}, {0, 0}, {1e-100, 1e-100}, {1e100, 1e100}, {1, 1e-9}} {
		rhs := t.random.normal(n + m)
		floats.Scale(scale[0], rhs[:n])
		floats.Scale(scale[1], rhs[n:])
		t.solve(sys, rhs, kkt.Accuracy{})
	}
}

// inexact checks that Descent gives (a + Jᵀb/δ)ᵀu > 0, however loose the tolerance.
func (t *trial) inexact() {
	const n, m = 40, 25
	for _, delta := range []float64{1, 1e-3, 1e-8} {
		sys := t.system(n, m, delta)
		t.prepare(sys)
		for _, tolerance := range []float64{0.9, 1e-2, 1e-5} {
			for _, infeasibility := range []float64{1, 1e-6, 0} {
				rhs, ju := t.random.normal(n+m), make([]float64, m)
				floats.Scale(infeasibility, rhs[n:])
				u := t.solve(sys, rhs, kkt.Accuracy{Tolerance: tolerance, Descent: true})[:n]
				sys.J.MulVecTo(ju, u)
				if rate := floats.Dot(rhs[:n], u) + floats.Dot(rhs[n:], ju)/delta; !(rate > 0) {
					t.Errorf("δ = %g, tolerance %g: the rate of descent is %g", delta, tolerance, rate)
				}
			}
		}
	}
}

// warmStart checks that no guess, good or bad, costs a solve its accuracy.
func (t *trial) warmStart() {
	const n, m = 40, 25
	sys, rhs := t.system(n, m, 1e-6), t.random.normal(n+m)
	t.prepare(sys)
	solution := t.solve(sys, rhs, kkt.Accuracy{})
	for _, distance := range []float64{0, 1e-3, 1e12} {
		for _, acc := range []kkt.Accuracy{{Warm: true}, {Warm: true, Plain: true, Tolerance: 1e-5}} {
			x := floats.AddScaledTo(make([]float64, n+m), solution, distance, t.random.normal(n+m))
			if _, err := t.solver.Solve(t.Context(), x[:n:n], x[n:], rhs[:n:n], rhs[n:], acc); err != nil {
				t.Fatalf("Solve: %v", err)
			}
			t.checkResidual(sys, x, rhs, max(acc.Tolerance, accurate))
		}
	}
}

// correct returns the u that a [kkt.Corrector] finds, having checked it.
func (t *trial) correct(sys *kkt.System, rhs []float64, tolerance float64) []float64 {
	t.Helper()
	n, _ := sys.Dims()
	x := make([]float64, len(rhs))
	if _, err := new(kkt.Corrector).Solve(t.Context(), t.solver, sys, x[:n], x[n:], rhs[:n], rhs[n:], kkt.Accuracy{}); err != nil {
		t.Fatalf("Corrector: %v", err)
	}
	t.checkResidual(sys, x, rhs, tolerance)
	return x[:n]
}

// dependentRows gives equal rows of J unequal right-hand sides, which only a δ reconciles.
func (t *trial) dependentRows() {
	sys := t.kind.blocks(t.random, t.random.hessian(12, 3), t.random.jacobian(6, 12, 2))
	t.correct(&sys, t.random.normal(18), 1e-3)
	if sys.Delta == 0 {
		t.Error("an inconsistent system passed without a δ")
	}
}

// zeroEigenvalues makes the last row of J the sum of two others. The system is exactly singular, but
// unlike a repeated row this leaves rounding errors in the last pivot, and not a zero.
func (t *trial) zeroEigenvalues() {
	if kkt.AbilitiesOf(t.solver).InertiaReporter == nil {
		t.Skip("the back end reports no inertia")
	}
	for round := range 40 {
		n, m := 4+round%5, 3+round%2
		sys := t.kind.blocks(t.random, t.random.hessian(n, 3), t.random.summedRows(m, n))
		t.prepare(&sys)
	}
}

func (t *trial) nonconvex() {
	const n, m = 14, 4
	sys := t.kind.blocks(t.random, t.random.hessian(n, -3), t.random.jacobian(m, n, 0))
	sys.Delta = 1e-6
	switch err := t.solver.Prepare(t.Context(), &sys); {
	case err == nil:
		t.checkInertia(&sys)
	case !errors.Is(err, kkt.ErrCurvature):
		t.Fatalf("Prepare: %v", err)
	}
	rhs := append(t.random.normal(n), make([]float64, m)...)
	if rate := floats.Dot(rhs[:n], t.correct(&sys, rhs, 1e-6)); !(rate > 0) {
		t.Errorf("the corrected step, with ρ = %g, has the rate of descent %g", sys.Rho, rate)
	}
}

func (t *trial) misuse() {
	const n, m = 6, 2
	expect := func(what string, err, want error) {
		t.Helper()
		if !errors.Is(err, want) {
			t.Errorf("%s gave %v, want %v", what, err, want)
		}
	}
	solve := func(a, b []float64) error {
		_, err := t.solver.Solve(t.Context(), make([]float64, n), make([]float64, m), a, b, kkt.Accuracy{})
		return err
	}
	a, b, sys := t.random.normal(n), t.random.normal(m), t.system(n, m, 0.1)
	expect("Solve before Prepare", solve(a, b), kkt.ErrNotPrepared)
	t.prepare(sys)
	expect("a short right-hand side", solve(a[1:], b), kkt.ErrInvalid)
	expect("a NaN right-hand side", solve(a, []float64{1, math.NaN()}), kkt.ErrInvalid)

	for i, spoil := range []func(*kkt.System){
		func(s *kkt.System) { s.Delta = -1 },
		func(s *kkt.System) { s.J = (*sparse.CSR)(nil) },
		func(s *kkt.System) { s.H = (*qn.LBFGS)(nil) },
		func(s *kkt.System) { s.Rho = math.NaN() },
		func(s *kkt.System) { s.SigmaY = make([]float64, m+1) },
		func(s *kkt.System) { s.J = t.random.jacobian(m, n+1, 0) },
	} {
		bad := *sys
		spoil(&bad)
		expect(fmt.Sprint("invalid system ", i), t.solver.Prepare(t.Context(), &bad), kkt.ErrInvalid)
		expect("Solve after a failed Prepare", solve(a, b), kkt.ErrNotPrepared)
	}
	if j, ok := sys.J.(*sparse.CSR); ok {
		j.Values()[0] = math.NaN()
		err := t.solver.Prepare(t.Context(), sys)
		if err == nil {
			err = solve(a, b)
		}
		expect("a NaN in J", err, kkt.ErrInvalid)
	}
	t.prepareAndSolve(t.system(n, m, 0.1))
}

func (t *trial) cancellation() {
	const n, m = 40, 15
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	sys := t.system(n, m, 0.1)
	err := t.solver.Prepare(ctx, sys)
	if err == nil {
		_, err = t.solver.Solve(ctx, make([]float64, n), make([]float64, m), t.random.normal(n), t.random.normal(m), kkt.Accuracy{})
	}
	if !errors.Is(err, context.Canceled) {
		t.Errorf("Prepare and Solve under a cancelled context gave %v", err)
	}
	t.prepareAndSolve(sys)
}
