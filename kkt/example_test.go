package kkt_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/sparse"
)

// The same system goes to a direct back end and to an iterative one.
func Example() {
	ctx := context.Background()
	rows := sparse.NewBuilder(1, 2)
	rows.Add(0, 0, 1)
	rows.Add(0, 1, 1)
	j, err := rows.CSR()
	if err != nil {
		log.Fatal(err)
	}
	sys := &kkt.System{J: j, SigmaX: []float64{2, 2}}
	u, v := make([]float64, 2), make([]float64, 1)
	for _, solver := range []kkt.Solver{kkt.NewLDL(nil), kkt.NewLSMR(nil)} {
		if err := solver.Prepare(ctx, sys); err != nil {
			log.Fatal(err)
		}
		if _, err := solver.Solve(ctx, u, v, []float64{5, 7}, []float64{3}, kkt.Accuracy{}); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.3f %.3f\n", u, v)
	}
	// Output:
	// [1.000 2.000] [3.000]
	// [1.000 2.000] [3.000]
}

// A whole solver on package kkt alone: stabilized Newton steps that minimize x₀ + x₁ on the
// circle ‖x‖² = 2. It starts with the multiplier of the maximum, and inertia correction turns it away.
func Example_solver() {
	ctx := context.Background()
	pattern, err := sparse.NewPattern(1, 2, []int{0, 2}, []int{0, 1})
	if err != nil {
		log.Fatal(err)
	}
	j, err := sparse.NewCSR(pattern, nil)
	if err != nil {
		log.Fatal(err)
	}
	x, y := []float64{1, -1.2}, 0.5
	u, v := make([]float64, 2), make([]float64, 1)

	backend := kkt.NewLDL(nil)
	var corrector kkt.Corrector
	for range 100 {
		a := []float64{2*y*x[0] - 1, 2*y*x[1] - 1} // −∇L
		b := []float64{2 - x[0]*x[0] - x[1]*x[1]}  // −c
		residual := math.Hypot(math.Hypot(a[0], a[1]), b[0])
		if residual < 1e-10 {
			break
		}
		copy(j.Values(), []float64{2 * x[0], 2 * x[1]})
		sys := kkt.System{J: j, SigmaX: []float64{-2 * y, -2 * y}, Delta: min(0.1, residual)}
		if _, err := corrector.Solve(ctx, backend, &sys, u, v, a, b, kkt.Accuracy{}); err != nil {
			log.Fatal(err)
		}
		step := min(1, 0.5/math.Hypot(u[0], u[1]))
		x[0], x[1], y = x[0]+step*u[0], x[1]+step*u[1], y-step*v[0]
	}
	fmt.Printf("x = %.6f, y = %.6f\n", x, y)
	// Output: x = [-1.000000 -1.000000], y = -0.500000
}
