package ampl_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
)

func Example() {
	m, err := ampl.ReadFile("testdata/can.nl", nil)
	if err != nil {
		log.Fatal(err)
	}
	p := m.Problem()
	res, err := nlp.Solve(context.Background(), p, nil)
	if err != nil {
		log.Fatal(err)
	}
	var sol strings.Builder
	if err := m.WriteSolution(&sol, "solved by saddle", res); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.2f\n", p.VariableNames, res.X)
	fmt.Println(strings.Contains(sol.String(), "objno 0 0"))
	// Output:
	// [radius height] [5.00 14.10]
	// true
}

func ExampleError() {
	_, err := ampl.Read(strings.NewReader("g3 1 1 0\n 2000000000 1 1 0 0\n"), nil)
	fmt.Println(err)
	// Output: ampl: line 2: the header declares 2000000000 variables, more than a file of 29 bytes can hold
}
