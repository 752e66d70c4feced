package sparse_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/sparse"
)

func ExampleBuilder() {
	b := sparse.NewBuilder(3, 3)
	b.Add(0, 0, 2)
	b.Add(1, 1, 3)
	b.Add(2, 0, 1) // and so (0, 2)
	b.Add(2, 1, 1)
	a, err := b.Symmetric()
	if err != nil {
		log.Fatal(err)
	}
	y := make([]float64, 3)
	a.MulVecTo(y, []float64{1, 2, 3})
	fmt.Println(y)
	// Output: [5 9 3]
}

// Coordinates in any order, with repeats, become a pattern and a place for each one's value.
func ExampleCompress() {
	p, slot, err := sparse.Compress(2, 3, []int{1, 0, 1, 1}, []int{2, 1, 0, 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(p.Row(0), p.Row(1), slot)
	// Output: [1] [0 2] [2 0 1 2]
}

// The Galerkin product PᵀAP of a multigrid method is symmetric only up to rounding.
func ExampleProduct() {
	a, _ := sparse.FromMatrix(mat.NewDense(3, 3, []float64{2, -1, 0, -1, 2, -1, 0, -1, 2}))
	p, _ := sparse.FromMatrix(mat.NewDense(3, 2, []float64{1, 0, 0.3, 0.7, 0, 1}))
	ap, err := sparse.Product(a, p)
	if err != nil {
		log.Fatal(err)
	}
	galerkin, err := sparse.Product(p.Transpose(), ap)
	if err != nil {
		log.Fatal(err)
	}
	coarse, err := galerkin.SymmetricWithin(1e-12)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", coarse.Values())
	// Output: [1.58 -0.58 1.58]
}

// K − σM for several shifts σ, on one pattern.
func ExampleSum() {
	k, _ := sparse.FromMatrix(mat.NewDense(2, 2, []float64{0, 1, 1, 0}))
	m, _ := sparse.FromMatrix(mat.NewDiagDense(2, []float64{1, 2}))
	shifted, err := sparse.Sum(1, k, -1, m)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(shifted.Values())
	if err := sparse.SumTo(shifted, 1, k, -10, m); err != nil {
		log.Fatal(err)
	}
	fmt.Println(shifted.Values())
	// Output:
	// [-1 1 1 -2]
	// [-10 1 1 -20]
}

// The normal equations of an interior method change their diagonal at every iteration.
func ExampleGram() {
	a, _ := sparse.FromMatrix(mat.NewDense(2, 3, []float64{1, 1, 0, 0, 2, 1}))
	gram, err := sparse.NewGram(a.Pattern())
	if err != nil {
		log.Fatal(err)
	}
	for _, d := range [][]float64{{1, 1, 1}, {1, 10, 100}} {
		normal, err := gram.Compute(a, d)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(normal.Values())
	}
	// Output:
	// [2 2 5]
	// [11 20 140]
}

func ExampleSymmetricBlocks() {
	h := mat.NewDiagDense(2, []float64{4, 5})
	j, _ := sparse.FromMatrix(mat.NewDense(1, 2, []float64{1, 2}))
	k, err := sparse.SymmetricBlocks([][]mat.Matrix{
		{h},
		{j, nil},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(mat.Formatted(k))
	// Output:
	// ⎡4  0  1⎤
	// ⎢0  5  2⎥
	// ⎣1  2  0⎦
}

func ExampleCSR_SymmetricWithin() {
	a, _ := sparse.FromMatrix(mat.NewDense(2, 2, []float64{2, 0.30000000000000004, 0.3, 1}))
	_, err := a.Symmetric()
	fmt.Println(err)
	_, err = a.SymmetricWithin(1e-12)
	fmt.Println(err)
	// Output:
	// sparse: matrix is not symmetric: (0, 1) is 0.30000000000000004, and (1, 0) is 0.3
	// <nil>
}
