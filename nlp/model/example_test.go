package model_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// Hock and Schittkowski's problem 71.
func Example() {
	m := model.New()
	x := m.Vars(4, 1, 5) // four variables in [1, 5]
	m.Minimize(model.Sum(model.Mul(x[0], x[3], model.Sum(x[0], x[1], x[2])), x[2]))
	product := m.AtLeast(model.Mul(x...), 25)
	m.Equal(model.Sum(x[0].Pow(2), x[1].Pow(2), x[2].Pow(2), x[3].Pow(2)), 40)

	res, err := nlp.Solve(context.Background(), m.Problem(), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.4f at %.3f\n", res.Status, res.Objective, model.Values(res, x))
	fmt.Printf("the product's multiplier is %.4f\n", product.Multiplier(res))
	// Output:
	// optimal 17.0140 at [1.000 4.743 3.821 1.379]
	// the product's multiplier is 0.5523
}

// The largest can that a sheet of metal makes, for two sizes of sheet.
func ExampleModel_Param() {
	ctx := context.Background()
	m := model.New()
	r, h := m.Var(0.1, 100), m.Var(0.1, 100)
	sheet := m.Param(600)
	area := model.Mul(r, model.Sum(r, h)).Times(2 * math.Pi)
	m.Maximize(model.Mul(r, r, h).Times(math.Pi))
	m.AtMost(model.Sub(area, sheet), 0)

	p := m.Problem()
	for _, size := range []float64{600, 660} {
		m.SetParam(sheet, size)
		res, err := nlp.Solve(ctx, p, nil)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("area %.0f holds %.1f\n", area.Value(res), res.Objective)
		p.WarmStart(res)
	}
	// Output:
	// area 600 holds 1128.4
	// area 660 holds 1301.8
}

func ExampleModel_Sensitivity() {
	ctx := context.Background()
	m := model.New()
	x := m.Free(2)
	price := m.Param(2)
	m.Minimize(model.Sum(model.Mul(price, x[0].Pow(2)), x[1].Pow(2)))
	m.Equal(model.Sum(x...), 3)

	res, err := nlp.Solve(ctx, m.Problem(), nil)
	if err != nil {
		log.Fatal(err)
	}
	d, err := m.Sensitivity(ctx, res, price)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("x₀ = %.4f moves by %.4f, and the cost by %.4f\n", x[0].Value(res), d.Value(x[0]), d.Objective)
	// Output: x₀ = 1.0000 moves by -0.3333, and the cost by 1.0000
}

// Names show up where a solve has something to report.
func ExampleConstraint_Named() {
	m := model.New()
	x := m.Vars(2, 0, 1)
	m.Name("output", x...)
	m.AtLeast(model.Sum(x...), 3).Named("demand")

	res, err := nlp.Solve(context.Background(), m.Problem(), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Status, res.Violations[0].Name)
	// Output: infeasible demand
}

func ExampleCall() {
	// The entropy of mixing, a·log(a/b).
	mixing := func(gradient, hessian, x []float64) float64 {
		a, b := x[0], x[1]
		if a <= 0 || b <= 0 {
			return math.NaN() // the solver shortens its step
		}
		gradient[0], gradient[1] = math.Log(a/b)+1, -a/b
		hessian[0], hessian[1], hessian[2] = 1/a, -1/b, a/(b*b) // aa, ba, bb
		return a * math.Log(a/b)
	}
	m := model.New()
	x := m.Free(2)
	m.Minimize(model.Sum(model.Call(mixing, x[0].Plus(3), model.Exp(x[1])), x[1].Pow(2)))

	res, err := nlp.Solve(context.Background(), m.Problem(), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at %.4f\n", res.Status, model.Values(res, x))
	// Output:
	// optimal at [-2.5361 0.2320]
}
