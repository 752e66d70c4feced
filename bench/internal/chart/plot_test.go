package chart

import (
	"math"
	"strings"
	"testing"
)

func TestEveryRangeOfPointsIsDrawnWithItsLegend(t *testing.T) {
	for name, points := range map[string][]Point{
		"one point":    {{X: 0, Y: 3e-4}},
		"a flat line":  {{X: 1, Y: 7}, {X: 2, Y: 7}},
		"every number": {{X: 0, Y: 1e-16}, {X: 3000, Y: math.MaxFloat64}},
	} {
		var svg strings.Builder
		err := WriteSVG(&svg, &Plot{Y: Axis{Log: true}, Series: []Series{{Name: "a<b", Points: points, Line: true, Marks: true}}})
		if text := svg.String(); err != nil || strings.Contains(text, "NaN") || !strings.Contains(text, ">a&lt;b<") {
			t.Errorf("%s: error %v, a NaN, or no legend", name, err)
		}
	}
}

func TestALogarithmicAxisHasAFewLabels(t *testing.T) {
	for _, span := range [][2]float64{{1, 2.6}, {3e-4 / 1.6, 3e-4 * 1.6}, {1, 900}, {1e-16, 1e4}, {1e-16, math.MaxFloat64}} {
		if ticks := logTicks(span[0], span[1]); len(ticks) < 1 || len(ticks) > 11 {
			t.Errorf("%v has the ticks %v", span, ticks)
		}
	}
}
