package model_test

import (
	"context"
	"fmt"
	"log"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// The data follow 2·exp(−t/2), but for one outlier.
func ExampleRobust() {
	times, data := []float64{0, 1, 2, 3, 4, 5, 6}, []float64{2, 1.213, 0.736, 5, 0.271, 0.164, 0.1}
	m := model.New()
	a, b, cost := m.Var(1, 10), m.Var(0, 10), model.Const(0)
	for k, t := range times {
		r := model.Mul(a, model.Exp(b.Times(-t))).Minus(data[k])
		cost = model.Sum(cost, model.Robust(nlp.CauchyLoss, 0.1, r))
	}
	m.Minimize(cost)
	res, err := nlp.Solve(context.Background(), m.Problem(), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: a = %.2f, b = %.2f\n", res.Status, a.Value(res), b.Value(res))
	// Output: optimal: a = 2.00, b = 0.50
}
