package qn_test

import (
	"fmt"
	"log"

	"github.com/saddle/saddle/qn"
)

func Example() {
	b, err := qn.NewLBFGS(2, &qn.Settings{Memory: 4})
	if err != nil {
		log.Fatal(err)
	}
	b.Update([]float64{1, 0}, []float64{2, 0}) // a step, and the change of gradient along it
	b.Update([]float64{0, 1}, []float64{0, 8})

	gradient, step := []float64{4, 4}, make([]float64, 2)
	b.InverseMulVecTo(step, gradient)
	fmt.Printf("%.2f\n", step)
	// Output: [2.00 0.50]
}

func ExampleFactors() {
	b, err := qn.NewLSR1(2, nil)
	if err != nil {
		log.Fatal(err)
	}
	b.Update([]float64{1, 0}, []float64{-3, 0})
	f := b.Factors()
	fmt.Println(f.Diagonal, f.Signs, f.Vectors[0]*f.Vectors[0])
	// Output: [1 1] [-1] 4
}
