package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"math"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

const demoUsage = `Usage: saddle demo [flags] [key=value ...]

Solves a built-in problem of optimal control on the unit square:

    minimize    Σ (y − target)²/2 + 0.001 u²/2
    subject to  −Δy + y³ = u,  y = 0 on the boundary,  y ≤ 0.6,  0 ≤ u ≤ 20

It has a state y, a control u and a constraint at each point of a grid.
See "saddle help options" for the options.
`

func runDemo(ctx context.Context, args []string, _ io.Reader, stdout, stderr io.Writer) error {
	const maxSide = 2000
	flags := flag.NewFlagSet("demo", flag.ContinueOnError)
	asJSON := flags.Bool("json", false, jsonFlagHelp)
	side := flags.Int("grid", 158, "use `N` × N points, and so 2N² variables")
	free := flags.Bool("no-bounds", false, "leave out the bounds, for the methods that take equalities only")
	args, err := parseFlags(flags, args, demoUsage, stdout)
	if err != nil {
		return err
	}
	if *side < 1 || *side > maxSide {
		return usagef("-grid must be from 1 to %d", maxSide)
	}
	c, log, err := configure(args, *asJSON, stdout, stderr)
	if err != nil {
		return err
	}
	if err := c.reserveOutputs("", ""); err != nil {
		return err
	}
	return c.linear.onFirstRank(func() error {
		p := controlModel(*side).Problem()
		if *free {
			p.Lower, p.Upper = nil, nil
		}
		name := fmt.Sprintf("control of −Δy + y³ = u on a %d × %d grid", *side, *side)
		r, err := c.run(ctx, job{name, p, nlp.Solve}, log, stderr)
		if err != nil {
			return err
		}
		return report(stdout, p, r, *asJSON)
	})
}

func controlModel(side int) *model.Model {
	const controlCost = 1e-3
	m := model.New()
	y, u := m.Vars(side*side, math.Inf(-1), 0.6), m.Vars(side*side, 0, 20)
	state := func(i, j int) model.Expr {
		if i < 0 || j < 0 || i == side || j == side {
			return model.Const(0)
		}
		return y[i*side+j]
	}
	h := 1 / float64(side+1)
	costs := make([]model.Expr, 0, 2*side*side)
	for k := range y {
		i, j := k/side, k%side
		laplacian := model.Sum(state(i-1, j), state(i, j-1), y[k].Times(-4), state(i, j+1), state(i+1, j)).Times(1 / (h * h))
		m.Equal(model.Dot([]float64{-1, 1, -1}, []model.Expr{laplacian, y[k].Pow(3), u[k]}), 0)
		target := math.Sin(math.Pi*float64(i+1)*h) * math.Sin(math.Pi*float64(j+1)*h)
		costs = append(costs, y[k].Minus(target).Pow(2), u[k].Pow(2).Times(controlCost))
	}
	m.Minimize(model.Sum(costs...).Times(0.5))
	return m
}
