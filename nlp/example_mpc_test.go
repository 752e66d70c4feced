package nlp_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// A stage of the horizon has four states and a force, and four rows that fix its states.
const stageVariables, stageRows = 5, 4

// A cartPole is the problem of steering a cart and its pole to rest upright. Its states are the
// cart's position, the pole's angle, and their rates.
type cartPole struct {
	model    *model.Model
	measured [4]model.Expr
}

func newCartPole(horizon int) *cartPole {
	const period, cart, pole, length, gravity = 0.05, 1, 0.2, 0.5, 9.81
	m := model.New()
	c := &cartPole{model: m}
	for i := range c.measured {
		c.measured[i] = m.Param(0)
	}
	var cost []model.Expr
	next := c.measured
	for range horizon + 1 { // stage by stage, so that a shift is a copy
		x := append([]model.Expr{m.Var(-2, 2)}, m.Free(3)...)
		force := m.Var(-10, 10)
		for i, weight := range []float64{2, 10, 0.2, 0.2} {
			m.Equal(model.Sub(x[i], next[i]), 0)
			cost = append(cost, model.Square(x[i]).Times(weight))
		}
		cost = append(cost, model.Square(force).Times(0.02))

		sin, cos := model.Sin(x[1]), model.Cos(x[1])
		pull := model.Sub(model.Square(x[3]).Times(length), cos.Times(gravity))
		push := model.Div(model.Sum(force, model.Mul(sin, pull).Times(pole)), model.Square(sin).Times(pole).Plus(cart))
		swing := model.Sub(sin.Times(gravity), model.Mul(cos, push)).Times(1 / length)
		for i, rate := range []model.Expr{x[2], x[3], push, swing} {
			next[i] = model.Sum(x[i], rate.Times(period))
		}
	}
	m.Minimize(model.Sum(cost...))
	return c
}

func (c *cartPole) measure(state []float64) {
	for i, param := range c.measured {
		c.model.SetParam(param, state[i])
	}
}

// shift moves a warm start one stage on. The last stage keeps its values.
func shift(p *nlp.Problem) {
	copy(p.Start, p.Start[stageVariables:])
	copy(p.StartZ, p.StartZ[stageVariables:])
	copy(p.StartY, p.StartY[stageRows:])
}

// In model predictive control, each solve starts from the last plan, less the stage that has passed.
func ExampleSolver_modelPredictiveControl() {
	controller := newCartPole(30)
	p := controller.model.Problem()
	solver, err := nlp.NewSolver(&nlp.Settings{Method: nlp.Trust})
	if err != nil {
		log.Fatal(err)
	}
	state := []float64{0, 0.5, 0, 0}
	for period := range 100 {
		controller.measure(state)
		res, err := solver.Solve(context.Background(), p)
		if err != nil {
			log.Fatal(err)
		}
		if res.Status != nlp.Optimal {
			log.Fatal(res.Reason)
		}
		p.WarmStart(res)
		shift(p)

		if period%25 == 0 {
			fmt.Printf("tilt %.2f, force %.1f\n", math.Abs(state[1]), math.Abs(res.X[4]))
		}
		copy(state, res.X[stageVariables:]) // a real plant would be pushed by res.X[4], and measured
	}
	// Output:
	// tilt 0.50, force 10.0
	// tilt 0.08, force 0.3
	// tilt 0.06, force 0.7
	// tilt 0.00, force 0.0
}
