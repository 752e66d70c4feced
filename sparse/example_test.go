package sparse_test

import (
	"fmt"
	"log"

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
