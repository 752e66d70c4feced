//go:build mumps

package mumps

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// Solver is a direct back end on MUMPS's symmetric indefinite factorization. It needs
// the entries of H and J, reports inertia, and refines each solution. Close it after use.
type Solver struct {
	settings  Settings
	assembler kkt.Assembler
	instance  *instance // analyzed for the assembler's pattern, or nil
	input     input
	space     int // the percentage added to MUMPS's estimate of its workspace

	matrix  *sparse.Symmetric // nil unless the last Prepare succeeded
	n       int
	inertia kkt.Inertia
	entries int64
	bytes   int64
	b, x    []float64
	trial   []float64
}

// New returns a back end. The settings may be nil.
func New(s *Settings) *Solver {
	m := &Solver{space: 20}
	if s != nil {
		m.settings = *s
	}
	m.settings.Threshold = cmp.Or(m.settings.Threshold, 1e-8)
	return m
}

// Prepare implements [kkt.Solver].
func (m *Solver) Prepare(ctx context.Context, sys *kkt.System) error {
	m.matrix = nil
	k, fresh, err := m.assembler.Assemble(sys)
	if err != nil {
		return err
	}
	if fresh {
		m.Close()
		m.input.omitted = zeroDiagonal(k)
	} else if !m.input.fits(k) {
		m.Close()
		m.input.omitted = nil // so that a shift which comes and goes costs one more analysis
	}
	if err := k.CheckFinite(); err != nil {
		return fmt.Errorf("%w: %w", kkt.ErrInvalid, err)
	}
	if err = ctx.Err(); err == nil && k.SymmetricDim() > 0 {
		err = m.factorize(ctx, k)
	}
	if f := (*failure)(nil); errors.As(err, &f) && f.singular() {
		return fmt.Errorf("%w: %w", kkt.ErrSingular, err)
	}
	if err == nil {
		m.matrix = k
		m.n, _ = sys.Dims()
	}
	return err
}

func (m *Solver) analyze(k *sparse.Symmetric) (err error) {
	s, n := &m.settings, k.SymmetricDim()
	if !(s.Threshold > 0 && s.Threshold <= 0.5) || s.Ordering < AutoOrdering || s.Ordering > PORD {
		return fmt.Errorf("%w: threshold %v and ordering %v", ErrSettings, s.Threshold, s.Ordering)
	}
	if m.instance, err = newInstance(); err != nil {
		return err
	}
	m.input.arrays = m.instance.reserve(n, k.NNZ()-len(m.input.omitted))
	m.input.setPattern(k.Pattern())
	m.input.setValues(k.Values()) // the analysis matches and scales by them
	m.instance.set(orderingControl, orderings[s.Ordering].code)
	if s.Permutation != nil {
		if err := m.input.setPermutation(s.Permutation); err != nil {
			return err
		}
		m.instance.set(orderingControl, givenOrdering)
	}
	m.instance.set(sequentialRoot, 1) // ScaLAPACK's root would not count its negative pivots
	m.instance.set(findNullPivots, 1)
	m.instance.setThreshold(s.Threshold)
	return m.instance.do(analyze)
}

func (m *Solver) factorize(ctx context.Context, k *sparse.Symmetric) error {
	if m.instance == nil {
		if err := m.analyze(k); err != nil {
			m.Close()
			return err
		}
	}
	m.input.setValues(k.Values())
	in := m.instance
	in.setThreshold(m.settings.Threshold)
	for {
		if err := ctx.Err(); err != nil {
			return err
		}
		in.set(extraSpace, m.space)
		err := in.do(factorize)
		if err == nil && in.info(nullPivots) > 0 && in.info(scalingUsed) == scaledInAnalysis {
			// That scaling suited the first values, and may be all that makes these look singular.
			in.set(scalingControl, equilibration)
			err = in.do(factorize)
		}
		if err == nil {
			break
		}
		const maxSpace = 1e6
		if f := (*failure)(nil); !errors.As(err, &f) || !f.needsSpace() || m.space > maxSpace {
			return err
		}
		m.space = 2*m.space + 20
	}
	negative, zero := in.info(negativePivots), in.info(nullPivots)
	m.inertia = kkt.Inertia{Positive: k.SymmetricDim() - negative - zero, Negative: negative, Zero: zero}
	if m.entries, m.bytes = int64(in.info(factorEntries)), int64(in.info(megabytesUsed))*1e6; m.entries < 0 {
		m.entries *= -1e6 // a large count comes in millions, negated
	}
	return nil
}

