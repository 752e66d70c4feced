package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/nlp"
)

// A job is a problem, with the name of its model and the way to solve it.
type job struct {
	name    string
	problem *nlp.Problem
	solve   func(context.Context, *nlp.Problem, *nlp.Settings) (*nlp.Result, error)
}

// run solves a problem as the options say, and prints the log and the summary.
func (c *config) run(ctx context.Context, j job, console, stderr io.Writer) (*nlp.Result, error) {
	p, s := j.problem, c.solve
	solver, release, err := c.linear.open()
	if err != nil {
		return nil, err
	}
	defer release()
	if !c.leavesBackEndOpen(p) {
		s.KKT = solver
	}
	c.pose.apply(p)
	if c.coldStart {
		p.StartY, p.StartZ = nil, nil
	} else {
		s.Barrier.BoundPush = cmp.Or(c.warmBoundPush, s.Barrier.BoundPush)
	}

	out, err := c.openOutput(console)
	if err != nil {
		return nil, err
	}
	defer out.close(stderr)
	if c.checkDerivatives {
		if err := printMismatches(ctx, out.text, *p); err != nil {
			return nil, err
		}
	}
	out.problem(j.name, p)

	if c.stopIfAcceptable {
		s.Acceptable = c.acceptable.Rule()
	}
	if len(out.iterations) > 0 {
		s.Progress = func(it nlp.Iteration) bool {
			out.iteration(it)
			return true
		}
	}
	r, err := j.solve(ctx, p, &s)
	if err == nil && errors.Is(r.Reason, ldl.ErrMemoryLimit) {
		err = r.Reason
	}
	if err != nil {
		return nil, memoryLimit().Explain(err)
	}
	out.result(p, r)
	return r, nil
}

// leavesBackEndOpen reports whether the back end should be withheld from the solve of p. Without constraints
// or second derivatives, the automatic method needs no factors, and a back end would make it choose one that does.
// Only a limit on threads or memory, which is then moot, is given up.
func (c *config) leavesBackEndOpen(p *nlp.Problem) bool {
	_, constraints := p.Dims()
	linear := c.linear
	linear.threads = 0
	return linear.isDefault() && constraints == 0 && c.solve.Hessian == nlp.LBFGS
}

func printMismatches(ctx context.Context, w io.Writer, p nlp.Problem) error {
	p.Validate = nil // which refuses a model with complementarity constraints
	found, err := nlp.CheckDerivatives(ctx, &p, nil)
	if err != nil {
		return err
	}
	fmt.Fprintf(w, "Derivatives that disagree with differences: %d\n", len(found))
	for _, m := range found {
		fmt.Fprintf(w, "  %s\n", plain(m.String()))
	}
	return nil
}

// poseConfig holds the options that change a problem after it has been read. A zero changes nothing.
type poseConfig struct {
	noFactors        bool
	objectiveFactor  float64
	noLower, noUpper float64
}

func (c poseConfig) apply(p *nlp.Problem) {
	if c.noFactors {
		p.ObjectiveScale, p.VariableScale, p.ConstraintScale = 0, nil, nil
	}
	if c.objectiveFactor != 0 && c.objectiveFactor != 1 { // scripts state Ipopt's default, which leaves the choice open
		p.ObjectiveScale = c.objectiveFactor * cmp.Or(p.ObjectiveScale, 1)
	}
	c.dropBounds(p.Lower, p.Upper)
	c.dropBounds(p.ConstraintLower, p.ConstraintUpper)
}

func (c poseConfig) dropBounds(lower, upper []float64) {
	for i := range lower {
		if lower[i] == upper[i] {
			continue
		}
		if c.noLower != 0 && lower[i] <= c.noLower {
			lower[i] = math.Inf(-1)
		}
		if c.noUpper != 0 && upper[i] >= c.noUpper {
			upper[i] = math.Inf(1)
		}
	}
}
