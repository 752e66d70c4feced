package problem

import (
	"slices"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// A Linearization holds a fit's weighted residuals at one point, with their Jacobian in the standard form's variables.
type Linearization struct {
	X, R []float64
	// A is a *sparse.CSR if the problem gives its entries.
	A krylov.Transposable

	program *Program
	entries submatrix
	work    []float64
}

// HasResiduals reports whether the objective is a fit.
func (p *Program) HasResiduals() bool { return p.Source.fit != nil }

// NewLinearization returns one for a program that has residuals.
func (p *Program) NewLinearization() *Linearization {
	f := p.Source.fit
	l := &Linearization{X: make([]float64, p.N), R: make([]float64, f.Count), program: p, work: make([]float64, f.Count)}
	l.A = (*residualOperator)(l)
	if f.pattern != nil {
		l.entries = newSubmatrix(f.pattern, &selection{count: f.Count}, &p.variables)
		l.A = must(sparse.NewCSR(l.entries.pattern, nil))
	}
	return l
}

// MoveTo linearizes at x. That calls nothing if the program has just been differentiated there.
func (l *Linearization) MoveTo(x []float64) {
	p := l.program
	copy(l.X, x)
	l.Residuals(l.R, x)
	if a, ok := l.A.(*sparse.CSR); ok {
		l.entries.entries.gather(a.Values(), p.Source.residualJacobian(p.SourcePoint(x)))
		_, columns := a.Pattern().Raw()
		for k, j := range columns {
			a.Values()[k] *= p.units[j]
		}
	}
}

// Residuals sets dst to the weighted residuals at x.
func (l *Linearization) Residuals(dst, x []float64) {
	r, _ := l.program.Source.valuesAt(l.program.SourcePoint(x))
	copy(dst, r)
}

// Loss returns the first two derivatives of the standard f in a weighted residual. It gives the first divided by the residual.
func (l *Linearization) Loss(r float64) (secant, curvature float64) {
	_, secant, curvature = l.program.Source.fit.lossAt(r)
	scale := 2 * l.program.ObjectiveScale
	return scale * secant, scale * curvature
}

// Observed returns the residuals that have a weight.
func (l *Linearization) Observed() []float64 {
	observed := slices.Clone(l.R)[:0]
	for i, r := range l.R {
		if roots := l.program.Source.fit.roots; roots == nil || roots[i] > 0 {
			observed = append(observed, r)
		}
	}
	return observed
}

// residualOperator is A, through the source's products.
type residualOperator Linearization

func (a *residualOperator) Dims() (r, c int) { return len(a.R), len(a.X) }

func (a *residualOperator) MulVecTo(dst, v []float64) {
	p := a.program
	p.Source.residualProduct(dst, p.SourcePoint(a.X), p.variables.expand(p.variables.direction, v))
}

func (a *residualOperator) MulTransVecTo(dst, w []float64) {
	p := a.program
	copy(a.work, w)
	p.Source.residualTransProduct(p.variables.target(dst), p.SourcePoint(a.X), a.work)
	p.variables.collect(dst)
}
