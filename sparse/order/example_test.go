package order_test

import (
	"context"
	"fmt"
	"log"

	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/order"
)

func ExampleMinimumFill() {
	// An arrow that points the wrong way: row 0 meets every other row.
	b := sparse.NewBuilder(5, 5)
	for i := range 5 {
		b.Add(i, 0, 1)
	}
	a, err := b.Symmetric()
	if err != nil {
		log.Fatal(err)
	}

	perm, err := order.MinimumFill(context.Background(), a.Pattern(), nil)
	if err != nil {
		log.Fatal(err)
	}
	ordered, _ := order.Predict(context.Background(), a.Pattern(), perm, nil)
	natural, _ := order.Predict(context.Background(), a.Pattern(), []int{0, 1, 2, 3, 4}, nil)
	fmt.Println(ordered.NNZ, "entries in L, down from", natural.NNZ)
	// Output: 9 entries in L, down from 15
}

func ExampleMatch() {
	b := sparse.NewBuilder(3, 3)
	b.Add(0, 0, 1e-8)
	b.Add(1, 1, 4)
	b.Add(2, 0, 100) // a constraint, with nothing on its diagonal
	a, err := b.Symmetric()
	if err != nil {
		log.Fatal(err)
	}

	m, err := order.Match(context.Background(), a)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.2f\n", m.Partner, m.Scale)
	// Output: [2 -1 0] [0.10 0.50 0.10]
}
