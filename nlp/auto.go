package nlp

// autoPatience is the number of iterations that an attempt of [Auto], other than its last, may
// take without halving its error.
const autoPatience = 500

// largestActiveSet is the order up to which [Trust] is a useful fallback. Far from a solution,
// its QPs change their active sets by the hundred, and on larger problems each takes seconds.
const largestActiveSet = 1000

// autoPlans returns the plans of [Auto]: the method that is fastest on problems like this one, then one that takes
// another path from the start, and last a patient one that goes on from the best point.
func (v *solve) autoPlans() []plan {
	p, kind := v.Program, v.settings.Hessian
	exact := v.exactHessian() || v.gaussNewton() // either makes Newton's steps worth their cost
	direct := v.Counter.Factorizes()
	equalities := p.M > 0 && p.FirstInequality() < 0 && p.FirstBoundedVariable() < 0

	first, second := plan{method: Barrier}, plan{method: Barrier}
	switch {
	case direct && !exact && kind != LSR1 && p.N+p.M <= 2*largestDenseBFGS:
		// Without second derivatives, SQP needs half the barrier method's evaluations, and small QPs are cheap.
		// It starts inside the bounds, since a corner is often a stationary point and no minimum.
		first = plan{method: NPSQP, inside: true}
	case equalities && !direct:
		first.method = RegSQP // it is made for inexact solves
	case equalities:
		second.method = PDAL // it stays well defined where no multipliers exist
	case direct && (p.M == 0 || p.N+p.M <= largestActiveSet):
		// An active-set method needs no interior. Without constraints every step
		// has descended, and there is no reason to go back to the start.
		second = plan{method: Trust, resume: p.M == 0}
	default:
		second.monotone = true
	}
	first.patience, second.patience = autoPatience, autoPatience
	if p.M == 0 && !exact && (kind == AutoHessian || kind == LBFGS) && v.settings.KKT == nil {
		// Unless the user wants a back end at work, no KKT system is needed. Only on a small
		// problem can the next method, with its dense matrix, do better than more patience would.
		first, second = plan{method: ProjectedLBFGS, inside: true}, plan{method: Barrier, patience: autoPatience}
		if p.N <= largestDenseBFGS {
			first.patience = autoPatience
		}
	}
	return []plan{first, second, {method: Barrier, resume: true, monotone: true}}
}
