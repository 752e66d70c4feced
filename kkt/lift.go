package kkt

import "context"

// Lift returns a back end that does what s does, and also takes a [Lifted] H, as [LDL] does by itself.
// For such an H, s sees a sparse system with one more variable and one more row for each link.
func Lift(s Solver) Solver {
	abilities := AbilitiesOf(s)
	l := &lifter{wrapping: wrap(s)}
	l.native = abilities.Lifted || abilities.MatrixFree || abilities.Products && abilities.InertiaReporter == nil
	l.forms.Lifted = l.forms.Lifted || !l.native
	if abilities.InertiaReporter != nil {
		return inertiaLifter{l, abilities.InertiaReporter}
	}
	return l
}

type lifter struct {
	wrapping
	native  bool // the back end takes a lifted H by itself, to factorize or as an operator
	lifting lifting
	n, m    int
	refused bool // the last system never reached the back end
}

func (l *lifter) Prepare(ctx context.Context, sys *System) error {
	l.refused = true
	if err := checkTakes(l.inner, sys); err != nil {
		return err
	}
	if l.native {
		l.refused = false
		return l.inner.Prepare(ctx, sys)
	}
	extended, err := l.lifting.extend(sys)
	if err != nil {
		return err
	}
	if l.lifting.k > 0 {
		l.n, l.m = sys.Dims()
	}
	l.refused = false
	return l.inner.Prepare(ctx, extended)
}

func (l *lifter) Solve(ctx context.Context, u, v, a, b []float64, acc Accuracy) (Stats, error) {
	switch {
	case l.refused:
		return Stats{}, ErrNotPrepared
	case l.lifting.k == 0:
		return l.inner.Solve(ctx, u, v, a, b, acc)
	}
	if err := CheckVectors(l.n, l.m, u, v, a, b); err != nil {
		return Stats{}, err
	}
	wholeU, wholeV, a, b := l.lifting.pad(a, b)
	if acc.Warm {
		clear(wholeU[copy(wholeU, u):])
		clear(wholeV[copy(wholeV, v):])
	}
	stats, err := l.inner.Solve(ctx, wholeU, wholeV, a, b, acc)
	copy(u, wholeU)
	copy(v, wholeV)
	return stats, err
}

type inertiaLifter struct {
	*lifter
	reporter InertiaReporter
}

func (l inertiaLifter) Inertia() Inertia {
	if l.refused {
		return Inertia{}
	}
	return l.lifting.inertia(l.reporter.Inertia())
}
