package ldl

// The parts of the inverse are not refined, so they are only as accurate as the factors that they come from, and
// Takahashi's recurrence loses the square of L's largest entry. So where the factors are not stable enough, those parts
// come from a twin: a second factorization of the same matrix, made when it is first needed.

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"

	"github.com/saddle/saddle/kkt/ldl/internal/frontal"
	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// unrefinedError is the relative error up to which factors under a matching's scaling serve without refinement.
const unrefinedError = 1e-10

// A twin holds the second factorization, and knows whether the parts of the inverse come from it or from the first.
type twin struct {
	sync.Mutex
	stable *Factorization // nil until they are needed for the present matrix
	own    *Factorization // the twin itself, kept for its analysis
	matrix *sparse.Symmetric
}

// stableFactors returns f, or its twin if a loose threshold or a matching's scaling has cost f too many digits.
func (f *Factorization) stableFactors(ctx context.Context) (_ *Factorization, err error) {
	t := &f.twin
	t.Lock()
	defer t.Unlock()
	if t.stable != nil {
		return t.stable, nil
	}
	settings := f.settings
	settings.Threshold = max(settings.Threshold, stableThreshold)
	switch {
	case f.threshold < defaultThreshold:
	case f.matrix.matched && !f.accurateUnrefined():
		settings.Scaling = Equilibration
	default:
		t.stable = f
		return f, nil
	}
	if err := t.factorize(ctx, &f.matrix, settings); err != nil {
		return nil, fmt.Errorf("ldl: factorizing again, for accuracy without refinement: %w", err)
	}
	t.stable, err = t.own.stableFactors(ctx)
	return t.stable, err
}

// factorize computes the twin's factors of the matrix that m scales.
func (t *twin) factorize(ctx context.Context, m *scaled, settings Settings) (err error) {
	if t.matrix == nil {
		t.matrix, err = sparse.NewSymmetric(m.Pattern(), nil)
		if err != nil {
			return err
		}
	}
	m.unscaleTo(t.matrix)
	if t.own == nil || t.own.settings.Scaling != settings.Scaling {
		t.own, err = Analyze(ctx, t.matrix, &settings)
		if err != nil {
			return err
		}
	}
	if err := t.own.Factorize(ctx, t.matrix); err != nil {
		return err
	}
	return t.own.checkInvertible()
}

// accurateUnrefined reports whether the factors recover a random x from Ax, in the units in which A was given.
func (f *Factorization) accurateUnrefined() bool {
	w := f.borrow(1)
	defer f.restore(w)
	s, order := f.systems(w, 1)[0], f.factors.Tree.Order
	var random rand.PCG
	for i, scale := range f.matrix.scale {
		s.x[i] = signedUnit(random.Uint64()) / scale
	}
	f.matrix.MulVecTo(s.b, s.x)
	gather(w.in[0], s.b, order)
	w.solver.Solve(w.out[:1], w.in[:1], frontal.Inverse)
	scatter(s.next, w.out[0], order)
	simd.Axpy(s.next, -1, s.x)
	_, miss, _ := small.Norms(s.next, f.matrix.scale)
	return miss <= unrefinedError
}
