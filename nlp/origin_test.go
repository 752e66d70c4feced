package nlp_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// The data are exact, so the step's place is known, whatever the calendar.
func TestAFitFindsItsPlaceFromAnyOrigin(t *testing.T) {
	for _, origin := range []float64{0, 2e3, -4e5, 1.8e9} {
		for _, hessian := range []nlp.Hessian{nlp.Exact, nlp.BFGS} {
			t.Run(fmt.Sprint(origin, "/", hessian), func(t *testing.T) {
				const height, place, width = 3, 4, 6
				m := model.New()
				x := m.Free(3)
				startAt(m, x, 2, origin, 9)
				var residuals []model.Expr
				for at := -30.0; at <= 30; at += 2 {
					fit := model.Mul(x[0], model.Tanh(model.Div(x[1].Minus(origin+at), x[2])))
					residuals = append(residuals, fit.Minus(height*math.Tanh((place-at)/width)))
				}
				m.Minimize(squaredNorm(residuals...))
				res, err := nlp.Solve(t.Context(), m.Problem(), &nlp.Settings{Hessian: hessian})
				if err != nil || res.Status != nlp.Optimal && res.Status != nlp.Acceptable {
					t.Fatal(res.Status, res.Reason, err)
				}
				wantNear(t, "the place", res.X[1]-origin, place, 1e-5)
			})
		}
	}
}

// On the circle, xy is greatest at the start. No guise may make that pass for a minimum.
func TestNoGuiseMakesAMaximumOptimal(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 13))
		g := randomStack(random)
		p := newPoser(random, g)
		x, y := p.variable(-5, 5, 1), p.variable(-5, 5, 1)
		p.row(squaredNorm(x, y), 2, 2)
		res, err := nlp.Solve(t.Context(), p.minimize(model.Mul(x, y)), nil)
		if err != nil {
			t.Fatal(err)
		}
		if product := model.Mul(x, y).Value(res); math.Abs(product+1) > 1e-5 {
			t.Errorf("seed %d, %+v: %v at xy = %g", seed, g, res.Status, product)
		}
	}
}

// An expiring context ends once it has been asked so many times.
type expiring struct {
	context.Context
	left int
}

func (c *expiring) Err() error {
	c.left--
	if c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestACancelledSolveClaimsNothingThatItHasNotVerified(t *testing.T) {
	for _, method := range generalMethods {
		for patience, status := 0, nlp.Interrupted; status == nlp.Interrupted; patience++ {
			m := model.New()
			x := m.Free(2)
			startAt(m, x, 0, 3) // on the axis through the maximum
			m.Minimize(x[1])
			m.Equal(squaredNorm(x[0].Times(2), x[1]), 4)
			res, err := nlp.Solve(&expiring{context.Background(), patience}, m.Problem(), &nlp.Settings{Method: method})
			if err != nil {
				t.Fatal(err)
			}
			status = res.Status
			if status != nlp.Interrupted && (status != nlp.Optimal || math.Abs(res.Objective+2) > 1e-6) {
				t.Errorf("%v, cancelled after %d: %v at %g", method, patience, status, res.Objective)
			}
		}
	}
}

// The roots of sin x are π apart, and Newton's own step from near an extremum leads past many of them.
func TestASquareSystemKeepsToANearbyRoot(t *testing.T) {
	for _, offset := range []float64{0.5, 1e-1, 1e-2, 1e-4} {
		m := model.New()
		x := m.Free(2)
		startAt(m, x, math.Pi/2+offset, 0)
		m.Equal(model.Sin(x[0]), 0)
		m.Equal(model.Sub(x[1], model.Cos(x[0])), 0)
		wantNear(t, "x", solveTo(t, nlp.Optimal, m.Problem(), nil).X[0], math.Pi, 1e-6)
	}
}

// Near 10⁹, neighbouring values of x are 10⁻⁷ apart, and their slopes 10⁵.
func TestASlopeThatRoundingKeepsLargeIsOnlyAcceptable(t *testing.T) {
	m := model.New()
	x := variableAt(m, 1e9, -infinity, infinity)
	m.Minimize(model.Square(x.Minus(1e9).Times(1e6).Minus(1e6 / 3.0)))
	res := solveTo(t, nlp.Acceptable, m.Problem(), nil)
	wantNear(t, "x", res.X[0]-1e9, 1.0/3, 1e-6)
	if res.DualError < 1e-3 {
		t.Errorf("the dual error is given as %g", res.DualError)
	}
}
