package run

import (
	"errors"
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/quadratic"
	"github.com/saddle/saddle/nlp/internal/verdict"
	"github.com/saddle/saddle/simd"
)

// ErrRay tells a driver that it has found a ray, and that the verdict now waits for a feasible point. It is no end of a leg.
var ErrRay = errors.New("a ray without a feasible point")

// Proofs has package verdict check a driver's candidates for the proofs that a quadratic program allows.
type Proofs struct {
	env     *Env
	program *quadratic.Program // in the move from the start
	prover  verdict.Prover
	site    verdict.Site
	ray     []float64
	told    bool // of the ray
	refuted bool

	// The evidence of infeasibility is the iterate with the least product of violation and size, since the last ones have run off.
	evidence  *problem.Point
	leastCost float64
	errors    verdict.Errors
}

// NewProofs returns those of a leg, whose program at its start is q.
func NewProofs(env *Env, q *quadratic.Program) *Proofs {
	start := verdict.Site{V: make([]float64, q.N+q.M), Allowed: make([]float64, q.N+q.M), Gradient: q.G, Forces: make([]float64, q.N)}
	env.Monitor.LeastViolations(start.Allowed[q.N:], env.Start, max(verdict.Verified, env.Monitor.Tolerance))
	terms := make([]float64, q.M)
	env.Start.Terms(terms, env.Start.X)
	simd.Axpy(start.Allowed[q.N:], problem.Rounding, terms)
	q.MulHWithTerms(make([]float64, q.N), start.Forces, env.Start.X)
	return &Proofs{env: env, program: q, site: start, evidence: env.NewPoint(), leastCost: math.Inf(1)}
}

// IsFarkas reports whether the weights y prove the rows inconsistent, and no point has been feasible.
func (p *Proofs) IsFarkas(y []float64) bool {
	m := p.env.Monitor
	p.refuted = !m.Feasible(m.Best.Errors) && p.prover.Infeasible(p.program, p.site, y)
	return p.refuted
}

// IsRay reports whether dx is the first ray.
func (p *Proofs) IsRay(dx []float64) bool {
	if p.ray != nil || !p.prover.Unbounded(p.program, p.site, dx, p.env.Monitor.Tolerance) {
		return false
	}
	p.ray = slices.Clone(p.prover.Ray)
	return true
}

// End returns the end of the leg, if a proof is complete at its last iterate pt.
func (p *Proofs) End(pt *problem.Point) error {
	m := p.env.Monitor
	if cost := m.Errors.Plain.Primal * max(1, simd.NormInf(pt.X)); cost < p.leastCost {
		p.evidence.CopyFrom(pt)
		p.leastCost, p.errors = cost, m.Errors
	}
	switch {
	case p.refuted:
		return p.infeasible()
	case p.ray != nil && m.Feasible(m.Best.Errors):
		return p.runOff()
	case p.ray != nil && !p.told:
		p.told = true
		return ErrRay
	}
	return nil
}

// HandWritten is the n + m up to which a proof of infeasibility is followed by a search for the least violation, which is
// the more telling point. That search costs several times the proof, and on so small a problem under a millisecond.
const HandWritten = 50

// infeasible keeps the evidence, and returns the end of the leg.
func (p *Proofs) infeasible() End {
	env := p.env
	env.stage.refuted = true
	end := env.stage.infeasibleAt(p.evidence, p.prover.Farkas)
	if env.N+env.M > HandWritten {
		return end
	}
	env.Monitor.Best = *env.Monitor.NewRecord(p.evidence, make([]float64, env.M)) // from which that search sets out
	env.Monitor.Best.Errors = p.errors
	return End{Outcome: StillViolated}
}

// runOff evaluates the problem far along the ray from the best point, which is feasible. The objective must have fallen as the
// proof says. With curvature, the rounding of the ray may outweigh that beyond [verdict.Infinite], and then a nearer point serves.
func (p *Proofs) runOff() error {
	const (
		retreat = 1e3
		nearest = 1e6 // in lengths
	)
	env, m := p.env, p.env.Monitor
	from, far := env.ImportPoint(m.Best.X), env.NewPoint()
	slope := simd.Dot(p.program.G, p.ray)
	farthest := 10 * verdict.Infinite * max(1/simd.NormInf(p.ray), math.Abs(env.ObjectiveScale/slope))
	for t := min(farthest, math.MaxFloat64); t >= nearest; t /= retreat {
		simd.Axpby(far.X, 1, from.X, t, p.ray)
		if env.Evaluate(far) && far.F-m.Best.F*env.ObjectiveScale <= t*slope/2 && env.Differentiate(far) {
			m.Far = m.NewRecord(far, make([]float64, env.M))
			return End{Outcome: Unbounded}
		}
		if simd.NormInf(p.program.Curvature) == 0 {
			break
		}
	}
	return End{Outcome: Diverged}
}
