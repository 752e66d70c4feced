package nlp_test

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/sparse"
)

// asProducts replaces a dense Jacobian of n columns by its products.
func asProducts(r *nlp.Residuals, n int) {
	jacobian, a := r.Jacobian, mat.NewDense(r.Count, n, nil)
	var at []float64
	multiply := func(dst, x, v []float64, by mat.Matrix) {
		if !slices.Equal(at, x) {
			at = slices.Clone(x)
			a.Zero()
			jacobian(a.RawMatrix().Data, x)
		}
		mat.NewVecDense(len(dst), dst).MulVec(by, mat.NewVecDense(len(v), v))
	}
	r.Jacobian = nil
	r.JacobianProduct = func(dst, x, v []float64) { multiply(dst, x, v, a) }
	r.JacobianTransProduct = func(dst, x, w []float64) { multiply(dst, x, w, a.T()) }
}

// disguise poses a fit in the variables origin + unit·x, with its residuals times height. Any Jacobian must be dense.
func disguise(p *nlp.Problem, origin, unit []float64, height float64) {
	own := func(x []float64) []float64 {
		x = slices.Clone(x)
		for j := range x {
			x[j] = (x[j] - origin[j]) / unit[j]
		}
		return x
	}
	for j, x := range p.Start {
		p.Start[j] = origin[j] + unit[j]*x
	}
	values, jacobian := p.Residuals.Values, p.Residuals.Jacobian
	p.Residuals.Values = func(r, x []float64) {
		values(r, own(x))
		floats.Scale(height, r)
	}
	if jacobian != nil {
		p.Residuals.Jacobian = func(entries, x []float64) {
			jacobian(entries, own(x))
			for k := range entries {
				entries[k] *= height / unit[k%len(x)]
			}
		}
	}
}

// peakFit is a Gaussian on a level, with 60 noisy points. Its parameters are the height, the centre, the width and the level.
func peakFit() *nlp.Problem {
	const k = 60
	random := rand.New(rand.NewPCG(3, 4))
	at, data := floats.Span(make([]float64, k), -5, 5), make([]float64, k)
	for i, u := range at {
		data[i] = 5*math.Exp(-(u-0.3)*(u-0.3)/2) + 1 + 0.05*random.NormFloat64()
	}
	return &nlp.Problem{Start: []float64{3, -0.5, 1.7, 0.5}, Residuals: &nlp.Residuals{
		Count: k,
		Values: func(r, x []float64) {
			for i, u := range at {
				z := (u - x[1]) / x[2]
				r[i] = x[0]*math.Exp(-z*z/2) + x[3] - data[i]
			}
		},
		Jacobian: func(values, x []float64) {
			for i, u := range at {
				z := (u - x[1]) / x[2]
				e := math.Exp(-z * z / 2)
				copy(values[4*i:], []float64{e, x[0] * e * z / x[2], x[0] * e * z * z / x[2], 1})
			}
		},
	}}
}

// asSum returns a fit with a dense Jacobian as an ordinary problem, from the definitions of the losses.
func asSum(p *nlp.Problem) *nlp.Problem {
	fit, q := *p.Residuals, *p
	scale := cmp.Or(fit.LossScale, 1)
	cost := func(i int, r float64) float64 {
		if fit.Weights != nil {
			r *= math.Sqrt(fit.Weights[i])
		}
		u := math.Abs(r) / scale
		return scale * scale * map[nlp.Loss]float64{
			nlp.SquaredLoss: u * u,
			nlp.HuberLoss:   min(u, 1) * (2*u - min(u, 1)),
			nlp.SoftL1Loss:  2 * (math.Hypot(1, u) - 1),
			nlp.CauchyLoss:  math.Log(1 + u*u),
			nlp.TukeyLoss:   (1 - math.Pow(max(0, 1-u*u), 3)) / 3,
		}[fit.Loss]
	}
	q.Residuals = nil
	q.Objective = func(x []float64) (sum float64) {
		r := make([]float64, fit.Count)
		fit.Values(r, x)
		for i, v := range r {
			sum += cost(i, v)
		}
		return sum
	}
	return &q
}

