package nlp_test

// The tests of the papers' formulas replay a solve. They take from its log only what a paper
// leaves free, such as a step's length, and work out the rest in dense arithmetic.

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

type vector []float64

// plus returns v + t·w.
func (v vector) plus(t float64, w vector) vector {
	return floats.AddScaledTo(make(vector, len(v)), v, t, w)
}
func (v vector) times(t float64) vector { return floats.ScaleTo(make(vector, len(v)), t, v) }
func (v vector) dot(w vector) float64   { return floats.Dot(v, w) }
func (v vector) norm() float64          { return floats.Norm(v, 2) }
func (v vector) largest() float64       { return floats.Norm(v, math.Inf(1)) }

// A state is a point of a problem with equalities only, and its multipliers.
type state struct {
	p           *nlp.Problem
	x, y        vector
	f           float64
	g, c, gradL vector
}

func newState(p *nlp.Problem, x, y vector) *state {
	s := &state{p: p, x: x, y: y, f: p.Objective(x), g: make(vector, len(x)), c: make(vector, len(y)), gradL: make(vector, len(x))}
	p.Gradient(s.g, x)
	p.Constraints(s.c, x)
	p.JacobianTransProduct(s.gradL, x, y)
	s.c, s.gradL = s.c.plus(-1, p.ConstraintLower), s.g.plus(-1, s.gradL)
	return s
}

// residual returns ‖F‖∞.
func (s *state) residual() float64 { return max(s.gradL.largest(), s.c.largest()) }

func (s *state) jacobianTimes(v vector) vector {
	product := make(vector, len(s.y))
	s.p.JacobianProduct(product, s.x, v)
	return product
}

// hessianTimes returns (∇²(weight·f − yᵀc) + ρI)v.
func (s *state) hessianTimes(weight float64, y vector, rho float64, v vector) vector {
	product := make(vector, len(v))
	s.p.HessianProduct(product, s.x, weight, y, v)
	return product.plus(rho, v)
}

// newton solves [H + ρI, Jᵀ; J, −δI](dx, −dy) = −(a, b), where H is the Hessian of weight·f − yᵀc.
func (s *state) newton(weight float64, y vector, rho, delta float64, a, b vector) (dx, dy vector) {
	n, size := len(a), len(a)+len(b)
	k := mat.NewDense(size, size, nil)
	for j := range n {
		e := make(vector, n)
		e[j] = 1
		column := append(s.hessianTimes(weight, y, rho, e), s.jacobianTimes(e)...)
		k.SetRow(j, column)
		k.SetCol(j, column)
	}
	for i := n; i < size; i++ {
		k.Set(i, i, -delta)
	}
	step := make(vector, size)
	_ = mat.NewVecDense(size, step).SolveVec(k, mat.NewVecDense(size, slices.Concat(a, b))) // it only warns of the condition
	return step[:n].times(-1), step[n:]
}

// startState returns the problem's start, with RegSQP's least-squares multipliers.
func startState(p *nlp.Problem) *state {
	s := newState(p, p.Start, make(vector, len(p.ConstraintLower)))
	_, y := s.newton(0, s.y, 1, 1e-14, s.g, s.y)
	return newState(p, p.Start, y)
}

// A replay hands out the iterations of an unscaled solve.
type replay struct {
	*testing.T
	log       []nlp.Iteration
	evaluated []vector
}

// tried reports whether the solve evaluated the objective within the given distance of x.
func (r *replay) tried(x vector, distance float64) bool {
	return slices.ContainsFunc(r.evaluated, func(v vector) bool { return v.plus(-1, x).norm() <= distance })
}

// next returns the next iteration, unless the log has ended or rounding begins to steer the solve.
func (r *replay) next(s *state) (it nlp.Iteration, ok bool) {
	if len(r.log) == 0 || s.residual() < 1e-6 || s.residual() > 1e6 {
		return it, false
	}
	it, r.log = r.log[0], r.log[1:]
	return it, true
}

// same fails unless a logged value is the paper's.
func (r *replay) same(it nlp.Iteration, what string, got, want float64) {
	r.Helper()
	if !(math.Abs(got-want) <= 1e-4*math.Abs(want)) {
		r.Fatalf("iteration %d: %s is %.10g, want %.10g", it.Number, what, got, want)
	}
}

// holds fails unless the condition is true.
func (r *replay) holds(it nlp.Iteration, what string, condition bool) {
	r.Helper()
	if !condition {
		r.Fatalf("iteration %d fails %s: %+v", it.Number, what, it)
	}
}

// A census counts how often replays met each branch of an algorithm.
type census map[string]int

func (c census) note(branch string, met bool) {
	c[branch] += 0
	if met {
		c[branch]++
	}
}

// replayAll replays solves of several problems from random starts, and fails if a branch was never met.
func replayAll(t *testing.T, s nlp.Settings, follow func(*replay, *state, census)) {
	seen := census{}
	for seed := range uint64(80) {
		random := rand.New(rand.NewPCG(seed, 1))
		p := []func() *nlp.Problem{hockSchittkowski77, wavyValley, twoCubics, steepCircle}[seed%4]()
		for j := range p.Start {
			p.Start[j] = 1.5 * random.NormFloat64()
		}
		r := &replay{T: t}
		s.NoScaling, s.MaxIterations, s.Progress = true, 25, func(it nlp.Iteration) bool {
			it.X = slices.Clone(it.X)
			if it.Number > 0 {
				r.log = append(r.log, it)
			}
			return true
		}
		watched := *p
		watched.Objective = func(x []float64) float64 {
			r.evaluated = append(r.evaluated, slices.Clone(x))
			return p.Objective(x)
		}
		if _, err := nlp.Solve(t.Context(), &watched, &s); err != nil {
			t.Fatal(err)
		}
		follow(r, startState(p), seen)
	}
	for branch, count := range seen {
		if count == 0 {
			t.Errorf("no solve met %s", branch)
		}
	}
}

// wavyValley is nonconvex on its constraint.
func wavyValley() *nlp.Problem {
	m := model.New()
	x := m.Free(3)
	m.Minimize(model.Sum(model.Cos(x[0].Times(3)), model.Sqrt(squaredNorm(x...).Plus(0.1)), model.Sin(model.Mul(x[1], x[2]))))
	m.Equal(model.Sum(x[0], x[1], model.Sin(x[2])), 1)
	return m.Problem()
}

// twoCubics is Hock and Schittkowski's problem 39.
func twoCubics() *nlp.Problem {
	m := model.New()
	x := m.Free(4)
	m.Minimize(model.Neg(x[0]))
	m.Equal(model.Sub(x[1], model.Sum(x[0].Pow(3), model.Square(x[2]))), 0)
	m.Equal(model.Sub(model.Square(x[0]), model.Sum(x[1], model.Square(x[3]))), 0)
	return m.Problem()
}

// steepCircle has so large a multiplier that feasibility lags under the first penalties.
func steepCircle() *nlp.Problem {
	m := model.New()
	x := m.Free(2)
	m.Minimize(squaredNorm(x[0].Minus(4), x[1].Minus(3)).Times(10))
	m.Equal(squaredNorm(x...).Times(0.3), 0.3)
	return m.Problem()
}
