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
	"github.com/saddle/saddle/sparse/order"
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

const (
	// nullPivot is the size, beside the scaled matrix's norm, up to which a pivot's row counts as zero. It is some
	// hundreds of rounding errors. MUMPS's own default is less than one, and so misses most zero eigenvalues.
	nullPivot = 1e-13
	// A pivot below doubtfulPivot times the largest may be only the rounding errors of entries that
	// a low threshold let grow. The matrix is then factorized again with firmThreshold.
	doubtfulPivot, firmThreshold = 1e-14, 0.01
)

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
	err = ctx.Err()
	if err == nil && k.SymmetricDim() > 0 {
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

func (m *Solver) analyze(ctx context.Context, k *sparse.Symmetric) (err error) {
	s, n := &m.settings, k.SymmetricDim()
	if !(s.Threshold > 0 && s.Threshold <= 0.5) || s.Ordering < AutoOrdering || s.Ordering > PORD {
		return fmt.Errorf("%w: threshold %v and ordering %v", ErrSettings, s.Threshold, s.Ordering)
	}
	ordering := s.Ordering
	if ordering == PORD && !surelyDissectable(ctx, k) {
		ordering = AMF // which is also how PORD orders its small parts
	}
	m.instance, err = newInstance()
	if err != nil {
		return err
	}
	m.input.arrays = m.instance.reserve(n, k.NNZ()-len(m.input.omitted))
	m.input.setPattern(k.Pattern())
	m.input.setValues(k.Values()) // the analysis matches and scales by them
	m.instance.set(orderingControl, orderings[ordering].code)
	if s.Permutation != nil {
		if err := m.input.setPermutation(s.Permutation); err != nil {
			return err
		}
		m.instance.set(orderingControl, givenOrdering)
	}
	m.instance.set(sequentialRoot, 1) // ScaLAPACK's root would not count its negative pivots
	m.instance.set(findNullPivots, 1)
	m.instance.setNullPivot(nullPivot)
	m.instance.setThreshold(s.Threshold)
	return m.instance.do(analyze)
}

// surelyDissectable reports whether the graph that MUMPS would order cannot be complete. PORD ends the
// process on one that is. MUMPS may merge matched pairs of rows and set the unmatched rows aside, which
// leaves at least half the structural rank in vertices, and no more edges than k has entries.
func surelyDissectable(ctx context.Context, k *sparse.Symmetric) bool {
	matching, err := order.Match(ctx, k)
	if err != nil {
		return false
	}
	vertices := int64(matching.Rank / 2)
	return vertices*(vertices-1)/2 > int64(k.NNZ())
}

func (m *Solver) factorize(ctx context.Context, k *sparse.Symmetric) error {
	if m.instance == nil {
		if err := m.analyze(ctx, k); err != nil {
			m.Close()
			return err
		}
	}
	m.input.setValues(k.Values())
	in := m.instance
	if err := m.withSpace(ctx, m.eliminate); err != nil {
		return err
	}
	negative, zero := in.info(negativePivots), in.info(nullPivots)
	m.inertia = kkt.Inertia{Positive: k.SymmetricDim() - negative - zero, Negative: negative, Zero: zero}
	m.entries, m.bytes = int64(in.info(factorEntries)), int64(in.info(megabytesUsed))*1e6
	if m.entries < 0 {
		m.entries *= -1e6 // a large count comes in millions, negated
	}
	return nil
}

// eliminate factorizes the input. Where the count of zero pivots is in doubt, it does so again with more care.
func (m *Solver) eliminate() error {
	in := m.instance
	in.set(extraSpace, m.space)
	in.setThreshold(m.settings.Threshold)
	err := in.do(factorize)
	if err == nil && in.info(nullPivots) > 0 && in.info(scalingUsed) == scaledInAnalysis {
		// That scaling suited the first values, and may be all that makes these look singular.
		in.set(scalingControl, equilibration)
		err = in.do(factorize)
	}
	if smallest, largest := in.pivotRange(); err == nil && smallest < doubtfulPivot*largest && m.settings.Threshold < firmThreshold {
		in.setThreshold(firmThreshold)
		err = in.do(factorize)
	}
	return err
}

// withSpace repeats a step, with ever more workspace, for as long as that is what it lacks.
func (m *Solver) withSpace(ctx context.Context, step func() error) error {
	const maxSpace = 1e6
	for {
		if err := ctx.Err(); err != nil {
			return err
		}
		err := step()
		if f := (*failure)(nil); !errors.As(err, &f) || !f.needsSpace() || m.space > maxSpace {
			return err
		}
		m.space = 2*m.space + 20
	}
}

// Solve implements [kkt.Solver].
func (m *Solver) Solve(ctx context.Context, u, v, a, b []float64, acc kkt.Accuracy) (kkt.Stats, error) {
	if m.matrix == nil {
		return kkt.Stats{}, kkt.ErrNotPrepared
	}
	if err := kkt.CheckVectors(m.n, m.matrix.SymmetricDim()-m.n, u, v, a, b); err != nil {
		return kkt.Stats{}, err
	}
	m.b = append(append(m.b[:0], a...), b...)
	m.x, m.trial = append(m.x[:0], m.b...), append(m.trial[:0], m.b...)
	clear(m.x)
	stats, err := m.refine(ctx, simd.NormInf(m.b), acc)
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
		if err := m.substitute(ctx, m.instance.do); err != nil {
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
		// This is the measure that kkt.LDL uses, so that an optimizer treats both back ends alike.
		now, before := simd.NormInf(residual)/(size+min(1e-4*length, 1e2*size)), best
		if now < best {
			m.x, m.trial, best = m.trial, m.x, now
		}
		if best <= goal || !(now < before/2) || stats.Iterations == maxSteps {
			break
		}
	}
	stats.Residual = best
	if best > acceptable {
		err = fmt.Errorf("%w: refinement stalled at %.3g", kkt.ErrInaccurate, best)
	}
	return stats, err
}

// substitute overwrites the input's right-hand side with the solution, by calls of do. The workspace
// of a solve is what the factorization left over, so to get more of it takes a new one.
func (m *Solver) substitute(ctx context.Context, do func(job) error) error {
	copy(m.trial, m.input.rhs)
	retry := false
	return m.withSpace(ctx, func() error {
		if retry {
			copy(m.input.rhs, m.trial)
			if err := m.eliminate(); err != nil {
				return err
			}
		}
		retry = true
		return do(solve)
	})
}

// TakesProducts implements [kkt.ProductTaker].
func (*Solver) TakesProducts() bool { return false }

// Inertia implements [kkt.InertiaReporter].
func (m *Solver) Inertia() kkt.Inertia {
	if m.matrix == nil || m.instance == nil {
		return kkt.Inertia{}
	}
	return m.inertia
}

// Takes implements [kkt.FormTaker].
func (m *Solver) Takes() kkt.Forms { return kkt.Forms{LowerBlock: true} }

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
