package krylov

// LSQR and LSMR both rest on the Golub–Kahan process for the stacked operator
//
//	Ā = [ √W·A ]    with the residual    r̄ = [ √W(b − Ax) ]
//	    [ λ√N  ]                             [ λ√N(c − x) ].
//
// Writing its left vectors as (√W·u, √N·t) makes the square roots cancel:
//
//	β(u, t) ← (Av, λv) − α(u, t),    β² = uᵀWu + tᵀNt,
//	αg ← AᵀWu + λNt − βg,  v = Pg,   α² = gᵀPg.
//
// Carrying t costs a vector more than folding λ into the rotations, and gives the
// same iterates from x = 0. In return any start, center and preconditioner leave
// the problem as it was posed. The vectors are kept unnormalized, as βu, βt and αg.

import "github.com/saddle/saddle/simd"

type bidiagonal struct {
	w           *Workspace
	a           Transposable
	lambda      float64
	u, t, g     dual // t is empty without damping
	row, column []float64
	alpha, beta float64
}

// begin starts a cycle from the residual at x.
func (p *bidiagonal) begin(w *Workspace, a Transposable) Status {
	s, m, n := &w.settings, len(w.b), len(w.x)
	*p = bidiagonal{w: w, a: a, lambda: s.Damping, alpha: 1}
	p.u, p.g, p.row, p.column = w.dual(s.Weight, m), w.dual(s.Preconditioner, n), w.vector(m), w.vector(n)
	if p.lambda > 0 {
		p.t = w.dual(s.Penalty, n)
	}
	w.normal = true

	if !w.atZero && w.result.Iterations == 0 {
		copy(p.u.value, w.b)
		copy(p.t.value, s.Center)
		if status := p.measure(); status != running {
			return status
		}
		w.normB, w.scaleB = p.beta, w.scale
		clear(p.t.value)
	}
	w.residualTo(p.u.value, a)
	if p.lambda > 0 {
		copy(p.t.value, s.Center)
		simd.Axpy(p.t.value, -1, w.x)
	}
	status := p.measure()
	if status == running {
		status = p.right()
	}
	if status == running && p.alpha == 0 {
		_, status = w.definiteNorm(&p.g)
	}
	if status != running {
		return status
	}
	status = w.begin(p.beta, p.alpha*p.beta)
	if status == LeastSquares && p.lambda == 0 {
		return w.checkColumns(a.MulTransVecTo, p.u.image, p.column, p.row, p.g.value)
	}
	return status
}

// endAtBoundary counts a step that was cut short. The recurrences do not know its residuals, so they are computed afresh.
func (p *bidiagonal) endAtBoundary() Status {
	w := p.w
	w.result.Iterations++
	w.claim, w.atZero, w.lent = Boundary, false, 0
	return p.begin(w, p.a)
}

// measure scales a residual, b − Ax in u and c − x in t, and sets β.
func (p *bidiagonal) measure() Status {
	simd.Scale(p.t.value, p.lambda)
	p.w.rescale(p.u.value, p.t.value)
	return p.setBeta(p.w.square(&p.u), p.w.square(&p.t))
}

func (p *bidiagonal) setBeta(uu, tt float64) (status Status) {
	if uu < 0 || tt < 0 {
		return IndefinitePreconditioner
	}
	p.beta, status = root(uu + tt)
	return status
}

// left takes the half step to the next β, u and t.
func (p *bidiagonal) left() Status {
	p.a.MulVecTo(p.row, p.g.image)
	uu, tt := p.w.update(&p.u, 1/p.alpha/p.w.gain, p.row, -p.alpha/p.beta), 0.0
	if p.lambda > 0 {
		tt = p.w.update(&p.t, p.lambda/p.w.gain/p.alpha, p.g.image, -p.alpha/p.beta)
	}
	status := p.setBeta(uu, tt)
	p.w.normA = max(p.w.normA, p.alpha, p.beta)
	return status
}

// right takes the half step to the next α and g.
func (p *bidiagonal) right() (status Status) {
	if p.beta == 0 {
		p.alpha = 0
		return running
	}
	p.a.MulTransVecTo(p.column, p.u.image)
	if p.lambda > 0 {
		p.w.vectors.Axpby(p.column, p.lambda, p.t.image, 1, p.column)
	}
	p.w.calibrate(p.column, p.lambda)
	p.alpha, status = root(p.w.update(&p.g, 1/p.beta/p.w.gain, p.column, -p.beta/p.alpha))
	return status
}
