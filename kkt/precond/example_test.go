package precond_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/saddle/saddle/kkt/precond"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// Poisson's equation on a square.
func Example() {
	const side = 100
	stencil := sparse.NewBuilder(side*side, side*side)
	for k := range side * side {
		stencil.Add(k, k, 4)
		if k%side > 0 {
			stencil.Add(k, k-1, -1)
		}
		if k >= side {
			stencil.Add(k, k-side, -1)
		}
	}
	a, err := stencil.Symmetric()
	if err != nil {
		log.Fatal(err)
	}
	ctx, x, b := context.Background(), make([]float64, side*side), slices.Repeat([]float64{1}, side*side)

	var p precond.Multigrid
	if err := p.Prepare(ctx, a); err != nil {
		log.Fatal(err)
	}
	result, err := krylov.CG(ctx, x, a, b, &krylov.Settings{Preconditioner: &p})

	fmt.Println(result.Status, "in", result.Iterations, "iterations", err)
	// Output: converged in 6 iterations <nil>
}
