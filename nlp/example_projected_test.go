package nlp_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/optimize/functions"

	"github.com/saddle/saddle/nlp"
)

// With a gradient, and no constraints but bounds, the default method is projected L-BFGS.
func Example_gradientOnly() {
	f := functions.ExtendedRosenbrock{}
	res, err := nlp.Solve(context.Background(), &nlp.Problem{
		Start:     []float64{-1.2, 1, -1.2},
		Upper:     []float64{0.5, 2, 2},
		Objective: f.Func,
		Gradient:  f.Grad,
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v by %v: x = %.3f, z₀ = %.3f\n", res.Status, res.Method, res.X, res.Z[0])
	// Output: optimal by projected-lbfgs: x = [0.500 0.257 0.066], z₀ = -2.485
}
