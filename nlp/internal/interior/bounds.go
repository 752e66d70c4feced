package interior

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/nlp/internal/run"
)

// A bound is one finite limit of one element of w.
type bound struct {
	at      float64
	sign    float64 // 1 for a lower bound, and −1 for an upper one
	damping float64 // positive if the element has no other bound
	index   int32
}

// loneDamping, times μ, is a linear cost on the distance from a lone bound. Without it the
// barrier would push a variable that nothing else holds out to infinity.
const loneDamping = 1e-5

// listBounds returns the finite bounds of w, and how many of them are the slacks', which come last.
func listBounds(env *run.Env) (bounds []bound, ofSlacks int) {
	count := 0
	for _, side := range [...][]float64{env.Lower, env.Upper, env.RowLower, env.RowUpper} {
		for _, at := range side {
			if !math.IsInf(at, 0) {
				count++
			}
		}
	}
	bounds = recycle.Make[bound](env.Bin, count)[:0]
	add := func(index int, lower, upper float64) {
		b := bound{index: int32(index)}
		if math.IsInf(upper-lower, 1) {
			b.damping = loneDamping
		}
		b.at, b.sign = lower, 1
		if !math.IsInf(lower, -1) {
			bounds = append(bounds, b)
		}
		b.at, b.sign = upper, -1
		if !math.IsInf(upper, 1) {
			bounds = append(bounds, b)
		}
	}
	for j := range env.N {
		add(j, env.Lower[j], env.Upper[j])
	}
	ofVariables := len(bounds)
	for i, lower := range env.RowLower {
		if upper := env.RowUpper[i]; lower < upper {
			add(env.N+i, lower, upper)
		}
	}
	return bounds, len(bounds) - ofVariables
}
