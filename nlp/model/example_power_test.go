package model_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// The cheapest dispatch of two generators on an AC network of three buses, in per-unit values.
// The line from the cheap generator to the load is congested, so power has another price at each bus.
func Example_powerFlow() {
	demand := []complex128{0, 0.2 + 0.1i, 1.5 + 0.5i}
	generators := []struct {
		bus                      int
		limit, linear, quadratic float64
	}{{0, 2, 20, 2}, {1, 1.5, 30, 4}}
	lines := []struct {
		from, to  int
		impedance complex128
		rating    float64
	}{{0, 1, 0.01 + 0.08i, 1.5}, {0, 2, 0.02 + 0.10i, 0.85}, {1, 2, 0.015 + 0.09i, 1.5}}

	m := model.New()
	voltage, angle := m.Vars(len(demand), 0.95, 1.05), m.Free(len(demand))
	m.SetBounds(angle[0], 0, 0) // the reference bus
	for _, v := range voltage {
		m.SetStart(v, 1)
	}

	// active and reactive add up the power that arrives at each bus.
	active, reactive := make([]model.Expr, len(demand)), make([]model.Expr, len(demand))
	var cost, output model.Expr
	dispatch := make([]model.Expr, len(generators))
	for k, g := range generators {
		p, q := m.Var(0, g.limit), m.Var(-g.limit/2, g.limit/2)
		active[g.bus], reactive[g.bus] = model.Sum(active[g.bus], p), model.Sum(reactive[g.bus], q)
		dispatch[k], output = p, model.Sum(output, p)
		cost = model.Sum(cost, p.Times(g.linear), p.Pow(2).Times(g.quadratic))
	}
	m.Minimize(cost)
	for _, line := range lines {
		g, b := real(1/line.impedance), imag(1/line.impedance)
		for _, ends := range [][2]int{{line.from, line.to}, {line.to, line.from}} {
			// The power that leaves bus i for bus j is Vᵢ·conj((Vᵢ − Vⱼ)/impedance).
			i, j := ends[0], ends[1]
			both, theta := model.Mul(voltage[i], voltage[j]), model.Sub(angle[i], angle[j])
			terms := []model.Expr{voltage[i].Pow(2), model.Mul(both, model.Cos(theta)), model.Mul(both, model.Sin(theta))}
			p, q := model.Dot([]float64{g, -g, -b}, terms), model.Dot([]float64{-b, b, -g}, terms)
			active[i], reactive[i] = model.Sub(active[i], p), model.Sub(reactive[i], q)
			m.AtMost(model.Sum(p.Pow(2), q.Pow(2)), line.rating*line.rating)
		}
	}
	balance, load := make([]model.Constraint, len(demand)), 0.0
	for i, d := range demand {
		balance[i], load = m.Equal(active[i], real(d)), load+real(d)
		m.Equal(reactive[i], imag(d))
	}

	res, err := nlp.Solve(context.Background(), m.Problem(), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: cost %.2f, dispatch %.3f, losses %.3f\n", res.Status, res.Objective, model.Values(res, dispatch), output.Value(res)-load)
	for i := range demand {
		// A multiplier is the derivative of the cost in its bound, which is the demand.
		fmt.Printf("bus %d: %.3f at %4.1f°, price %.1f\n", i, voltage[i].Value(res), angle[i].Value(res)*180/math.Pi, balance[i].Multiplier(res))
	}
	// Output:
	// optimal: cost 44.56, dispatch [1.112 0.612], losses 0.024
	// bus 0: 1.036 at  0.0°, price 24.4
	// bus 1: 1.050 at -1.3°, price 34.9
	// bus 2: 1.005 at -4.4°, price 48.2
}
