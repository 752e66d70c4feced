package hessian

// BFGS takes many steps to unlearn a first matrix whose scale is wrong, in each variable
// and at each point where the scale changes. So this source keeps the pairs (s, t), and at
// every iterate applies them afresh to a diagonal D that it estimates in three factors:
//
//	1/unitⱼ², where the unit of xⱼ is its magnitude, between 1 and the width of its bounds;
//	√(Σtⱼ²/Σsⱼ²) over the normalized pairs, the diagonal that best serves both Ds = t and s = D⁻¹t;
//	one σ, the geometric mean of ‖t‖/‖s‖ in the norms of the first two.
//
// The approximation itself works on D^½x, and starts from the identity.

import (
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

const (
	shapeDecay = 0.8  // the weight of a pair in the second factor, over that of the next newer one
	sizeDecay  = 0.5  // the same for σ
	leastShare = 0.01 // of a mean variable's part in the pairs, granted to every variable
)

type rescaled struct {
	program *problem.Program
	b       qn.Approximation
	pairs   []secant // oldest first; its capacity is the memory
	sigma   float64  // the last σ

	diagonal, root []float64
	work           secant
	dense          *sparse.Symmetric // if b is dense
	compact        scaledCompact     // otherwise
	inverse        *scaledInverse    // which extends that, for an iterative back end
}

// Rescaled returns the source that applies the last memory pairs to an estimated diagonal.
// b is a *qn.BFGS or a qn.Compact, which starts from the identity and does no scaling.
func Rescaled(p *problem.Program, b qn.Approximation, memory int) (Source, error) {
	r := newRescaled(p, b, memory)
	var err error
	if dense, ok := b.(*qn.BFGS); ok {
		r.dense, err = sparse.NewSymmetric(dense.Matrix().Pattern(), nil)
	}
	return r, err
}

func newRescaled(p *problem.Program, b qn.Approximation, memory int) *rescaled {
	vector := func() []float64 { return make([]float64, p.N) }
	r := &rescaled{
		program: p, b: b, pairs: make([]secant, 0, memory), sigma: 1,
		diagonal: vector(), root: vector(), work: newSecant(p.N),
	}
	for k := range memory {
		r.pairs[:memory][k] = newSecant(p.N)
	}
	return r
}

// RescaledForProducts is [Rescaled] for an iterative back end, and also offers its inverse. It leaves out
// the first factor, whose spread the pairs may not bear out, and which would slow every Krylov solve.
// And it starts from I, since a step of unit length would be ever shorter in each variable as a problem grows.
func RescaledForProducts(p *problem.Program, b *qn.LBFGS, memory int) Source {
	r := newRescaled(p, b, memory)
	r.inverse = &scaledInverse{scaledCompact: &r.compact, b: b, inverseRoot: make([]float64, p.N), work: make([]float64, p.N)}
	return r
}

func (r *rescaled) Zero() krylov.Operator {
	if r.dense == nil {
		return nil
	}
	clear(r.dense.Values())
	return r.dense
}

func (r *rescaled) Forget() bool {
	learnt := len(r.pairs) > 0
	r.pairs = r.pairs[:0]
	return learnt
}

func (r *rescaled) Observe(from, to *problem.Point, y, z []float64) {
	r.work.between(from, to, y, z)
	if !vector.Finite(r.work.t) || simd.NormInf(r.work.s) == 0 {
		return
	}
	last := len(r.pairs)
	if last == cap(r.pairs) {
		last--
		oldest := r.pairs[0]
		copy(r.pairs, r.pairs[1:])
		r.pairs[last] = oldest
	}
	r.pairs = r.pairs[:last+1]
	r.pairs[last], r.work = r.work, r.pairs[last]
}

func (r *rescaled) At(pt *problem.Point, _ []float64) krylov.Operator {
	if r.inverse == nil {
		firstDiagonal(r.diagonal, r.program, pt.X)
	} else {
		for j := range r.diagonal {
			r.diagonal[j] = 1
		}
	}
	r.fitShape()
	r.fitSize(pt.G)
	for j, d := range r.diagonal {
		r.root[j] = math.Sqrt(r.sigma * d)
	}
	r.b.Reset()
	for _, pair := range r.pairs {
		for j, root := range r.root {
			r.work.s[j], r.work.t[j] = pair.s[j]*root, pair.t[j]/root
		}
		r.b.Update(r.work.s, r.work.t)
	}
	if r.dense == nil {
		r.compact.set(r.b.(qn.Compact).Factors(), r.root)
		if r.inverse != nil {
			for j, root := range r.root {
				r.inverse.inverseRoot[j] = 1 / root
			}
			return r.inverse
		}
		return &r.compact
	}
	for i, root := range r.root {
		_, from := r.b.(*qn.BFGS).Matrix().Row(i)
		_, to := r.dense.Row(i)
		simd.MulTo(to, from, r.root[:i+1])
		simd.Scale(to, root)
	}
	return r.dense
}

// firstDiagonal sets dst to 1/unitⱼ² at x.
func firstDiagonal(dst []float64, p *problem.Program, x []float64) {
	for j, v := range x {
		unit := max(1e-8, min(p.Size(j, v), p.Upper[j]-p.Lower[j]))
		dst[j] = 1 / (unit * unit)
	}
}

// norms returns sᵀDs and tᵀD⁻¹t.
func (r *rescaled) norms(pair secant) (ss, tt float64) {
	for j, d := range r.diagonal {
		ss += pair.s[j] * pair.s[j] * d
		tt += pair.t[j] * pair.t[j] / d
	}
	return ss, tt
}

func moderate(v float64) bool { return 1e-200 < v && v < 1e200 }

// fitShape multiplies the diagonal by its second factor.
func (r *rescaled) fitShape() {
	shares := r.work
	clear(shares.s)
	clear(shares.t)
	total := 0.0
	for k, weight := len(r.pairs)-1, 1.0; k >= 0; k, weight = k-1, weight*shapeDecay {
		pair := r.pairs[k]
		ss, tt := r.norms(pair)
		if !moderate(ss) || !moderate(tt) {
			continue
		}
		total += weight
		for j, d := range r.diagonal {
			shares.s[j] += weight / ss * pair.s[j] * pair.s[j] * d
			shares.t[j] += weight / tt * pair.t[j] * pair.t[j] / d
		}
	}
	if total == 0 {
		return
	}
	least := leastShare * total / float64(len(r.diagonal))
	for j := range r.diagonal {
		r.diagonal[j] *= math.Sqrt((shares.t[j] + least) / (shares.s[j] + least))
	}
}

// fitSize sets σ. Without a pair, it makes the step along the gradient g one unit long,
// and while no pair shows any curvature it falls tenfold.
func (r *rescaled) fitSize(g []float64) {
	if len(r.pairs) == 0 {
		if _, gg := r.norms(secant{g, g}); moderate(gg) && r.inverse == nil {
			r.sigma = math.Sqrt(gg)
		} else {
			r.sigma = 1
		}
		return
	}
	var sum, total float64
	for k, weight := len(r.pairs)-1, 1.0; k >= 0; k, weight = k-1, weight*sizeDecay {
		if ss, tt := r.norms(r.pairs[k]); moderate(ss) && moderate(tt) {
			sum, total = sum+weight*(math.Log(tt)-math.Log(ss))/2, total+weight
		}
	}
	if total > 0 {
		r.sigma = math.Exp(sum / total)
	} else {
		r.sigma = max(r.sigma/10, 1e-20)
	}
}

// scaledCompact is RBR, for a compact B and a diagonal R. It implements [qn.Compact].
type scaledCompact struct{ factors qn.Factors }

func (c *scaledCompact) set(b qn.Factors, root []float64) {
	f, n := &c.factors, len(root)
	f.Diagonal, f.Vectors, f.Signs = append(f.Diagonal[:0], b.Diagonal...), append(f.Vectors[:0], b.Vectors...), b.Signs
	simd.MulTo(f.Diagonal, f.Diagonal, root)
	simd.MulTo(f.Diagonal, f.Diagonal, root)
	for k := range f.Signs {
		v := f.Vectors[k*n:][:n]
		simd.MulTo(v, v, root)
	}
}

func (c *scaledCompact) Factors() qn.Factors { return c.factors }
func (c *scaledCompact) Dims() (int, int)    { return len(c.factors.Diagonal), len(c.factors.Diagonal) }

func (c *scaledCompact) MulVecTo(dst, x []float64) {
	simd.MulTo(dst, c.factors.Diagonal, x)
	for k, sign := range c.factors.Signs {
		v := c.factors.Vectors[k*len(x):][:len(x)]
		simd.Axpy(dst, sign*simd.Dot(v, x), v)
	}
}

// scaledInverse is a scaledCompact that can also apply its inverse.
type scaledInverse struct {
	*scaledCompact
	b                 *qn.LBFGS
	inverseRoot, work []float64
}

func (c *scaledInverse) InverseMulVecTo(dst, x []float64) {
	simd.MulTo(c.work, c.inverseRoot, x)
	c.b.InverseMulVecTo(dst, c.work)
	simd.MulTo(dst, c.inverseRoot, dst)
}
