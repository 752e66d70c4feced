package nlp_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/sparse"
)

func TestCheckDerivativesNamesTheWrongEntries(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(p *nlp.Problem, right nlp.Problem)
		want  []string
	}{
		"nothing": {func(*nlp.Problem, nlp.Problem) {}, nil},
		"gradient": {func(p *nlp.Problem, right nlp.Problem) {
			p.Gradient = func(g, x []float64) { right.Gradient(g, x); g[2] *= 1.0001; g[3] = math.NaN() }
		}, []string{"Gradient ∂f/∂v[2]", "Gradient ∂f/∂v[3]"}},
		"Jacobian": {func(p *nlp.Problem, right nlp.Problem) {
			p.Jacobian = func(v, x []float64) { right.Jacobian(v, x); v[5] = -v[5] }
		}, []string{"Jacobian ∂sphere/∂v[1]"}},
		"Jacobian's pattern": {func(p *nlp.Problem, _ nlp.Problem) {
			p.Jacobian = nil
			p.JacobianPattern, _ = sparse.NewPattern(2, 4, []int{0, 3, 7}, []int{0, 1, 3, 0, 1, 2, 3})
		}, []string{"JacobianPattern ∂volume/∂v[2]"}},
		"products": {func(p *nlp.Problem, right nlp.Problem) {
			p.JacobianProduct = func(dst, x, v []float64) { right.JacobianProduct(dst, x, v); dst[0] += v[1] }
			p.JacobianTransProduct = func(dst, x, w []float64) { right.JacobianTransProduct(dst, x, w); dst[3] += w[1] }
		}, []string{"JacobianProduct ∂volume/∂v[1]", "JacobianTransProduct ∂sphere/∂v[3]"}},
		"Hessian": {func(p *nlp.Problem, right nlp.Problem) {
			p.Hessian = func(v, x []float64, w float64, y []float64) { right.Hessian(v, x, w, y); v[1] += w; v[4] += y[1] }
		}, []string{"Hessian ∂²f/∂v[1]∂v[0]", "Hessian ∂²sphere/∂v[2]∂v[1]"}},
		"Hessian's pattern": {func(p *nlp.Problem, right nlp.Problem) {
			p.HessianPattern, _ = sparse.NewPattern(4, 4, []int{0, 1, 3, 6, 9}, []int{0, 0, 1, 0, 1, 2, 0, 1, 2})
			all := make([]float64, 10)
			p.Hessian = func(v, x []float64, w float64, y []float64) { right.Hessian(all, x, w, y); copy(v, all) }
		}, []string{"HessianPattern ∂²sphere/∂v[3]∂v[3]"}},
		"Hessian's product": {func(p *nlp.Problem, right nlp.Problem) {
			p.HessianProduct = func(dst, x []float64, w float64, y, v []float64) {
				right.HessianProduct(dst, x, w, y, v)
				dst[0] += y[0] * v[2]
			}
		}, []string{"HessianProduct ∂²volume/∂v[0]∂v[2]"}},
	} {
		p := namedHS071()
		c.spoil(p, *p)
		found, err := nlp.CheckDerivatives(t.Context(), p, nil)
		var got []string
		for _, m := range found {
			got = append(got, m.Field+" "+m.Entry)
		}
		if err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v and %v, want %q", name, found, err, c.want)
		}
	}
}

func TestCheckDerivativesSettings(t *testing.T) {
	p := namedHS071()
	p.Gradient = func(g, _ []float64) { clear(g) }
	for want, s := range map[int]*nlp.CheckSettings{4: nil, 3: {MaxMismatches: 3}, 1: {Variables: []int{2}}} {
		if found, err := nlp.CheckDerivatives(t.Context(), p, s); err != nil || len(found) != want {
			t.Errorf("%+v: got %v and %v", s, found, err)
		}
	}
	for _, s := range []*nlp.CheckSettings{{X: []float64{1}}, {Variables: []int{4}}, {Tolerance: -1}} {
		if _, err := nlp.CheckDerivatives(t.Context(), p, s); !errors.Is(err, nlp.ErrSettings) {
			t.Errorf("%+v: got %v", s, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := nlp.CheckDerivatives(ctx, p, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("after cancellation: %v", err)
	}
	p.Objective = func([]float64) float64 { return math.NaN() }
	if _, err := nlp.CheckDerivatives(t.Context(), p, nil); !errors.Is(err, nlp.ErrProblem) {
		t.Errorf("where undefined: %v", err)
	}
}