// Solve implements [kkt.Solver].
func (m *Solver) Solve(ctx context.Context, u, v, a, b []float64, acc kkt.Accuracy) (kkt.Stats, error) {
	if m.matrix == nil {
		return kkt.Stats{}, kkt.ErrNotPrepared
	}
	if dual := m.matrix.SymmetricDim() - m.n; len(u) != m.n || len(a) != m.n || len(v) != dual || len(b) != dual {
		return kkt.Stats{}, fmt.Errorf("%w: the vectors need the lengths %d and %d", kkt.ErrInvalid, m.n, dual)
	}
	m.b = append(append(m.b[:0], a...), b...)
	size := simd.NormInf(m.b)
	if !(size <= math.MaxFloat64) {
		return kkt.Stats{}, fmt.Errorf("%w: the right-hand side holds %v", kkt.ErrInvalid, size)
	}
	m.x, m.trial = append(m.x[:0], m.b...), append(m.trial[:0], m.b...)
	clear(m.x)
	stats, err := m.refine(ctx, size, acc)
	copy(v, m.x[copy(u, m.x):])
	return stats, err
}

// refine corrects m.x, from zero, for as long as each step halves the residual.
func (m *Solver) refine(ctx context.Context, size float64, acc kkt.Accuracy) (stats kkt.Stats, err error) {
	const goal, acceptable, maxSteps = 1e-11, 1e-7, 10
	if size == 0 {
		return stats, nil
	}
	residual, best := m.input.rhs, math.Inf(1)
	copy(residual, m.b)
	for ; ; stats.Iterations++ {
		if err := ctx.Err(); err != nil {
			return stats, err
		}
		if err := m.instance.do(solve); err != nil {
			return stats, err
		}
		simd.Axpby(m.trial, 1, m.x, 1, residual)
		length := simd.NormInf(m.trial)
		if acc.Unrefined && length <= math.MaxFloat64 {
			m.x, m.trial = m.trial, m.x
			return stats, nil
		}
		m.matrix.MulVecTo(residual, m.trial)
		simd.Axpby(residual, 1, m.b, -1, residual)
		// The measure of kkt.LDL, so that an optimizer treats both alike.
		now, before := simd.NormInf(residual)/(size+min(1e-4*length, 1e2*size)), best
		if now < best {
			m.x, m.trial, best = m.trial, m.x, now
		}
		if best <= goal || !(now < before/2) || stats.Iterations == maxSteps {
			break
		}
	}
	if stats.Residual = best; best > acceptable {
		err = fmt.Errorf("%w: refinement stalled at %.3g", kkt.ErrInaccurate, best)
	}
	return stats, err
}

// Inertia implements [kkt.InertiaReporter].
func (m *Solver) Inertia() kkt.Inertia {
	if m.matrix == nil || m.instance == nil {
		return kkt.Inertia{}
	}
	return m.inertia
}

// Tighten implements [kkt.Tightener]. It raises the pivot threshold u to √u, up to 0.1.
func (m *Solver) Tighten() bool {
	before := m.settings.Threshold
	m.settings.Threshold = max(before, min(math.Sqrt(before), 0.1))
	return m.settings.Threshold > before
}

// FactorSize returns the entries of the last factors, and the memory that all ranks used for them.
func (m *Solver) FactorSize() (entries, bytes int64) { return m.entries, m.bytes }

// Close frees the memory of MUMPS on every rank. A later Prepare starts afresh.
func (m *Solver) Close() error {
	in := m.instance
	m.instance, m.input.arrays, m.matrix = nil, arrays{}, nil
	if in == nil {
		return nil
	}
	return in.do(destroy)
}
