package ldl_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/krylov"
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
		err = f.FactorizeAtMost(ctx, a, 1)
		if !errors.Is(err, ldl.ErrTooManyNegative) {
			fmt.Println(shift, f.Inertia(), err)
			break
		}
	}
	// Output: 1.6 2 positive, 1 negative, 0 zero <nil>
}

// chain returns the stiffness matrix of n masses in a row, joined by unit springs to each other and to two walls.
func chain(n int) *sparse.Symmetric {
	entries := sparse.NewBuilder(n, n)
	for i := range n {
		entries.Add(i, i, 2)
		if i > 0 {
			entries.Add(i, i-1, -1)
		}
	}
	a, err := entries.Symmetric()
	if err != nil {
		log.Fatal(err)
	}
	return a
}

// The inner masses of a chain are eliminated, and leave a system in its two ends.
func ExampleSchur() {
	s, err := ldl.NewSchur(context.Background(), chain(5), []int{0, 4}, nil)
	if err != nil {
		log.Fatal(err)
	}
	var c mat.SymDense
	b, g, x := []float64{0, 0, 2, 0, 0}, make([]float64, 2), make([]float64, 5)
	if err := errors.Join(s.ComplementTo(&c), s.CondenseTo(g, b)); err != nil {
		log.Fatal(err)
	}
	var ends mat.VecDense
	if err := ends.SolveVec(&c, mat.NewVecDense(2, g)); err != nil {
		log.Fatal(err)
	}
	if err := s.ExpandTo(x, ends.RawVector().Data, b); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n%.2f\n", mat.Formatted(&c), x)
	// Output:
	// ⎡ 1.25  -0.25⎤
	// ⎣-0.25   1.25⎦
	// [1.00 2.00 3.00 2.00 1.00]
}

// If the matrix is a precision matrix, these are the variances, and the covariances of neighbours.
func ExampleFactorization_SelectedInverseTo() {
	a := chain(3)
	f, err := ldl.Factorize(a, nil)
	if err != nil {
		log.Fatal(err)
	}
	variances := make([]float64, 3)
	if err := f.SelectedInverseTo(context.Background(), variances, a); err != nil { // f has its own copy of a
		log.Fatal(err)
	}
	fmt.Printf("%.2f %.2f\n", variances, a.At(1, 0))
	// Output: [0.75 1.00 0.75] 0.50
}

// How far do the ends of a chain move under a load on one mass?
func ExampleFactorization_SolveSparseTo() {
	f, err := ldl.Factorize(chain(999), nil)
	if err != nil {
		log.Fatal(err)
	}
	x := make([]float64, 2)
	if err := f.SolveSparseTo(x, []int{0, 998}, []float64{1}, []int{249}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", x)
	// Output: [0.75 0.25]
}

// The factors of one indefinite matrix precondition MINRES for another that is near it.
func ExampleFactorization_AbsInverse() {
	a := chain(1000)
	a.Values()[0] = -2
	f, err := ldl.Factorize(a, nil)
	if err != nil {
		log.Fatal(err)
	}
	preconditioner, err := f.AbsInverse()
	if err != nil {
		log.Fatal(err)
	}
	a.Values()[0] = -3
	x, b := make([]float64, 1000), make([]float64, 1000)
	b[500] = 1
	result, err := krylov.MINRES(context.Background(), x, a, b, &krylov.Settings{Preconditioner: preconditioner})
	fmt.Println(result.Iterations <= 4, err)
	// Output: true <nil>
}
