package chart

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
)

// An Axis with a zero Max takes its range from the points.
type Axis struct {
	Label    string
	Log      bool
	Min, Max float64
}

// apply gives its scale and range to an axis that already spans the points.
func (a Axis) apply(to *plot.Axis) {
	// A logarithmic axis reaches this factor past the points, so that it holds a labelled tick even for one point.
	const logMargin = 1.6

	to.Tick.Marker = plot.TickerFunc(linearTicks)
	if a.Log {
		to.Scale = plot.LogScale{}
		to.Tick.Marker = plot.TickerFunc(logTicks)
		to.Min /= logMargin
		to.Max = min(to.Max*logMargin, math.MaxFloat64)
	}
	if a.Max != 0 {
		to.Min, to.Max = a.Min, a.Max
	}
}

// linearTicks are gonum/plot's. An axis that is longer than 2 counts things, so it labels only whole numbers.
func linearTicks(low, high float64) []plot.Tick {
	ticks := plot.DefaultTicks{}.Ticks(low, high)
	if high-low <= 2 {
		return ticks
	}
	ticks = slices.DeleteFunc(ticks, func(t plot.Tick) bool { return t.Value != math.Round(t.Value) })
	for k, t := range ticks {
		if !t.IsMinor() {
			ticks[k] = labelled(t.Value)
		}
	}
	return ticks
}

// logTicks labels up to about ten round numbers. gonum/plot's own ticks label every power of ten and
// nothing else, which is too few for a performance profile and too many for a history of errors.
func logTicks(low, high float64) []plot.Tick {
	const mostLabels = 10
	first, last := math.Floor(math.Log10(low)), math.Log10(high)
	multiples := []float64{1}
	if last-math.Log10(low) < 3 {
		multiples = []float64{1, 2, 5}
	}
	stride := max(1, math.Ceil((last-first)/mostLabels))
	var ticks []plot.Tick
	for power := first; power <= last; power += stride {
		for _, multiple := range multiples {
			if v := multiple * math.Pow10(int(power)); low <= v && v <= high {
				ticks = append(ticks, labelled(v))
			}
		}
	}
	return ticks
}

func labelled(v float64) plot.Tick {
	return plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'g', 6, 64)}
}
