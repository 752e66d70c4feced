package nlp_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/saddle/saddle/nlp"
)

func ExampleResiduals() {
	ctx := context.Background()
	t, y := []float64{0, 1, 2, 3, 4, 6, 8}, []float64{5.1, 3.6, 2.8, 2.0, 1.4, 0.85, 0.42}
	decay := func(r, x []float64) {
		for i := range r {
			r[i] = x[0]*math.Exp(-x[1]*t[i]) - y[i]
		}
	}
	p := &nlp.Problem{Start: []float64{1, 1}, Residuals: &nlp.Residuals{Count: len(t), Values: decay}}
	res, err := nlp.Solve(ctx, p, nil)
	if err != nil {
		log.Fatal(err)
	}
	cov, err := res.Covariance(ctx)
	if err != nil {
		log.Fatal(err) // the fit has failed, or the data do not determine it
	}
	fmt.Printf("%v: rate %.4f ± %.4f\n", res.Status, res.X[1], math.Sqrt(cov.At(1, 1)))
	// Output:
	// optimal: rate 0.3103 ± 0.0078
}
