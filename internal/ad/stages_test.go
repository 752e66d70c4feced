package ad

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// shooting returns the defects of a random system of three states, which is integrated by some Euler steps between its
// nodes. The last variable is the step's length. Every third interval takes one step more, so that there are two families.
func shooting(g *Graph, seed uint64, intervals int) Functions {
	const states = 3
	f := Functions{Vars: states*(intervals+1) + 1, Objective: g.Const(0)}
	for k := range intervals {
		random := rand.New(rand.NewPCG(seed, 0))
		x := []Ref{Var(states * k), Var(states*k + 1), Var(states*k + 2)}
		for range 5 + k%3/2 {
			next := make([]Ref, states)
			for i := range x {
				rate := g.Binary(Mul, g.Unary([]Op{Sin, Tanh, Cos}[random.IntN(3)], x[random.IntN(states)]), x[random.IntN(states)])
				next[i] = g.Binary(Add, x[i], g.Binary(Mul, rate, Var(f.Vars-1)))
			}
			x = next
		}
		for i := range x {
			f.Constraints = append(f.Constraints, g.Binary(Sub, Var(states*(k+1)+i), x[i]))
		}
		f.Objective = g.Binary(Add, f.Objective, g.Binary(Mul, x[0], g.Binary(Mul, x[1], Var(states*(k+1)))))
	}
	return f
}

// matrices returns the entries of the Jacobian and the Hessian, with or without circuits.
func matrices(g *Graph, f Functions, circuits bool, x, y []float64) (p *Program, j, h []float64) {
	p = Compile(g, f, Settings{MaxNonzeros: DefaultMaxNonzeros})
	if !circuits {
		none := func() *stages { return nil }
		p.jacobianStages, p.hessianStages = none, none
	}
	e := p.NewEvaluator(new([]float64))
	j, h = make([]float64, p.jacobian.pattern.NNZ()), make([]float64, p.hessianPattern.NNZ())
	e.jacobianValues(j, x)
	e.hessianValues(h, x, 0.7, y)
	return p, j, h
}

func TestCircuitsAgreeWithSparseAlgebra(t *testing.T) {
	for seed := range uint64(20) {
		var g Graph
		f, random := shooting(&g, seed, 12+int(seed)), rand.New(rand.NewPCG(seed, 1))
		x, y := make([]float64, f.Vars), make([]float64, len(f.Constraints))
		for _, v := range [...][]float64{x, y} {
			for k := range v {
				v[k] = random.Float64() - 0.5
			}
		}
		p, j, h := matrices(&g, f, true, x, y)
		if p.jacobianStages() == nil || p.hessianStages() == nil {
			t.Fatalf("seed %d: the stages were not found", seed)
		}
		_, wantJ, wantH := matrices(&g, f, false, x, y)
		if !floats.EqualApprox(j, wantJ, 1e-13) || !floats.EqualApprox(h, wantH, 1e-13) {
			t.Errorf("seed %d: J is off by %g, and H by %g", seed, floats.Distance(j, wantJ, 1), floats.Distance(h, wantH, 1))
		}
	}
}

// Each row is w² where x > 0 and else x², for a long w that has √x in it.
func TestCircuitsYieldToABranchNotTaken(t *testing.T) {
	const n = 8
	var g Graph
	f, x, y := Functions{Vars: n, Objective: None}, make([]float64, n), make([]float64, n)
	for k := range n {
		w := g.Unary(Sqrt, Var(k))
		for range 2 * maxSize {
			w = g.Unary(Sin, w)
		}
		f.Constraints = append(f.Constraints, g.If(g.Binary(Less, g.Const(0), Var(k)), g.Unary(Square, w), g.Unary(Square, Var(k))))
		x[k], y[k] = float64(k)-2.5, 1
	}
	p, j, h := matrices(&g, f, true, x, y)
	if p.jacobianStages() == nil || j[0] != -5 || h[0] != -2 || math.IsNaN(floats.Sum(j)+floats.Sum(h)) {
		t.Errorf("J is %v, and H is %v", j, h)
	}
}

func TestALoneStageHasNoCircuit(t *testing.T) {
	var g Graph
	p := Compile(&g, shooting(&g, 0, 1), Settings{MaxNonzeros: DefaultMaxNonzeros})
	if p.jacobianStages() != nil || p.hessianStages() != nil {
		t.Error("a circuit would run on one lane")
	}
}
