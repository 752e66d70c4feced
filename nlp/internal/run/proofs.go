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

// ErrUndecided ends a run that has no more to show, as when it has found a ray and no feasible point. It is no end of a leg.
var ErrUndecided = errors.New("the run has led to no verdict")

// Proofs has package verdict check a driver's candidates for the proofs that a quadratic program allows.
type Proofs struct {
	env     *Env
	program *quadratic.Program // in the move from the start
	prover  verdict.Prover
	site    verdict.Site
	ray     []float64
	refuted bool

	// Far out, the test's units grow and rounding hides a violation. The witness is an iterate that is feasible in spite of both.
	witness *Record
	terms   []float64
	seeking bool // the driver looks only for a witness, or for a proof that there is none

	// The evidence of infeasibility is the iterate with the least product of violation and size, since the last ones have run off.
	evidence  *problem.Point
	leastCost float64
	errors    verdict.Errors
}

// leastAllowed is the share of a row's unit that counts as no violation: what the test allows once it knows that unit.
const leastAllowed = 1e-8

// NewProofs returns those of a leg, whose program at its start is q.
func NewProofs(env *Env, q *quadratic.Program) *Proofs {
	start := verdict.Site{V: make([]float64, q.N+q.M), Allowed: make([]float64, q.N+q.M), Gradient: q.G, Forces: make([]float64, q.N)}
	env.Monitor.LeastViolations(start.Allowed[q.N:], env.Start, max(verdict.Verified, env.Monitor.Tolerance))
	for i, length := range q.Length[q.N:] {
		// At a start of zeros without bounds, the test has seen no unit yet. The data have one.
		start.Allowed[q.N+i] = max(start.Allowed[q.N+i], leastAllowed*min(length*q.LeastLength, env.RowScale[i]))
	}
	terms := make([]float64, q.M)
	env.Start.Terms(terms, env.Start.X)
	simd.Axpy(start.Allowed[q.N:], problem.Rounding, terms)
	q.MulHWithTerms(make([]float64, q.N), start.Forces, env.Start.X)
	return &Proofs{env: env, program: q, site: start, terms: terms, evidence: env.NewPoint(), leastCost: math.Inf(1)}
}

// IsFarkas reports whether the weights y prove the rows inconsistent, and no point has been feasible.
func (p *Proofs) IsFarkas(y []float64) bool {
	m := p.env.Monitor
	p.refuted = (p.seeking || !m.Feasible(m.Best.Errors)) && p.prover.Infeasible(p.program, p.site, y)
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
	if p.witness == nil && !p.refuted && m.Feasible(m.Errors) && p.meetsRows(pt) {
		p.witness = m.NewRecord(pt, make([]float64, p.env.M))
		p.witness.Errors = m.Errors
	}
	switch {
	case p.refuted:
		return p.infeasible()
	case p.ray != nil && p.witness != nil:
		m.Best = *p.witness
		return p.runOff()
	case p.ray != nil && !p.seeking, p.witness != nil && p.seeking:
		return ErrUndecided
	}
	return nil
}

// meetsRows reports whether pt meets each row in the units of the start, however its terms were rounded.
func (p *Proofs) meetsRows(pt *problem.Point) bool {
	const dataError = 10 // times the allowance, as in [verdict.Gauge.Feasible]
	pt.Terms(p.terms, pt.X)
	for i, c := range pt.C {
		blur := problem.Rounding * p.terms[i]
		if max(p.env.Violation(i, c+blur), -p.env.Violation(i, c-blur)) > dataError*p.site.Allowed[p.env.N+i] {
			return false
		}
	}
	return true
}

// SeekWitness reports whether a run without the objective could still lead to a verdict. If so, that run is taken to follow.
func (p *Proofs) SeekWitness() bool {
	m := p.env.Monitor
	p.seeking = p.witness == nil && (p.ray != nil || !m.Acceptable(m.Best.Errors))
	return p.seeking
}

// Last returns the end of a leg whose runs are all undecided. Where every
// feasible point is too far out to be a witness, the monitor's best one serves for a ray.
func (p *Proofs) Last() error {
	if m := p.env.Monitor; p.ray != nil && m.Feasible(m.Best.Errors) {
		return p.runOff()
	}
	return Stall("the embedding has shown neither a solution nor a proof")
}

// HandWritten is the n + m up to which a proof of infeasibility is followed by a search for the least violation, which is
// the more telling point. That search costs several times the proof, and on so small a problem under a millisecond.
const HandWritten = 50

// infeasible keeps the evidence, and returns the end of the leg.
func (p *Proofs) infeasible() End {
	env := p.env
	env.stage.refuted = true
	end := env.stage.infeasibleAt(p.evidence, p.prover.Farkas)
	env.Monitor.Best = *env.Monitor.NewRecord(p.evidence, make([]float64, env.M)) // and no point that only seemed feasible
	env.Monitor.Best.Errors = p.errors
	if env.N+env.M > HandWritten {
		return end
	}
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
