package mps_test

import (
	"context"
	"fmt"
	"log"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/mps"
)

func Example() {
	m, err := mps.ReadFile("testdata/plan.qps", nil)
	if err != nil {
		log.Fatal(err)
	}
	p := m.Problem()
	res, err := nlp.Solve(context.Background(), p, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %v = %.3f\n", res.Status, p.VariableNames, res.X)
	// Output: optimal: [CHAIRS TABLES] = [3.200 2.400]
}
