package krylov_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/krylov"
)

func Example() {
	ctx := context.Background()
	a := krylov.Func(3, func(dst, x []float64) { // symmetric and indefinite
		dst[0], dst[1], dst[2] = 2*x[0]+x[2], 2*x[1]+x[2], x[0]+x[1]
	})
	x := make([]float64, 3)
	result, err := krylov.MINRES(ctx, x, a, []float64{5, 7, 3}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.3f\n", result.Status, x)
	// Output: converged: [1.000 2.000 3.000]
}

func ExampleLSMR() {
	ctx := context.Background()
	a := krylov.FromMatrix(mat.NewDense(3, 2, []float64{1, 0, 1, 1, 1, 2}))
	x := make([]float64, 2)
	result, err := krylov.LSMR(ctx, x, a, []float64{1, 2, 4}, &krylov.Settings{
		Weight:  krylov.Diagonal{1, 1, 4}, // trust the last observation most
		Damping: 0.1,
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.3f\n", result.Status, x)
	// Output: least-squares solution: [0.810 1.570]
}

func ExampleWorkspace() {
	ctx := context.Background()
	a, x := krylov.Diagonal{1, 2, 4}, make([]float64, 3)
	var w krylov.Workspace
	for _, b := range [][]float64{{1, 2, 4}, {1, 2, 8}} {
		result, err := w.CG(ctx, x, &a, b, &krylov.Settings{Start: x}) // from the last solution
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.3f, iterations: %d\n", x, result.Iterations)
	}
	// Output:
	// [1.000 1.000 1.000], iterations: 3
	// [1.000 1.000 2.000], iterations: 1
}

func ExampleCG_negativeCurvature() {
	x := make([]float64, 2)
	result, err := krylov.CG(context.Background(), x, krylov.Diagonal{1, -2}, []float64{1, 1}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, result.Direction)
	// Output: negative curvature [0.5 0.5]
}

func ExampleCG_trustRegion() {
	ctx := context.Background()
	hessian, minusGradient := krylov.Diagonal{1, -2}, []float64{3, 4}
	step := make([]float64, 2)
	result, err := krylov.CG(ctx, step, hessian, minusGradient, &krylov.Settings{Radius: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.3f, indefinite: %v\n", result.Status, step, result.Indefinite)
	// Output: on the boundary: [1.200 1.600], indefinite: true
}

// The system is [G Jᵀ; J 0] with G = diag(1, 2) and J = [1 1], whose Schur complement is S = JG⁻¹Jᵀ = 1.5.
func ExampleGMRES() {
	a := krylov.FromMatrix(mat.NewDense(3, 3, []float64{1, 0, 1, 0, 2, 1, 1, 1, 0}))
	triangle := krylov.Func(3, func(dst, r []float64) { // solves with [G Jᵀ; 0 −S]
		dst[2] = -r[2] / 1.5
		dst[0], dst[1] = r[0]-dst[2], (r[1]-dst[2])/2
	})
	x := make([]float64, 3)
	result, err := krylov.GMRES(context.Background(), x, a, []float64{4, 7, 3}, &krylov.Settings{Preconditioner: triangle})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f, iterations: %d\n", x, result.Iterations)
	// Output: [1.000 2.000 3.000], iterations: 2
}