// fitted returns the result of a fit that must reach a solution, with or without verifying it.
func fitted(t *testing.T, p *nlp.Problem, s *nlp.Settings) *nlp.Result {
	t.Helper()
	r, err := nlp.Solve(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != nlp.Optimal && r.Status != nlp.Acceptable {
		t.Fatalf("%v at %v after %v: %v", r.Status, r.Objective, r.Attempts, r.Reason)
	}
	return r
}

func deviations(t *testing.T, r *nlp.Result, variables ...int) []float64 {
	t.Helper()
	covariance, err := r.Covariance(t.Context(), variables...)
	if err != nil {
		t.Fatal(err)
	}
	roots := make([]float64, covariance.SymmetricDim())
	for j := range roots {
		roots[j] = math.Sqrt(covariance.At(j, j))
	}
	return roots
}

// Each kind of fit, in each form and on each back end, must agree with the same sum as an ordinary objective.
func TestFitsAgreeWithTheirSums(t *testing.T) {
	withOutliers := func(loss nlp.Loss) func(*nlp.Problem) {
		return func(p *nlp.Problem) {
			values := p.Residuals.Values
			p.Residuals.Values = func(r, x []float64) {
				values(r, x)
				r[7], r[31], r[32] = r[7]-9, r[31]+4, r[32]+6
			}
			p.Residuals.Loss, p.Residuals.LossScale = loss, 0.1
			if loss == nlp.TukeyLoss {
				p.Start, p.Residuals.LossScale = []float64{4.8, 0.2, 1.1, 0.9}, 0.5
			}
		}
	}
	area := func(p *nlp.Problem) {
		p.Constraints = func(c, x []float64) { c[0] = x[0] * x[2] }
		p.Jacobian = func(values, x []float64) { values[0], values[2] = x[2], x[0] }
		p.ConstraintUpper = []float64{2.5}
	}
	inf := math.Inf(1)
	kinds := map[string]func(*nlp.Problem){
		"plain": func(*nlp.Problem) {},
		"weights": func(p *nlp.Problem) {
			for i := range p.Residuals.Count {
				p.Residuals.Weights = append(p.Residuals.Weights, float64(i%4))
			}
		},
		"Huber": withOutliers(nlp.HuberLoss), "soft L1": withOutliers(nlp.SoftL1Loss),
		"Cauchy": withOutliers(nlp.CauchyLoss), "Tukey": withOutliers(nlp.TukeyLoss),
		"bounds": func(p *nlp.Problem) { p.Lower, p.Upper = []float64{0, -inf, 0.1, 0}, []float64{4.5, inf, inf, inf} },
		"fixed": func(p *nlp.Problem) {
			p.Lower, p.Upper = []float64{-inf, -inf, -inf, 1.2}, []float64{inf, inf, inf, 1.2}
		},
		"inequality": area,
		"equality":   func(p *nlp.Problem) { area(p); p.ConstraintLower = p.ConstraintUpper },
	}
	forms := map[string]func(*nlp.Problem, *nlp.Settings){
		"entries":     func(*nlp.Problem, *nlp.Settings) {},
		"differences": func(p *nlp.Problem, _ *nlp.Settings) { p.Residuals.Jacobian, p.Jacobian = nil, nil },
		"products":    func(p *nlp.Problem, _ *nlp.Settings) { asProducts(p.Residuals, 4) },
		"products, MINRES": func(p *nlp.Problem, s *nlp.Settings) {
			asProducts(p.Residuals, 4)
			s.KKT = kkt.NewMINRES(nil)
		},
		"LSMR":   func(_ *nlp.Problem, s *nlp.Settings) { s.KKT = kkt.NewLSMR(nil) },
		"LSQR":   func(_ *nlp.Problem, s *nlp.Settings) { s.KKT = kkt.NewLSQR(nil) },
		"MINRES": func(_ *nlp.Problem, s *nlp.Settings) { s.KKT = kkt.NewMINRES(nil) },
		"NPSQP":  func(_ *nlp.Problem, s *nlp.Settings) { s.Method = nlp.NPSQP },
		"Trust":  func(_ *nlp.Problem, s *nlp.Settings) { s.Method = nlp.Trust },
		"BFGS":   func(_ *nlp.Problem, s *nlp.Settings) { s.Hessian = nlp.BFGS },
	}
	for kind, pose := range kinds {
		p := peakFit()
		pose(p)
		want, spread := fitted(t, asSum(p), nil), deviations(t, fitted(t, p, nil))
		for form, choose := range forms {
			t.Run(kind+"/"+form, func(t *testing.T) {
				p, s := peakFit(), new(nlp.Settings)
				pose(p)
				choose(p, s)
				got := fitted(t, p, s)
				if !floats.EqualApprox(got.X, want.X, 1e-6) || !floats.EqualApprox(got.Y, want.Y, 1e-5) || got.Iterations > 80 {
					t.Errorf("%v and %v after %d iterations, want %v and %v", got.X, got.Y, got.Iterations, want.X, want.Y)
				}
				wantNear(t, "the objective", got.Objective, want.Objective, 1e-7)
				if own := deviations(t, got); !floats.EqualApprox(own, spread, 1e-6) {
					t.Errorf("the deviations are %v, and by default %v", own, spread)
				}
			})
		}
	}
}

func TestAFitIsTheSameInAnyUnitsAndFromAnyOrigin(t *testing.T) {
	plain := fitted(t, peakFit(), nil)
	spread := deviations(t, plain)
	for _, c := range []struct {
		origin, unit []float64
		height       float64
	}{
		{[]float64{0, 1.7e9, 0, 0}, []float64{1, 60, 60, 1}, 1},
		{[]float64{0, 2.46e6, 0, 1e4}, []float64{1, 1, 1, 1}, 1},
		{[]float64{0, 5e-7, 0, 0}, []float64{1e-12, 1e-9, 1e-9, 1e-12}, 1e-12},
		{[]float64{0, 1.7e12, 0, 0}, []float64{1e8, 6e4, 6e4, 1e8}, 1e8},
		{[]float64{0, 0, 0, 0}, []float64{1e7, 1e-7, 1e3, 1e-4}, 1e-5},
	} {
		for _, jacobian := range []bool{true, false} {
			p := peakFit()
			if !jacobian {
				p.Residuals.Jacobian = nil
			}
			disguise(p, c.origin, c.unit, c.height)
			r := fitted(t, p, nil)
			for j, deviation := range deviations(t, r) {
				x := (r.X[j] - c.origin[j]) / c.unit[j]
				if math.Abs(x-plain.X[j]) > 1e-6 || math.Abs(deviation/c.unit[j]/spread[j]-1) > 1e-5 || r.Iterations > 50 {
					t.Errorf("%v, Jacobian %v: parameter %d is %v ± %v after %d iterations, want %v ± %v",
						c, jacobian, j, x, deviation/c.unit[j], r.Iterations, plain.X[j], spread[j])
				}
			}
		}
	}
}

// lineFit is a + b·t, through points that are 10 apart.
func lineFit(origin float64) (p *nlp.Problem, at, data []float64) {
	random := rand.New(rand.NewPCG(5, 6))
	for i := range 40 {
		at, data = append(at, origin+10*float64(i)), append(data, 2+0.3*float64(i)+random.NormFloat64())
	}
	return &nlp.Problem{Start: make([]float64, 2), Residuals: &nlp.Residuals{
		Count: len(at),
		Values: func(r, x []float64) {
			for i := range r {
				r[i] = x[0] + x[1]*at[i] - data[i]
			}
		},
		Jacobian: func(values, _ []float64) {
			for i := range at {
				values[2*i], values[2*i+1] = 1, at[i]
			}
		},
	}}, at, data
}

func TestCovarianceOfALine(t *testing.T) {
	for _, origin := range []float64{0, 2020, 2.46e6, 1.7e9} {
		p, at, data := lineFit(origin)
		k, mean := float64(len(at)), stat.Mean(at, nil)
		spread := (k - 1) * stat.Variance(at, nil)
		slope := (k - 1) * stat.Covariance(at, data, nil) / spread
		variance := ((k-1)*stat.Variance(data, nil) - slope*slope*spread) / (k - 2)
		for _, known := range []bool{false, true} {
			if known {
				p.Residuals.KnownVariance, p.Residuals.Weights, variance = true, slices.Repeat([]float64{4}, len(at)), 0.25
			}
			r := fitted(t, p, nil)
			got, err := r.Covariance(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			for k, ratio := range []float64{
				r.X[1] / slope, got.At(1, 1) * spread / variance, -got.At(0, 1) * spread / (mean * variance),
				got.At(0, 0) / (variance * (1/k + mean*mean/spread)),
			} {
				if !(math.Abs(ratio-1) <= 1e-5) {
					t.Errorf("from %v, known %v: figure %d is %v times the right one", origin, known, k, ratio)
				}
			}
		}
	}
}

// A constraint, or a bound, must leave the covariance that eliminating a parameter does.
func TestCovarianceFollowsTheActiveConstraints(t *testing.T) {
	eliminate := func(first func(rest []float64) float64) *nlp.Problem {
		p := peakFit()
		values := p.Residuals.Values
		p.Start, p.Residuals.Jacobian = p.Start[1:], nil
		p.Residuals.Values = func(r, x []float64) { values(r, append([]float64{first(x)}, x...)) }
		return p
	}
	bounded, constrained := peakFit(), peakFit()
	bounded.Upper = []float64{4.5, 100, 100, 100}
	constrained.Constraints = func(c, x []float64) { c[0], c[1] = x[0]*x[2], x[3] }
	constrained.ConstraintUpper = []float64{4, 50}
	for name, pair := range map[string][2]*nlp.Problem{
		"bound":      {bounded, eliminate(func([]float64) float64 { return 4.5 })},
		"constraint": {constrained, eliminate(func(x []float64) float64 { return 4 / x[1] })},
	} {
		got, want := deviations(t, fitted(t, pair[0], nil)), deviations(t, fitted(t, pair[1], nil))
		if !floats.EqualApprox(got[1:], want, 1e-7) || (got[0] == 0) != (name == "bound") {
			t.Errorf("%s: %v, want %v after the first", name, got, want)
		}
	}
}

// Over many seeded sets of data with outliers, the stated deviation must be the scatter of the estimates.
func TestARobustFitStatesItsScatter(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for _, loss := range []nlp.Loss{nlp.HuberLoss, nlp.SoftL1Loss, nlp.CauchyLoss, nlp.TukeyLoss} {
		var estimates, stated []float64
		for range 150 {
			data := make([]float64, 100)
			for i := range data {
				data[i] = random.NormFloat64() * []float64{1, 1, 1, 1, 1, 1, 1, 1, 1, 30}[i%10]
			}
			r := fitted(t, &nlp.Problem{Start: []float64{0.5}, Residuals: &nlp.Residuals{
				Count: len(data), Loss: loss, LossScale: map[bool]float64{false: 1.5, true: 4}[loss == nlp.TukeyLoss],
				Values: func(r, x []float64) {
					copy(r, data)
					floats.AddConst(-x[0], r)
				},
			}}, nil)
			estimates, stated = append(estimates, r.X[0]), append(stated, deviations(t, r)[0])
		}
		if ratio := stat.Mean(stated, nil) / stat.StdDev(estimates, nil); math.Abs(ratio-1) > 0.2 {
			t.Errorf("%v: the stated deviation is %v times the scatter", loss, ratio)
		}
	}
}

// chain has positions whose successive distances are measured, through a sine, and every tenth of which is measured itself if it is anchored.
func chain(n int, anchored bool) (p *nlp.Problem, a *sparse.CSR) {
	random := rand.New(rand.NewPCG(9, 10))
	b := sparse.NewBuilder(n-1+n/10, n)
	for i := range n - 1 {
		b.Add(i, i, -1)
		b.Add(i, i+1, 1)
	}
	for i := range n / 10 {
		if anchored {
			b.Add(n-1+i, 10*i, 1)
		}
	}
	a, _ = b.CSR()
	k, _ := a.Dims()
	truth, data := make([]float64, n), make([]float64, k)
	for j := range truth {
		truth[j] = math.Sin(float64(j) / 7)
	}
	a.MulVecTo(data, truth)
	for i := range data {
		data[i] = math.Sinh(data[i]) + 0.01*random.NormFloat64()
	}
	slopes := func(x []float64) []float64 {
		u := make([]float64, k)
		a.MulVecTo(u, x)
		for i := range u {
			u[i] = math.Cosh(u[i])
		}
		return u
	}
	return &nlp.Problem{Start: make([]float64, n), Residuals: &nlp.Residuals{
		Count: k, JacobianPattern: a.Pattern(),
		Values: func(r, x []float64) {
			a.MulVecTo(r, x)
			for i := range r {
				r[i] = math.Sinh(r[i]) - data[i]
			}
		},
		Jacobian: func(values, x []float64) {
			start, _ := a.Pattern().Raw()
			for i, slope := range slopes(x) {
				floats.ScaleTo(values[start[i]:start[i+1]], slope, a.Values()[start[i]:start[i+1]])
			}
		},
		JacobianProduct: func(dst, x, v []float64) {
			a.MulVecTo(dst, v)
			floats.Mul(dst, slopes(x))
		},
		JacobianTransProduct: func(dst, x, w []float64) {
			scaled := slopes(x)
			floats.Mul(scaled, w)
			a.MulTransVecTo(dst, scaled)
		},
	}}, a
}

func TestALargeSparseFit(t *testing.T) {
	const n = 1000
	p, a := chain(n, true)
	if wrong, err := nlp.CheckDerivatives(t.Context(), p, &nlp.CheckSettings{Variables: []int{0, 5, 999}}); len(wrong) > 0 || err != nil {
		t.Fatal(wrong, err)
	}
	want := solved(t, p, nil)

	// The normal equations are tridiagonal, and well conditioned.
	entries, _ := sparse.NewCSR(a.Pattern(), nil)
	p.Residuals.Jacobian(entries.Values(), want.X)
	normal, column := mat.NewSymBandDense(n, 1, nil), make([]float64, n)
	for i := range p.Residuals.Count {
		index, values := entries.Row(i)
		for s, j := range index {
			for u, k := range index[s:] {
				normal.SetSymBand(int(j), int(k), normal.At(int(j), int(k))+values[s]*values[s+u])
			}
		}
	}
	var factors mat.BandCholesky
	var inverse mat.VecDense
	column[505] = 1
	if !factors.Factorize(normal) || factors.SolveVecTo(&inverse, mat.NewVecDense(n, column)) != nil {
		t.Fatal("the normal equations are singular")
	}
	variance := want.Objective / float64(p.Residuals.Count-n)

	for form, strip := range map[string]func(*nlp.Residuals){
		"entries":     func(*nlp.Residuals) {},
		"products":    func(r *nlp.Residuals) { r.Jacobian, r.JacobianPattern = nil, nil },
		"differences": func(r *nlp.Residuals) { r.Jacobian, r.JacobianProduct, r.JacobianTransProduct = nil, nil, nil },
	} {
		p, _ := chain(n, true)
		strip(p.Residuals)
		r := solved(t, p, nil)
		if !floats.EqualApprox(r.X, want.X, 1e-7) || r.Iterations > 20 || r.Counts.Functions > 300 {
			t.Errorf("%s: %v after %d iterations and %d evaluations, want %v", form, r.Objective, r.Iterations, r.Counts.Functions, want.Objective)
		}
		got, err := r.Covariance(t.Context(), 505, 507)
		if err != nil {
			t.Fatal(form, err)
		}
		wantNear(t, form+": a variance", got.At(0, 0)/(variance*inverse.AtVec(505)), 1, 1e-6)
		wantNear(t, form+": a covariance", got.At(0, 1)/(variance*inverse.AtVec(507)), 1, 1e-6)
	}
}

// Holding one position, by a bound or by a row, must leave the others the covariance that fixing it does.
func TestALargeCovarianceFollowsTheActiveConstraints(t *testing.T) {
	const n, held = 1000, 504
	pose := func(lower, upper float64) *nlp.Problem {
		p, _ := chain(n, true)
		p.Lower, p.Upper = slices.Repeat([]float64{-9}, n), slices.Repeat([]float64{9}, n)
		p.Lower[held], p.Upper[held] = lower, upper
		return p
	}
	want := deviations(t, fitted(t, pose(-0.5, -0.5), nil), held-1, held, held+2)
	byRow := func(products bool) *nlp.Problem {
		p := pose(-9, 9)
		p.Constraints, p.ConstraintUpper = func(c, x []float64) { c[0] = math.Exp(x[held]) }, []float64{math.Exp(-0.5)}
		p.Jacobian = func(values, x []float64) { values[held] = math.Exp(x[held]) }
		if products {
			p.Residuals.Jacobian = nil
		}
		return p
	}
	for name, p := range map[string]*nlp.Problem{"bound": pose(-9, -0.5), "row": byRow(false), "row and products": byRow(true)} {
		if got := deviations(t, fitted(t, p, nil), held-1, held, held+2); !floats.EqualApprox(got, want, 1e-6) {
			t.Errorf("%s: %v, want %v", name, got, want)
		}
	}
}

func TestUndeterminedParametersAreNamed(t *testing.T) {
	for _, jacobian := range []bool{true, false} {
		// Only the product of the first two parameters counts.
		p := &nlp.Problem{Start: []float64{1, 2, 0}, VariableNames: []string{"gain", "area", "level"}, Residuals: &nlp.Residuals{
			Count: 9,
			Values: func(r, x []float64) {
				for i := range r {
					r[i] = x[0]*x[1]*float64(i) + x[2] - math.Sqrt(float64(i))
				}
			},
		}}
		if jacobian {
			p.Residuals.Jacobian = func(values, x []float64) {
				for i := range 9 {
					copy(values[3*i:], []float64{x[1] * float64(i), x[0] * float64(i), 1})
				}
			}
		}
		r := fitted(t, p, nil)
		if _, err := r.Covariance(t.Context()); !errors.Is(err, nlp.ErrUndetermined) || !strings.Contains(err.Error(), "gain, area can move") {
			t.Errorf("Jacobian %v: %v", jacobian, err)
		}
		wantNear(t, "the level's deviation", deviations(t, r, 2)[0], math.Sqrt(r.Objective/7*(1.0/9+16.0/60)), 1e-8)
	}

	floating, _ := chain(1000, false)
	if _, err := fitted(t, floating, nil).Covariance(t.Context(), 3); !errors.Is(err, nlp.ErrUndetermined) {
		t.Errorf("a chain without an anchor: %v", err)
	}
	floating.Residuals.Jacobian = nil
	if _, err := fitted(t, floating, nil).Covariance(t.Context(), 3); !errors.Is(err, nlp.ErrUndetermined) {
		t.Errorf("the same, by products: %v", err)
	}
	exact := &nlp.Problem{Start: []float64{1}, Residuals: &nlp.Residuals{Count: 1, Values: func(r, x []float64) { r[0] = x[0]*x[0] - 2 }}}
	if _, err := fitted(t, exact, nil).Covariance(t.Context()); !errors.Is(err, nlp.ErrUndetermined) {
		t.Errorf("as many parameters as residuals: %v", err)
	}
}

// Gauss and Newton's matrix is never indefinite, and so cannot itself show that the start is a maximum.
func TestAFitLeavesAMaximum(t *testing.T) {
	r := fitted(t, &nlp.Problem{Start: []float64{0}, Residuals: &nlp.Residuals{
		Count:    2,
		Values:   func(r, x []float64) { r[0], r[1] = x[0], 1-x[0]*x[0] },
		Jacobian: func(values, x []float64) { values[0], values[1] = 1, -2*x[0] },
	}}, nil)
	wantNear(t, "the sum", r.Objective, 0.75, 1e-12)
}

func TestBadResidualsAreRefused(t *testing.T) {
	for cause, spoil := range map[string]func(*nlp.Problem){
		"also an Objective": func(p *nlp.Problem) { p.Objective = floats.Sum },
		"Maximize":          func(p *nlp.Problem) { p.Maximize = true },
		"no Start":          func(p *nlp.Problem) { p.Start = nil },
		"Count is 0":        func(p *nlp.Problem) { p.Residuals.Count = 0 },
		"no Residuals.Val":  func(p *nlp.Problem) { p.Residuals.Values = nil },
		"only one of":       func(p *nlp.Problem) { p.Residuals.JacobianProduct = func(_, _, _ []float64) {} },
		"has length 1":      func(p *nlp.Problem) { p.Residuals.Weights = []float64{1} },
		"Weights[0] is -1":  func(p *nlp.Problem) { p.Residuals.Weights = slices.Repeat([]float64{-1}, 60) },
		"no loss":           func(p *nlp.Problem) { p.Residuals.Loss = 9 },
		"LossScale is NaN":  func(p *nlp.Problem) { p.Residuals.LossScale = math.NaN() },
		"not 60 × 4":        func(p *nlp.Problem) { p.Residuals.JacobianPattern, _ = sparse.NewPattern(1, 4, []int{0, 0}, nil) },
	} {
		p := peakFit()
		spoil(p)
		if _, err := nlp.Solve(t.Context(), p, nil); !errors.Is(err, nlp.ErrProblem) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if _, err := fitted(t, peakFit(), nil).Covariance(t.Context(), 4); !errors.Is(err, nlp.ErrProblem) {
		t.Errorf("a variable out of range: %v", err)
	}
	if _, err := solved(t, namedHS071(), nil).Covariance(t.Context()); !errors.Is(err, nlp.ErrProblem) {
		t.Errorf("no residuals: %v", err)
	}

	p := peakFit()
	values := p.Residuals.Values
	p.Residuals.Values = func(r, x []float64) { values(r, x); r[17] = math.NaN() }
	if r, err := nlp.Solve(t.Context(), p, nil); err != nil || r.Status != nlp.Failed || !strings.Contains(r.Reason.Error(), "r[17]") {
		t.Errorf("a missing datum: %+v, %v", r, err)
	}
	p.Residuals.Weights = slices.Repeat([]float64{1}, 60)
	p.Residuals.Weights[17] = 0
	solved(t, p, nil)
}

func TestTheCheckerFindsAWrongResidual(t *testing.T) {
	p := peakFit()
	jacobian := p.Residuals.Jacobian
	p.Residuals.Jacobian = func(values, x []float64) { jacobian(values, x); values[4*30+2] *= 2 }
	wrong, err := nlp.CheckDerivatives(t.Context(), p, nil)
	if err != nil || len(wrong) != 1 || !strings.HasPrefix(wrong[0].String(), "Residuals.Jacobian: ∂r[30]/∂x[2]") {
		t.Errorf("%v, %v", wrong, err)
	}
}

// A smoothing of noisy data has residuals that stay large, and a damping that falls to nothing. Its normal
// equations have a condition of about 1,500 at any size, so that a step needs some hundred iterations.
func TestProductsSolveAFitAtTheRateOfItsNormalEquations(t *testing.T) {
	const n, stiffness = 3000, 10
	rng := rand.New(rand.NewPCG(3, 4))
	data := make([]float64, n)
	for i := range data {
		data[i] = math.Exp(math.Sin(float64(i)/500)) + 0.1*rng.NormFloat64()
	}
	differences := func(dst, v []float64) {
		for i := range dst {
			dst[i] = stiffness * (v[i+1] - v[i])
		}
	}
	r := fitted(t, &nlp.Problem{Start: make([]float64, n), Residuals: &nlp.Residuals{
		Count: 2*n - 1,
		Values: func(r, x []float64) {
			for i, datum := range data {
				r[i] = math.Exp(x[i]) - datum
			}
			differences(r[n:], x)
		},
		JacobianProduct: func(dst, x, v []float64) {
			for i := range x {
				dst[i] = math.Exp(x[i]) * v[i]
			}
			differences(dst[n:], v)
		},
		JacobianTransProduct: func(dst, x, w []float64) {
			for i := range x {
				dst[i] = math.Exp(x[i]) * w[i]
			}
			for i, weight := range w[n:] {
				dst[i] -= stiffness * weight
				dst[i+1] += stiffness * weight
			}
		},
	}}, nil)
	if counts := r.Counts; counts.LinearIterations > 200*counts.Solves {
		t.Errorf("%d solves took %d iterations", counts.Solves, counts.LinearIterations)
	}
}
