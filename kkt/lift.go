package kkt

import "context"

// Lift returns a back end that does what s does, and also takes a [Lifted] H, as [LDL] does by itself.
// For such an H, s sees a sparse system with one more variable and one more row for each link.
func Lift(s Solver) Solver {
	l := &lifter{Solver: s}
	if reporter, ok := s.(InertiaReporter); ok {
		return inertiaLifter{l, reporter}
	}
	return l
}

type lifter struct {
	Solver
	lifting lifting
	n, m    int
	refused bool // the last system never reached the back end
}

func (l *lifter) Prepare(ctx context.Context, sys *System) error {
	if _, iterative := l.Solver.(*Iterative); iterative {
		l.lifting.k, l.refused = 0, false
		return l.Solver.Prepare(ctx, sys)
	}
	l.refused = true
	extended, err := l.lifting.extend(sys)
	if err != nil {
		return err
	}
	if l.lifting.k > 0 {
		l.n, l.m = sys.Dims()
	}
	l.refused = false
	return l.Solver.Prepare(ctx, extended)
}

func (l *lifter) Solve(ctx context.Context, u, v, a, b []float64, acc Accuracy) (Stats, error) {
	switch {
	case l.refused:
		return Stats{}, ErrNotPrepared
	case l.lifting.k == 0:
		return l.Solver.Solve(ctx, u, v, a, b, acc)
	}
	if err := CheckVectors(l.n, l.m, u, v, a, b); err != nil {
		return Stats{}, err
	}
	wholeU, wholeV, a, b := l.lifting.pad(a, b)
	stats, err := l.Solver.Solve(ctx, wholeU, wholeV, a, b, acc)
	copy(u, wholeU)
	copy(v, wholeV)
	return stats, err
}

func (l *lifter) Tighten() bool {
	t, ok := l.Solver.(Tightener)
	return ok && t.Tighten()
}

func (l *lifter) TakesProducts() bool { return TakesProducts(l.Solver) }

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
