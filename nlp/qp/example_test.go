package qp_test

import (
	"context"
	"fmt"
	"log"

	"github.com/saddle/saddle/nlp/qp"
	"github.com/saddle/saddle/sparse"
)

// The point of the simplex that is nearest to (0.9, 0.5, −0.2).
func Example() {
	sum := sparse.NewBuilder(1, 3)
	for j := range 3 {
		sum.Add(0, j, 1)
	}
	a, err := sum.CSR()
	if err != nil {
		log.Fatal(err)
	}
	p := &qp.Problem{
		Shift: 1, G: []float64{-0.9, -0.5, 0.2}, // ½‖x‖² − targetᵀx
		A: a, ConstraintLower: []float64{1}, ConstraintUpper: []float64{1},
		Lower: []float64{0, 0, 0},
	}
	r, err := qp.Solve(context.Background(), p, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: x = %.2f, y = %.2f, z = %.2f\n%q\n", r.Status, r.X, r.Y, r.Z, r.BoundActivity)
	// Output:
	// optimal: x = [0.70 0.30 0.00], y = [-0.20], z = [0.00 0.00 0.40]
	// ["inactive" "inactive" "at lower"]
}

// A sequence of problems, each started from the last one's solution.
func ExampleWorkspace() {
	p := &qp.Problem{Shift: 1, G: []float64{-2, 0}, Lower: []float64{-1, -1}, Upper: []float64{1, 1}}
	var w qp.Workspace
	for range 3 {
		r, err := w.Solve(context.Background(), p, nil)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("x = %.1f, iterations: %d\n", r.X, r.Iterations)
		p.WarmStart(r)
		p.G[1] -= 0.3
	}
	// Output:
	// x = [1.0 0.0], iterations: 2
	// x = [1.0 0.3], iterations: 1
	// x = [1.0 0.6], iterations: 1
}
