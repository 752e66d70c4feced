package nlp_test

import (
	"context"
	"fmt"
	"log"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

func Example() {
	m := model.New()
	x := m.Vars(3, 0, 10) // the sides of a box
	m.Maximize(model.Mul(x...))
	area := m.AtMost(model.Sum(model.Mul(x[0], x[1]), model.Mul(x[1], x[2]), model.Mul(x[0], x[2])).Times(2), 24)
	res, err := nlp.Solve(context.Background(), m.Problem(), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: volume %.3f at %.3f, and %.3f more for each unit of area\n", res.Status, res.Objective, res.X, area.Multiplier(res))
	// Output: optimal: volume 8.000 at [2.000 2.000 2.000], and 0.500 more for each unit of area
}

// The nearest point to (2, 1) in the unit disc, from callbacks with dense derivatives.
func ExampleProblem() {
	p := &nlp.Problem{
		Start:           []float64{0, 0},
		ConstraintUpper: []float64{1},
		Objective:       func(x []float64) float64 { return (x[0]-2)*(x[0]-2) + (x[1]-1)*(x[1]-1) },
		Gradient:        func(g, x []float64) { g[0], g[1] = 2*(x[0]-2), 2*(x[1]-1) },
		Constraints:     func(c, x []float64) { c[0] = x[0]*x[0] + x[1]*x[1] },
		Jacobian:        func(j, x []float64) { j[0], j[1] = 2*x[0], 2*x[1] },
		Hessian: func(h, x []float64, weight float64, y []float64) {
			h[0], h[1], h[2] = 2*weight-2*y[0], 0, 2*weight-2*y[0]
		},
	}
	res, err := nlp.Solve(context.Background(), p, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at %.4f with y = %.4f\n", res.Status, res.X, res.Y)
	// Output: optimal at [0.8944 0.4472] with y = [-1.2361]
}

// A solver keeps its analysis from one solve to the next, and each result warm-starts the next solve.
func ExampleSolver() {
	m := model.New()
	target, x := m.Param(0), m.Vars(2, 0, 1)
	m.Minimize(model.Sum(model.Square(model.Sub(x[0], target)), model.Square(x[1])))
	m.Equal(model.Sum(x...), 1)
	p := m.Problem()

	solver, err := nlp.NewSolver(nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, value := range []float64{0.2, 0.6, 2} {
		m.SetParam(target, value)
		res, err := solver.Solve(context.Background(), p)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.3f\n", res.X)
		p.WarmStart(res)
	}
	// Output:
	// [0.600 0.400]
	// [0.800 0.200]
	// [1.000 0.000]
}

// Stop as soon as the objective is good enough.
func ExampleSettings_progress() {
	m := model.New()
	m.Minimize(m.Free(1)[0].Minus(3).Pow(4))
	res, err := nlp.Solve(context.Background(), m.Problem(), &nlp.Settings{
		Progress: func(it nlp.Iteration) bool { return it.Objective > 0.1 },
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v after %d iterations, at %.3f\n", res.Status, res.Iterations, res.Objective)
	// Output: interrupted after 2 iterations, at 0.012
}

// How the solution moves with the right-hand side of a constraint.
func ExampleResult_Sensitivity() {
	m := model.New()
	x := m.Free(2)
	m.Minimize(model.Sum(model.Square(x[0]), model.Square(x[1]).Times(3)))
	m.AtLeast(model.Sum(x...), 4)
	res, err := nlp.Solve(context.Background(), m.Problem(), nil)
	if err != nil {
		log.Fatal(err)
	}
	tangent, err := res.Sensitivity(context.Background(), &nlp.Perturbation{ConstraintLower: []float64{1}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("x = %.3f, dx = %.3f, dy = %.3f\n", res.X, tangent.X, tangent.Y)
	// Output: x = [3.000 1.000], dx = [0.750 0.250], dy = [1.500]
}
