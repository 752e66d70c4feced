package ad

import "math"

// Func is a function from outside. It returns its value at x, or NaN, and sets its gradient and the
// lower triangle of its Hessian, by rows. Those arrive zeroed.
type Func func(gradient, hessian, x []float64) float64

// Call returns f(args...). The function is never called from two goroutines on behalf of one Evaluator.
func (g *Graph) Call(f Func, args ...Ref) Ref {
	if len(args) == 0 {
		return g.Const(f.Fold(nil))
	}
	first := g.Terms()
	for _, a := range args {
		g.Term(float64(len(g.funcs)), a)
	}
	g.funcs = append(g.funcs, f)
	return g.addList(call, first)
}

func (g *Graph) funcOf(n *node) Func { return g.funcs[int(g.coefs[n.a])] }

// Fold returns f(x).
func (f Func) Fold(x []float64) float64 {
	return f.at(make([]float64, len(x)), make([]float64, triangle(len(x))), x)
}

// triangle returns the number of entries in a lower triangle of order n.
func triangle(n int) int { return n * (n + 1) / 2 }

// at calls f, unless an argument is undefined. Where f has no value, it has no derivatives either.
func (f Func) at(gradient, hessian, x []float64) float64 {
	v := 0.0
	for _, u := range x {
		if u != u {
			v = u
		}
	}
	if v == 0 {
		clear(gradient)
		clear(hessian)
		v = finite(f(gradient, hessian, x))
	}
	if v != v {
		for _, d := range [...][]float64{gradient, hessian} {
			for k := range d {
				d[k] = math.NaN()
			}
		}
	}
	return v
}
