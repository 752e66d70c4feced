package ad

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/saddle/saddle/nlp"
)

func TestTiesAndEdges(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct {
		op         Op
		a, b, want float64
	}{
		{Div, 525, 75, 7}, {Div, 49, 49, 1}, {Div, 3, 10, 0.3}, {Div, 3, inf, 0},
		{Mod, 49, 49, 0}, {Mod, 1, 0.1, 0.09999999999999995}, {Mod, -7, 2, -1}, {Mod, 7, inf, 7},
		{Round, 2.5, 0, 2}, {Round, -3.5, 0, -4}, {Round, 0.125, 2, 0.12}, {Round, 2.675, 2, 2.67}, {Round, 0.375, 2.9, 0.38},
		{Round, 250, -2, 200}, {Round, 350, -2, 400}, {Round, 50, -2, 0}, {Round, -50.5, -2, -100}, {Round, 9, -2, 0},
		{Round, 999.7, -1, 1000}, {Round, 0.1, 1e9, 0.1}, {Round, 1e300, -1e9, 0},
		{Trunc, 0.29, 2, 0.29}, {Trunc, -0.299, 2, -0.29}, {Trunc, -2.7, 0, -2}, {Trunc, 1299, -2, 1200},
		{Pow, 27, 1. / 3, 3}, {Pow, 1000, 1. / 3, 9.999999999999998}, {Pow, 10, -5, 1e-5}, {Pow, -1.1, 3, -1.3310000000000004},
		{SignPow, -3, 2, -9}, {SignPow, 0, 1.5, 0},
		{Min, 2, inf, 2}, {Max, -inf, 2, 2}, {Less, 2, inf, 1}, {LessEqual, 2, -inf, 0},
	} {
		// Each operand is in turn a number and a variable.
		for kinds := range 4 {
			var g Graph
			x, args := []float64{c.a, c.b}, [2]Ref{Var(0), Var(1)}
			for k := range args {
				if kinds>>k&1 != 0 || math.IsInf(x[k], 0) {
					args[k], x[k] = g.Const(x[k]), 0
				}
			}
			e := g.Binary(c.op, args[0], args[1])
			if got := g.At(x, nil).Value(e); got != c.want {
				t.Errorf("operation %d of %v and %v is %v, want %v", c.op, c.a, c.b, got, c.want)
			}
			if objective(&g, g.Binary(Equal, e, g.Const(c.want)), len(x)).Objective(x) != 1 {
				t.Errorf("a comparison does not see operation %d of %v and %v as %v", c.op, c.a, c.b, c.want)
			}
		}
	}
	for k := -20; k <= 22; k++ {
		if got := Fold1(Log10, math.Pow10(k)); got != float64(k) {
			t.Errorf("log10 of 1e%d is %v", k, got)
		}
	}
	if got := Fold1(Neg, inf); got != -inf {
		t.Errorf("−∞ is %v", got)
	}
}

func objective(g *Graph, f Ref, vars int) *nlp.Problem {
	p := new(nlp.Problem)
	Compile(g, Functions{Vars: vars, Objective: f}, Settings{MaxNonzeros: DefaultMaxNonzeros}).NewEvaluator(new([]float64)).Install(p)
	return p
}

func TestRoundedPower(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		x, halves := math.Exp(3*rng.NormFloat64()), rng.IntN(30)
		root, exact := new(big.Float).SetPrec(400).Sqrt(big.NewFloat(x)), big.NewFloat(1).SetPrec(400)
		for range halves {
			exact.Mul(exact, root)
		}
		if want, _ := exact.Float64(); roundedPower(x, float64(halves)/2) != want {
			t.Fatalf("%v^(%d/2) is %v, want %v", x, halves, roundedPower(x, float64(halves)/2), want)
		}
	}
}

// Random arithmetic is done in Go beside the graph, and the two must be equal to the bit,
// although the same nodes also serve where they may be rewritten.
func TestComparisonsSeeWhatWasWritten(t *testing.T) {
	type known struct {
		ref   Ref
		value float64
	}
	rng := rand.New(rand.NewPCG(3, 4))
	for trial := range 500 {
		var g Graph
		x := []float64{rng.NormFloat64(), rng.NormFloat64()}
		pool := []known{{Var(0), x[0]}, {Var(1), x[1]}}
		pick := func() known {
			if v := float64(1+rng.IntN(30)) / 10; rng.IntN(3) == 0 {
				return known{g.Const(v), v}
			}
			return pool[len(pool)-1-rng.IntN(min(len(pool), 4))]
		}
		for len(pool) < 14 {
			a, b, c := pick(), pick(), pick()
			first := g.Terms()
			g.Term(0.3, a.ref)
			g.Term(1, b.ref)
			g.Term(-1.7, c.ref)
			next := []known{
				{g.Sum(first), float64(0.3*a.value) + b.value + float64(-1.7*c.value)},
				{g.Binary(Add, a.ref, b.ref), a.value + b.value},
				{g.Binary(Sub, a.ref, b.ref), a.value - b.value},
				{g.Binary(Mul, a.ref, b.ref), a.value * b.value},
				{g.Binary(Div, a.ref, b.ref), a.value / b.value},
				{g.Unary(Neg, a.ref), -a.value},
			}[rng.IntN(6)]
			if math.Abs(next.value) < 1e3 {
				pool = append(pool, next)
			}
		}
		last := pool[len(pool)-1]
		f := g.If(g.Binary(Sub, last.ref, g.Const(last.value)), g.Const(1e9), g.Unary(Sin, pool[8].ref))
		if got := objective(&g, f, 2).Objective(x); math.Abs(got-math.Sin(pool[8].value)) > 1e-9 {
			t.Fatalf("trial %d: got %v, want %v", trial, got, math.Sin(pool[8].value))
		}
	}
}

func TestDerivativesOfTheOperationsForFiles(t *testing.T) {
	for _, x := range [][]float64{{-1.3, 2.2}, {7.1, 1.5}} {
		var g Graph
		f := g.Binary(Mul, g.Binary(SignPow, Var(0), Var(1)), g.Unary(Logistic, g.Binary(Div, Var(0), g.Const(3))))
		f = g.Binary(Mul, f, g.Binary(Add, g.Binary(Mod, Var(0), Var(1)), g.Binary(Div, g.Const(3), Var(1))))
		p := objective(&g, f, 2)
		p.Start = x
		if wrong, err := nlp.CheckDerivatives(t.Context(), p, nil); err != nil || len(wrong) > 0 {
			t.Error(wrong, err)
		}
	}
}
