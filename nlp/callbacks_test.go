package nlp_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp"
)

// accumulating is the point of the unit disc nearest to (2, 1), with callbacks that only add to their destinations.
func accumulating() *nlp.Problem {
	return &nlp.Problem{
		Start: []float64{-3, 2}, ConstraintUpper: []float64{1},
		Objective:            func(x []float64) float64 { return (x[0]-2)*(x[0]-2) + (x[1]-1)*(x[1]-1) },
		Gradient:             func(g, x []float64) { g[0] += 2 * (x[0] - 2); g[1] += 2 * (x[1] - 1) },
		Constraints:          func(c, x []float64) { c[0] += floats.Dot(x, x) },
		Jacobian:             func(j, x []float64) { floats.AddScaled(j, 2, x) },
		JacobianProduct:      func(dst, x, v []float64) { dst[0] += 2 * floats.Dot(x, v) },
		JacobianTransProduct: func(dst, x, w []float64) { floats.AddScaled(dst, 2*w[0], x) },
		Hessian: func(h, _ []float64, weight float64, y []float64) {
			floats.AddScaled(h, 2*(weight-y[0]), []float64{1, 0, 1})
		},
		HessianProduct: func(dst, _ []float64, weight float64, y, v []float64) { floats.AddScaled(dst, 2*(weight-y[0]), v) },
	}
}

func TestCallbacksMayAddToTheirDestinations(t *testing.T) {
	if wrong, err := nlp.CheckDerivatives(t.Context(), accumulating(), nil); err != nil || len(wrong) > 0 {
		t.Errorf("the checker gives %v and %v", wrong, err)
	}
	for name, drop := range map[string]func(*nlp.Problem){
		"entries":  func(*nlp.Problem) {},
		"products": func(p *nlp.Problem) { p.Jacobian, p.Hessian = nil, nil },
		"differences": func(p *nlp.Problem) {
			p.Gradient, p.Jacobian, p.JacobianProduct, p.JacobianTransProduct = nil, nil, nil, nil
		},
	} {
		p := accumulating()
		drop(p)
		r, err := nlp.Solve(t.Context(), p, &nlp.Settings{Method: nlp.Barrier})
		if err != nil || r.Status != nlp.Optimal {
			t.Fatalf("%s: got %+v and %v", name, r, err)
		}
		if !floats.EqualApprox(r.X, []float64{2 / math.Sqrt(5), 1 / math.Sqrt(5)}, 1e-6) || r.Iterations > 20 {
			t.Errorf("%s: x is %v after %d iterations", name, r.X, r.Iterations)
		}
	}
}

func TestUndefinedStartNamesItsCause(t *testing.T) {
	lastIsNaN := func(dst, _ []float64) { dst[len(dst)-1] = math.NaN() }
	for want, spoil := range map[string]func(*nlp.Problem){
		"the objective": func(p *nlp.Problem) { p.Objective = func([]float64) float64 { return math.Inf(-1) } },
		"disc":          func(p *nlp.Problem) { p.Constraints = lastIsNaN },
		"∂f/∂b":         func(p *nlp.Problem) { p.Gradient = lastIsNaN },
		"∂disc/∂b":      func(p *nlp.Problem) { p.Jacobian = lastIsNaN },
	} {
		p := accumulating()
		p.VariableNames, p.ConstraintNames = []string{"a", "b"}, []string{"disc"}
		spoil(p)
		r, err := nlp.Solve(t.Context(), p, nil)
		if err != nil || r.Status != nlp.Failed || !strings.HasSuffix(r.Reason.Error(), ": "+want+" is not finite") {
			t.Errorf("%s: got %+v and %v", want, r, err)
		}
	}
}

func TestZeroAndNilArguments(t *testing.T) {
	p := accumulating()
	p.WarmStart(nil)
	var solver nlp.Solver
	if r, err := solver.Solve(t.Context(), p); err != nil || r.Status != nlp.Optimal {
		t.Errorf("the zero Solver gives %+v and %v", r, err)
	}
	if _, err := nlp.Solve(t.Context(), p, &nlp.Settings{KKT: (*kkt.LDL)(nil)}); !errors.Is(err, nlp.ErrSettings) {
		t.Errorf("a nil back end gives %v", err)
	}
	if _, err := (*nlp.Result)(nil).Sensitivity(t.Context(), nil); !errors.Is(err, nlp.ErrSensitivity) {
		t.Errorf("a nil result gives %v", err)
	}
}

func TestSensitivityAfterABackendWithoutExactHessians(t *testing.T) {
	r, err := nlp.Solve(t.Context(), accumulating(), &nlp.Settings{KKT: kkt.NewLSMR(nil)})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := r.Sensitivity(t.Context(), nil); !errors.Is(err, nlp.ErrSensitivity) || !strings.Contains(err.Error(), "back end") {
		t.Errorf("got %v", err)
	}
}

func TestUndefinedRowWithoutBoundsCastsNoDoubt(t *testing.T) {
	r, err := nlp.Solve(t.Context(), &nlp.Problem{
		Start: []float64{1}, ConstraintUpper: []float64{math.Inf(1)},
		Objective:   func(x []float64) float64 { return (x[0] + 1) * (x[0] + 1) },
		Constraints: func(c, x []float64) { c[0] = math.Log(x[0]) },
	}, nil)
	if err != nil || r.Status != nlp.Optimal || math.Abs(r.X[0]+1) > 1e-7 {
		t.Errorf("got %+v and %v", r, err)
	}
}
