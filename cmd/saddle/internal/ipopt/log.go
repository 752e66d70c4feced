package ipopt

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/saddle/saddle/nlp"
)

// These are the values of print_level from which Ipopt prints its summary, and its iterations.
const (
	PrintSummary    = 3
	PrintIterations = 5
)

// A Log prints one solve in the layout of Ipopt's own. No line but an iteration's starts with a digit.
// A log that cannot be written is no reason to lose the solve, so its errors are dropped.
type Log struct {
	W io.Writer
	// Saddle is saddle's version, and BackEnd the name of its linear back end.
	Saddle, BackEnd string
	Acceptable      Acceptable

	lines       int
	next        int // the least number that has not been printed
	evaluations int // of the objective, since the last line
}

// Problem prints the heading and the problem's sizes, and makes p count its evaluations for the column ls.
func (l *Log) Problem(_ string, p *nlp.Problem) {
	if objective := p.Objective; objective != nil {
		p.Objective = func(x []float64) float64 {
			l.evaluations++
			return objective(x)
		}
	}
	n, m := p.Dims()
	rows := ranges{p.ConstraintLower, p.ConstraintUpper}
	var inEqualities, inInequalities, inHessian int
	for i := 0; i < m && p.JacobianPattern != nil; i++ {
		if lower, upper := rows.at(i); lower == upper {
			inEqualities += len(p.JacobianPattern.Row(i))
		} else {
			inInequalities += len(p.JacobianPattern.Row(i))
		}
	}
	if h := p.LiftedHessian(); h != nil {
		inHessian = h.Outer.NNZ() + h.Links.NNZ()
	} else if p.HessianPattern != nil {
		inHessian = p.HessianPattern.NNZ()
	}
	x, c := ranges{p.Lower, p.Upper}.census(n), rows.census(m)
	fmt.Fprintf(l.W, `This is saddle %s in place of Ipopt version %s, running with linear solver saddle-%s.

Number of nonzeros in equality constraint Jacobian...: %8d
Number of nonzeros in inequality constraint Jacobian.: %8d
Number of nonzeros in Lagrangian Hessian.............: %8d

Total number of variables............................: %8d
                     variables with only lower bounds: %8d
                variables with lower and upper bounds: %8d
                     variables with only upper bounds: %8d
Total number of equality constraints.................: %8d
Total number of inequality constraints...............: %8d
        inequality constraints with only lower bounds: %8d
   inequality constraints with lower and upper bounds: %8d
        inequality constraints with only upper bounds: %8d

`, l.Saddle, release, l.BackEnd, inEqualities, inInequalities, inHessian,
		n-x.equal, x.lower, x.both, x.upper, c.equal, m-c.equal, c.lower, c.both, c.upper)
}

// A census counts ranges by the bounds that they have.
type census struct{ equal, lower, both, upper int }

func (b ranges) census(n int) (c census) {
	for i := range n {
		switch lower, upper := b.at(i); {
		case lower == upper:
			c.equal++
		case !math.IsInf(lower, 0) && !math.IsInf(upper, 0):
			c.both++
		case !math.IsInf(lower, 0):
			c.lower++
		case !math.IsInf(upper, 0):
			c.upper++
		}
	}
	return c
}

// Iteration prints a line of the table. Clients expect each number once, so a later attempt's start is left out.
func (l *Log) Iteration(it nlp.Iteration) {
	const (
		linesPerHeading = 10
		leastExponent   = -99 // stands for μ = 0 in a column that must hold a number
	)
	if it.Number < l.next {
		return
	}
	heading, mark, rho := "", ' ', "   - "
	if l.lines%linesPerHeading == 0 {
		heading = "iter    objective    inf_pr   inf_du lg(mu)  ||d||  lg(rg) alpha_du alpha_pr  ls\n"
	}
	if it.Inner {
		mark = 'r'
	}
	if it.Rho > 0 {
		rho = fmt.Sprintf("%5.1f", math.Log10(it.Rho))
	}
	if it.Number == 0 {
		l.evaluations = 0
	}
	fmt.Fprintf(l.W, "%s%4d%c%14.7e %7.2e %7.2e %5.1f %7.2e %s %7.2e %7.2e %3d\n", heading, it.Number, mark, it.Objective,
		it.PrimalError, it.DualError, max(math.Log10(it.Mu), leastExponent), it.StepNorm, rho, it.StepLength, it.StepLength, l.evaluations)
	l.lines, l.next, l.evaluations = l.lines+1, it.Number+1, 0
}

// Result prints the summary.
func (l *Log) Result(p *nlp.Problem, r *nlp.Result) {
	var b strings.Builder
	e := measure(p, r)
	fmt.Fprintf(&b, "\nNumber of Iterations....: %d\n\n%43s%27s\n", r.Iterations, "(scaled)", "(unscaled)")
	for _, row := range [...]struct {
		label            string
		scaled, unscaled float64
	}{
		{"Objective...............", r.Objective, r.Objective},
		{"Dual infeasibility......", r.DualError, e.dual},
		{"Constraint violation....", r.PrimalError, e.constraints},
		{"Variable bound violation", e.bounds, e.bounds},
		{"Complementarity.........", e.complementarity, e.complementarity},
		{"Overall NLP error.......", max(r.PrimalError, r.DualError), max(e.dual, e.constraints, e.bounds, e.complementarity)},
	} {
		fmt.Fprintf(&b, "%s: %24.16e  %24.16e\n", row.label, row.scaled, row.unscaled)
	}

	_, m := p.Dims()
	equalities := ranges{p.ConstraintLower, p.ConstraintUpper}.census(m).equal
	anyEqual, anyUnequal := min(equalities, 1), min(m-equalities, 1)
	c := r.Counts
	fmt.Fprintf(&b, `

Number of objective function evaluations             = %d
Number of objective gradient evaluations             = %d
Number of equality constraint evaluations            = %d
Number of inequality constraint evaluations          = %d
Number of equality constraint Jacobian evaluations   = %d
Number of inequality constraint Jacobian evaluations = %d
Number of Lagrangian Hessian evaluations             = %d
Total seconds in IPOPT                               = %.3f

EXIT: %s
`, c.Functions, c.Gradients, anyEqual*c.Functions, anyUnequal*c.Functions, anyEqual*c.Jacobians, anyUnequal*c.Jacobians,
		c.Hessians, r.Elapsed.Seconds(), endingOf(r.Status, l.Acceptable.Met(p, r)).log)
	io.WriteString(l.W, b.String())
}
