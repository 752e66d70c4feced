package model_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
	"github.com/saddle/saddle/sparse"
)

// A least-squares fit of a cooling curve to made-up readings, with the covariance of its parameters.
func Example_curveFit() {
	minutes := []float64{0, 2, 4, 6, 9, 12, 16, 20, 25, 30, 40, 50}
	degrees := []float64{90.3, 80.4, 73.1, 65.7, 57.9, 50.6, 43.9, 37.8, 33.4, 29.2, 25.3, 22.6}

	m := model.New()
	room, excess, rate := m.Var(0, 50), m.Var(0, 100), m.Var(0, 1)
	m.SetStart(excess, 50)
	m.SetStart(rate, 0.1)
	var squares model.Expr
	for i, t := range minutes {
		residual := model.Sum(room, model.Mul(excess, model.Exp(rate.Times(-t)))).Minus(degrees[i])
		squares = model.Sum(squares, model.Square(residual))
		// A row without bounds costs the solver nothing, and puts the residual's gradient in the Jacobian.
		m.Between(residual, math.Inf(-1), math.Inf(1))
	}
	m.Minimize(squares)
	p := m.Problem()
	res, err := nlp.Solve(context.Background(), p, nil)
	if err != nil {
		log.Fatal(err)
	}

	// While no bound is active, the covariance is s²(JᵀJ)⁻¹, where s² estimates the readings' variance.
	j, err := sparse.NewCSR(p.JacobianPattern, nil)
	if err != nil {
		log.Fatal(err)
	}
	p.Jacobian(j.Values(), res.X)
	var normal, covariance mat.Dense
	normal.Mul(j.T(), j)
	if err := covariance.Inverse(&normal); err != nil {
		log.Fatal("the readings do not determine the parameters: ", err)
	}
	covariance.Scale(res.Objective/float64(len(minutes)-len(res.X)), &covariance)

	deviation := func(x model.Expr) float64 { return math.Sqrt(covariance.At(x.Index(), x.Index())) }
	fmt.Println(res.Status)
	fmt.Printf("room    %.2f ± %.2f\n", room.Value(res), deviation(room))
	fmt.Printf("excess  %.2f ± %.2f\n", excess.Value(res), deviation(excess))
	fmt.Printf("rate    %.4f ± %.4f\n", rate.Value(res), deviation(rate))
	fmt.Printf("room and rate correlate by %.2f\n", covariance.At(room.Index(), rate.Index())/(deviation(room)*deviation(rate)))
	// Output:
	// optimal
	// room    20.82 ± 0.38
	// excess  68.97 ± 0.40
	// rate    0.0696 ± 0.0011
	// room and rate correlate by 0.86
}
