package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/sparse"
)

// saddleLog is the solveLog with saddle's own layout.
type saddleLog struct {
	w      io.Writer
	begun  bool
	method nlp.Method
	lines  int // since the method began
	line   []byte
}

func (l *saddleLog) Problem(name string, p *nlp.Problem) {
	l.begun = true
	n, m := p.Dims()
	equalities := 0
	for i, lower := range p.ConstraintLower {
		if lower == p.ConstraintUpper[i] {
			equalities++
		}
	}
	fmt.Fprintf(l.w, "saddle %s: %s\nvariables %d, equalities %d, inequalities %d", version, plain(name), n, equalities, m-equalities)
	nonzeros := func(matrix string, pattern *sparse.Pattern) {
		if pattern != nil {
			fmt.Fprintf(l.w, ", %s entries %d", matrix, pattern.NNZ())
		}
	}
	nonzeros("Jacobian", p.JacobianPattern)
	if h := p.LiftedHessian(); h != nil {
		intermediates, _ := h.Links.Dims()
		fmt.Fprintf(l.w, ", Hessian entries %d (intermediates %d)", h.Outer.NNZ()+h.Links.NNZ(), intermediates)
	} else {
		nonzeros("Hessian", p.HessianPattern)
	}
	fmt.Fprintln(l.w)
}

// Iteration prints a line for each iteration, as it ends.
func (l *saddleLog) Iteration(it nlp.Iteration) {
	const linesPerHeading = 25
	b := l.line[:0]
	if it.Remedy != nlp.NoRemedy {
		b = fmt.Appendf(b, "remedy: %v\n", it.Remedy)
	}
	if it.Method != l.method {
		l.method, l.lines = it.Method, 0
		b = fmt.Appendf(b, "\nmethod %v\n", it.Method)
	}
	if l.lines%linesPerHeading == 0 {
		b = append(b, " iter        objective   primal     dual       mu      rho    delta     step   length  seconds\n"...)
	}
	l.lines++
	mark := ' '
	if it.Inner {
		mark = 'i'
	}
	b = fmt.Appendf(b, "%5d%c %15.8e %8.1e %8.1e", it.Number, mark, it.Objective, it.PrimalError, it.DualError)
	for _, v := range [...]float64{it.Mu, it.Rho, it.Delta, it.StepNorm, it.StepLength} {
		if v == 0 {
			b = append(b, "        -"...)
		} else {
			b = fmt.Appendf(b, " %8.1e", v)
		}
	}
	l.line = fmt.Appendf(b, " %8.2f\n", it.Elapsed.Seconds())
	l.w.Write(l.line) // a log that cannot be written is no reason to lose the solve
}

// Result prints the summary, after an empty line if it follows a log.
func (l *saddleLog) Result(_ *nlp.Problem, r *nlp.Result) {
	var b strings.Builder
	if l.begun {
		b.WriteByte('\n')
	}
	row := func(label, format string, args ...any) {
		fmt.Fprintf(&b, "%-13s%s\n", label, fmt.Sprintf(format, args...))
	}
	row("status", "%v", r.Status)
	if r.Reason != nil {
		row("reason", "%s", plain(r.Reason.Error()))
	}
	row("objective", "%.12g", r.Objective)
	row("errors", "primal %.1e, dual %.1e", r.PrimalError, r.DualError)
	if r.SecondOrder {
		row("curvature", "verified: the point is no saddle")
	}
	for _, v := range violations(r) {
		row("violated", "%s", v)
	}
	if len(r.Attempts) > 1 {
		row("methods", "%s; the point is %v's", describeAttempts(r), r.Method)
	} else {
		row("method", "%v", r.Method)
	}
	if len(r.Restarts) > 0 {
		row("remedies", "%s", describeRestarts(r))
	}
	c := r.Counts
	row("iterations", "%d", r.Iterations)
	row("evaluations", "functions %d, gradients %d, Jacobians %d, Hessians %d", c.Functions, c.Gradients, c.Jacobians, c.Hessians)
	if c.JacobianProducts+c.HessianProducts > 0 {
		row("products", "Jacobian %d, Hessian %d", c.JacobianProducts, c.HessianProducts)
	}
	row("back end", "systems %d, solves %d, iterations %d", c.Factorizations, c.Solves, c.LinearIterations)
	row("seconds", "%.3f", r.Elapsed.Seconds())
	io.WriteString(l.w, b.String())
}

func describeAttempts(r *nlp.Result) string {
	var parts []string
	for _, a := range r.Attempts {
		parts = append(parts, fmt.Sprintf("%v (%v after %d)", a.Method, a.Status, a.Iterations))
	}
	return strings.Join(parts, ", then ")
}

func describeRestarts(r *nlp.Result) string {
	var parts []string
	for _, restart := range r.Restarts {
		parts = append(parts, fmt.Sprintf("%v at %d", restart.Remedy, restart.Iteration))
	}
	return strings.Join(parts, ", ")
}

// violations describes what a point violates, unless it is a solution.
func violations(r *nlp.Result) (lines []string) {
	if r.Status == nlp.Optimal {
		return nil
	}
	for _, v := range r.Violations {
		kind := "constraint"
		if v.Variable {
			kind = "bound of"
		}
		lines = append(lines, fmt.Sprintf("%s %s by %.3g", kind, plain(v.Name), v.Amount))
	}
	return lines
}

// plain escapes whatever in a name could break a line or steer a terminal.
func plain(s string) string {
	var b strings.Builder
	for _, c := range s {
		if strconv.IsPrint(c) {
			b.WriteRune(c)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(c), "'"))
		}
	}
	return b.String()
}
