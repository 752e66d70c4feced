package difference

// Along a short line, the k-th differences of a smooth function fall like hᵏ. If their weights have the norm 1, those
// of independent noise with the deviation σ have the mean square σ², whatever h is. So the noise is where the two part:
// J. J. Moré and S. M. Wild, "Estimating computational noise", SIAM J. Sci. Comput. 33 (2011).

import (
	"math"
	"slices"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
)

const (
	// linePoints give differences up to the sixth, with two of those.
	linePoints = 8
	// A line is tried at up to so many spacings, each a factor of respacing from the last.
	spacings, respacing = 3, 50
	// surprise is a ratio between two levels that chance does not explain.
	surprise = 10
	// agreement is the ratio within which three orders in a row show the same noise.
	agreement = 4
)

// ticks place the points of a line, in parts of its mean spacing. They are uneven, because at equal
// spacing the errors of values with few digits often lie on a straight line, which no difference shows.
var ticks = [linePoints]float64{0, 19, 30, 47, 67, 80, 94, 112}

const ticksPerSpacing = 16

// A Line says where noise is measured.
type Line struct {
	// X is its first point, where the function has the values Centre.
	X, Centre []float64
	// Steps holds a move of each variable that is small on the function's scale, or 0 to hold it.
	Steps        []float64
	Lower, Upper []float64
}

// Noise sets dst to the standard deviation of the noise in each of the function's values, or to 0 if it finds no more than
// their own rounding. A line that is too long can look like noise, but a shorter one then shows less. So a level
// far above the one that dst held before has to be confirmed.
func Noise(dst []float64, eval func(dst, x []float64), line Line) {
	expected := slices.Clone(dst)
	clear(dst)
	if simd.NormInf(line.Steps) == 0 {
		return
	}
	table := [linePoints][]float64{line.Centre}
	for k := 1; k < linePoints; k++ {
		table[k] = make([]float64, len(dst))
	}
	known, spacing := make([]bool, len(dst)), 0.25
	for range spacings {
		line.sample(table[1:], eval, spacing)
		tooLong, tooShort := false, true
		for i := range dst {
			var values [linePoints]float64
			for k := range values {
				values[k] = table[k][i]
			}
			if slices.Min(values[:]) == slices.Max(values[:]) {
				continue
			}
			if !known[i] {
				level, found := noiseIn(values)
				if found && (dst[i] == 0 || level < dst[i]/surprise) {
					dst[i] = level
				}
				known[i] = found && dst[i] <= max(surprise*expected[i], noisy*math.Abs(values[0]))
				expected[i] = max(expected[i], dst[i])
			}
			tooLong, tooShort = tooLong || !known[i], false
		}
		switch {
		case tooLong && spacing < 1:
			spacing /= respacing
		case tooShort && spacing >= 0.25:
			spacing *= respacing
		default:
			return
		}
	}
}

// sample evaluates the function at the points after the first, in a direction that follows no pattern.
func (l *Line) sample(table [][]float64, eval func(dst, x []float64), spacing float64) {
	direction, point := make([]float64, len(l.X)), make([]float64, len(l.X))
	vector.Scatter(direction, 0)
	for j, x := range l.X {
		move, below, above := spacing*l.Steps[j]*direction[j], (x-l.Lower[j])/linePoints, (l.Upper[j]-x)/linePoints
		if move > above && below > above || -move > below && above > below {
			move = -move
		}
		direction[j] = (x + max(-below, min(move, above))/ticksPerSpacing) - x // so that the rounding of x adds no noise of its own
	}
	for k, dst := range table {
		for j, x := range l.X {
			point[j] = x + ticks[k+1]*direction[j]
		}
		eval(dst, point)
	}
}

// noiseIn returns the noise in the values at the ticks, or false if the function's own differences hide it.
func noiseIn(values [linePoints]float64) (noise float64, found bool) {
	var (
		levels     [linePoints - 2]float64 // the noise that each order of differences would mean
		alternates [linePoints - 2]bool
	)
	size := max(slices.Max(values[:]), -slices.Min(values[:]))
	v := values[:]
	for k := range levels {
		norm := 0.0
		for at := range len(v) - 1 {
			v[at] = (v[at+1] - v[at]) / (ticks[at+k+1] - ticks[at])
			norm = math.Hypot(norm, v[at]/weightNorms[k][at])
		}
		v = v[:len(v)-1]
		levels[k], alternates[k] = norm/math.Sqrt(float64(len(v))), slices.Min(v)*slices.Max(v) <= 0
	}
	for k, level := range levels {
		if level <= epsilon*size {
			return 0, true // the rounding of the values themselves needs no measuring
		}
		if k+3 <= len(levels) && alternates[k] && slices.Max(levels[k:k+3]) <= agreement*slices.Min(levels[k:k+3]) {
			return level, true
		}
	}
	return 0, false
}

// weightNorms[k][at] is the norm of the weights 1/Πⱼ(tᵢ − tⱼ) in the divided difference of order k + 1 that begins at that tick.
var weightNorms = func() (norms [linePoints - 2][linePoints - 1]float64) {
	for k := range norms {
		for at := range linePoints - 1 - k {
			span := ticks[at : at+k+2]
			for _, t := range span {
				weight := 1.0
				for _, other := range span {
					if other != t {
						weight /= t - other
					}
				}
				norms[k][at] = math.Hypot(norms[k][at], weight)
			}
		}
	}
	return norms
}()
