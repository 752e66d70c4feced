package ldl_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

func Example() {
	// The lower triangle of [2 0 1; 0 2 1; 1 1 0]: minimize x² + y² subject to x + y = 1.
	entries := sparse.NewBuilder(3, 3)
	entries.Add(0, 0, 2)
	entries.Add(1, 1, 2)
	entries.Add(2, 0, 1)
	entries.Add(2, 1, 1)
	a, err := entries.Symmetric()
	if err != nil {
		log.Fatal(err)
	}

	f, err := ldl.Factorize(a, nil)
	if err != nil {
		log.Fatal(err)
	}
	x := make([]float64, 3)
	if err := f.SolveTo(x, []float64{0, 0, 1}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(f.Inertia())
	fmt.Println(x)
	// Output:
	// 2 positive, 1 negative, 0 zero
	// [0.5 0.5 -1]
}

// An optimizer analyzes once, and shifts the Hessian until the matrix has one negative eigenvalue for each constraint.
func ExampleFactorization_FactorizeAtMost() {
	entries := sparse.NewBuilder(3, 3)
	entries.Add(0, 0, -3)
	entries.Add(1, 1, 1)
	entries.Add(2, 0, 1)
	entries.Add(2, 1, 1)
	a, err := entries.Symmetric()
	if err != nil {
		log.Fatal(err)
	}
	ctx, values := context.Background(), a.Values() // in the order of rows: the Hessian's diagonal comes first

	f, err := ldl.Analyze(ctx, a, &ldl.Settings{Threshold: 1e-8})
	if err != nil {
		log.Fatal(err)
	}
	for shift := 0.1; ; shift *= 4 {
		values[0], values[1] = -3+shift, 1+shift
		if err = f.FactorizeAtMost(ctx, a, 1); !errors.Is(err, ldl.ErrTooManyNegative) {
			fmt.Println(shift, f.Inertia(), err)
			break
		}
	}
	// Output: 1.6 2 positive, 1 negative, 0 zero <nil>
}
