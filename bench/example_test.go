package bench_test

import (
	"context"
	"fmt"
	"log"

	"github.com/saddle/saddle/bench"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/kkt/ldl"
)

func ExampleKKT() {
	sys, err := bench.Flow2D.System(10)
	if err != nil {
		log.Fatal(err)
	}
	mine := bench.Backend{Name: "mine", New: func() kkt.Solver {
		return kkt.NewLDL(&ldl.Settings{Ordering: ldl.NestedDissection}) // or any kkt.Solver
	}}
	results, err := bench.KKT(context.Background(), sys, append(bench.Backends(), mine), nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, r := range results { // or results.Write(os.Stdout, bench.Table)
		fmt.Println(r.Backend, r.Outcome)
	}
	// Output:
	// ldl solved
	// minres solved
	// lsmr solved
	// lsqr solved
	// mine solved
}

func ExampleNLP() {
	p, err := bench.Control2D.Problem(20)
	if err != nil {
		log.Fatal(err)
	}
	results, err := bench.NLP(context.Background(), p, nil, &bench.Settings{Repeats: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v, with objective %.4f\n", results[0].Outcome, results[0].Objective)
	// Output: solved, with objective 16.3480
}
