package nlp_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/saddle/saddle/nlp"
)

// A problem needs no derivatives at all.
func ExampleSolve_finiteDifferences() {
	p := &nlp.Problem{
		Start:           []float64{1, 0},
		Objective:       func(x []float64) float64 { return x[0] + x[1] },
		Constraints:     func(c, x []float64) { c[0] = x[0]*x[0] + x[1]*x[1] },
		ConstraintUpper: []float64{2},
	}
	res, err := nlp.Solve(context.Background(), p, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.4f\n", res.Status, res.X)
	// Output: optimal [-1.0000 -1.0000]
}

func ExampleCheckDerivatives() {
	p := &nlp.Problem{
		Start:         []float64{1, 1},
		VariableNames: []string{"mass", "speed"},
		Objective:     func(x []float64) float64 { return x[0] * x[1] * x[1] / 2 },
		Gradient:      func(g, x []float64) { g[0], g[1] = x[1]*x[1]/2, x[0]*x[1]/2 },
	}
	wrong, err := nlp.CheckDerivatives(context.Background(), p, &nlp.CheckSettings{X: []float64{2, 3}})
	if err != nil {
		log.Fatal(err)
	}
	for _, m := range wrong {
		fmt.Println(m)
	}
	// Output: Gradient: ∂f/∂speed is 3, and differences give 6
}

func ExampleFromGonum() {
	f := functions.ExtendedRosenbrock{}
	p := nlp.FromGonum(optimize.Problem{Func: f.Func, Grad: f.Grad}, []float64{0, 0})
	p.Constraints = func(c, x []float64) { c[0] = x[0]*x[0] + x[1]*x[1] }
	p.ConstraintUpper = []float64{1}
	res, err := nlp.Solve(context.Background(), p, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.4f\n", res.Status, res.X)
	// Output: optimal [0.7864 0.6177]
}
