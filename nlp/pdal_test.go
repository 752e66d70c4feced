package nlp_test

import (
	"math"
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp"
)

// pdalPaper is Armand and Omheni's Algorithm 1, with the departures that docs/methods.md lists.
type pdalPaper struct {
	*state
	seen              census
	k                 int
	lambda            vector
	sigma, s, epsilon float64
	etas, phis        []float64 // ηᵢⱼ and ‖Φⱼ‖∞ for j ≤ k
}

func (p *pdalPaper) gap(w *state) vector  { return w.c.plus(p.sigma, w.y.plus(-1, p.lambda)) }
func (p *pdalPaper) phi(w *state) float64 { return max(w.gradL.largest(), p.gap(w).largest()) }

func (p *pdalPaper) merit(w *state, nu float64) float64 {
	return w.f - p.lambda.dot(w.c) + (w.c.dot(w.c)+nu*p.gap(w).dot(p.gap(w)))/(2*p.sigma)
}

func maxOfLast(v []float64, n int) float64 { return slices.Max(v[max(0, len(v)-n):]) }

// progressed is test (3).
func (p *pdalPaper) progressed(zeta float64, l int) bool {
	eta := p.c.largest() + zeta
	if p.k == 0 {
		p.etas = append(p.etas, eta)
	}
	passed := p.c.largest() <= 0.9*maxOfLast(p.etas, l+1)
	p.seen.note("Step 3 of Algorithm 1", !passed)
	if !passed {
		eta = maxOfLast(p.etas, 1)
	}
	p.etas = append(p.etas, eta)
	return passed
}

func (p *pdalPaper) quadratic() {
	r := min(1/float64(p.k+1), 1e4*p.residual())
	p.epsilon = 0.9*maxOfLast(p.phis, 5) + 10*p.sigma
	if p.progressed(10*p.sigma/0.9, 2) {
		p.sigma = max(min(0.2*p.sigma, 0.2*p.residual(), r), min(p.sigma, 1e-12))
		p.lambda, p.s = p.y, max(p.sigma, r)
	} else {
		p.sigma, p.s = min(0.1*p.sigma, 0.1*p.residual(), r), r
	}
}

func (p *pdalPaper) linear() {
	r := min(1/float64(p.k+1), p.residual())
	p.epsilon = max(p.sigma*p.epsilon, r)
	if p.k == 0 {
		p.epsilon = 0.5
	}
	if p.progressed(0, 0) || p.c.largest() <= p.gradL.largest()/10 {
		p.lambda, p.s = p.y, max(p.sigma, r)
	} else {
		p.sigma, p.s = min(0.1*p.sigma, r), r
	}
}

func penaltyPaper(kappa1, kappa2 float64) func(*pdalPaper) {
	return func(p *pdalPaper) {
		p.lambda = p.y.times(0)
		if p.k == 0 {
			p.phis[0] = p.phi(p.state)
		}
		p.epsilon, p.s = 0.9*maxOfLast(p.phis, 5)+10*p.sigma, min(1/float64(p.k+1), 1e4*p.residual())
		p.sigma = min(kappa1*p.sigma, math.Pow(p.sigma, kappa2))
	}
}

// outer follows one outer iteration with its inner ones, and reports whether the replay goes on.
func (p *pdalPaper) outer(r *replay, rule func(*pdalPaper)) bool {
	p.phis = append(p.phis, p.phi(p.state))
	nu := p.sigma
	rule(p)
	for first := true; ; first = false {
		it, ok := r.next(p.state)
		if !ok || p.sigma < 1e-8 {
			return false
		}
		r.same(it, "σ", it.Delta, p.sigma)
		dx, dy := p.newton(1, p.y, it.Rho, p.sigma, p.gradL, p.gap(p.state))
		r.same(it, "the step", it.StepNorm, dx.largest())
		full, next := newState(p.p, p.x.plus(1, dx), p.y.plus(1, dy)), newState(p.p, it.X, p.y.plus(it.StepLength, dy))
		r.holds(it, "test (4)", it.Inner == (!first || p.phi(full) > p.epsilon))
		p.seen.note("an inner iteration", it.Inner)
		if !it.Inner {
			p.state = next
			return true
		}
		// The slope is that of Lemma 2.1.
		jdx := p.jacobianTimes(dx)
		dual := jdx.plus(p.sigma, dy)
		slope := -dx.dot(p.hessianTimes(1, p.y, it.Rho, dx)) - (jdx.dot(jdx)+nu*dual.dot(dual))/p.sigma
		before := p.merit(p.state, nu)
		armijo := func(w *state, alpha float64) float64 {
			return (p.merit(w, nu) - before - 0.01*alpha*slope) / (1 + math.Abs(before))
		}
		r.holds(it, "Armijo's condition", armijo(next, it.StepLength) <= 1e-9)
		r.holds(it, "to take a good unit step", it.StepLength == 1 || armijo(full, 1) >= -1e-9)
		p.state = next
		if p.phi(next) <= p.epsilon {
			return true
		}
		balanced := p.c.norm() / p.lambda.plus(-1, p.y).norm()
		p.seen.note("Step 3 of Algorithm 2", p.sigma < balanced && balanced <= p.s)
		if balanced <= p.s {
			p.sigma = max(p.sigma, balanced)
		}
	}
}

func TestPDALFamilyFollowsItsPaper(t *testing.T) {
	for name, variant := range map[string]struct {
		settings nlp.Settings
		rule     func(*pdalPaper)
	}{
		"SPDOPT-AL":     {nlp.Settings{Method: nlp.PDAL}, (*pdalPaper).quadratic},
		"SPDOPT-AL-LIN": {nlp.Settings{Method: nlp.PDALLinear}, (*pdalPaper).linear},
		"SPDOPT-QP-1":   {nlp.Settings{Method: nlp.Penalty, Penalty: nlp.PenaltySettings{Fast: true}}, penaltyPaper(0.1, 1.8)},
		"SPDOPT-QP-2":   {nlp.Settings{Method: nlp.Penalty}, penaltyPaper(0.2, 1.5)},
	} {
		t.Run(name, func(t *testing.T) {
			replayAll(t, variant.settings, func(r *replay, w *state, seen census) {
				seen.note("the step with σ = 0", r.log[0].Delta == 0)
				if r.log[0].Delta == 0 {
					it, _ := r.next(w)
					dx, dy := w.newton(1, w.y, 0, 0, w.gradL, w.c)
					before := w.residual()
					w = newState(w.p, w.x.plus(1, dx), w.y.plus(1, dy))
					r.holds(it, "to lower ‖F‖∞", w.residual() <= before)
				}
				p := &pdalPaper{state: w, seen: seen, lambda: w.y, sigma: min(0.1, w.residual())}
				for p.outer(r, variant.rule) {
					p.k++
				}
			})
		})
	}
}
