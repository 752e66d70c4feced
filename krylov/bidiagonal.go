package krylov

// LSQR and LSMR both rest on the Golub–Kahan process for the stacked operator
//
//	Ā = [ √W·A ]    with the residual    r̄ = [ √W(b − Ax) ]
//	    [ λ√N  ]                             [ λ√N(c − x) ].
//
// Writing its left vectors as (√W·u, λ√N·t) makes the square roots cancel:
//
//	β(u, t) ← (Av, v) − α(u, t),      β² = uᵀWu + λ²tᵀNt,
//	αg ← AᵀWu + λ²Nt − βg,  v = Pg,   α² = gᵀPg.
//
// Carrying t costs a vector more than folding λ into the rotations, and gives the
// same iterates from x = 0. In return any start, center and preconditioner leave
// the problem as it was posed. The vectors are kept unnormalized, as βu, βt and αg.

import "github.com/saddle/saddle/simd"

type bidiagonal struct {
	w           *Workspace
	a           Transposable
	lambda2     float64
	u, t, g     dual // t is empty without damping
	row, column []float64
	alpha, beta float64
}

// begin starts a cycle from the residual at x.
func (p *bidiagonal) begin(w *Workspace, a Transposable) Status {
	s, m, n := &w.settings, len(w.b), len(w.x)
	*p = bidiagonal{w: w, a: a, lambda2: s.Damping * s.Damping, alpha: 1}
	p.u, p.g, p.row, p.column = w.dual(s.Weight, m), w.dual(s.Preconditioner, n), w.vector(m), w.vector(n)
	if p.lambda2 > 0 {
		p.t = w.dual(s.Penalty, n)
	}
	w.normal = true

	if !w.atZero && w.result.Iterations == 0 {
		copy(p.u.value, w.b)
		copy(p.t.value, s.Center)
		if status := p.measure(); status != running {
			return status
		}
		w.normB = w.scale * p.beta
		clear(p.t.value)
	}
	w.residualTo(p.u.value, a)
	if p.lambda2 > 0 {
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
	return w.begin(p.beta, p.alpha*p.beta)
}

// measure scales a residual in u and t, and sets β.
func (p *bidiagonal) measure() Status {
	p.w.rescale(p.u.value, p.t.value)
	return p.setBeta(p.w.square(&p.u), p.w.square(&p.t))
}

func (p *bidiagonal) setBeta(uu, tt float64) (status Status) {
	if uu < 0 || tt < 0 {
		return IndefinitePreconditioner
	}
	p.beta, status = root(uu + p.lambda2*tt)
	return status
}

// left takes the half step to the next β, u and t.
func (p *bidiagonal) left() Status {
	p.a.MulVecTo(p.row, p.g.image)
	uu, tt := p.w.update(&p.u, 1/p.alpha, p.row, -p.alpha/p.beta), 0.0
	if p.lambda2 > 0 {
		tt = p.w.update(&p.t, 1/p.alpha, p.g.image, -p.alpha/p.beta)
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
	if p.lambda2 > 0 {
		p.w.vectors.Axpby(p.column, p.lambda2, p.t.image, 1, p.column)
	}
	p.alpha, status = root(p.w.update(&p.g, 1/p.beta, p.column, -p.beta/p.alpha))
	return status
}
