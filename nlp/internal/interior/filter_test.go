package interior

import (
	"testing"

	"github.com/saddle/saddle/nlp/internal/problem"
)

func pointWith(theta, phi float64) *iterate {
	return &iterate{Point: &problem.Point{F: phi}, theta: theta}
}

// filterAt returns a filter that is aimed from an iterate, along a direction on which φ has the given slope.
func filterAt(theta, phi, slope float64, earlier ...filterEntry) *Filter {
	f := NewFilter(nil)
	f.smallTheta, f.maxTheta = 1e-4, 1e4
	for _, entry := range earlier {
		f.add(entry)
	}
	f.now, f.slope, f.recent = filterEntry{theta, phi}, slope, append(f.recent, phi)
	return f
}

func TestFilterFollowsWachterAndBiegler(t *testing.T) {
	for _, test := range []struct {
		name       string
		filter     *Filter
		theta, phi float64
		want       bool
	}{
		{"less violation", filterAt(1, 0, 1), 0.5, 3, true},
		{"a lower objective", filterAt(1, 0, -1), 2, -1, true},
		{"neither", filterAt(1, 0, -1), 1, 0, false},
		{"within the margin of (18)", filterAt(1, 0, 1), 1 - 1e-6, 1, false},
		{"beyond θmax", filterAt(1, 0, -1), 2e4, -1, false},
		{"better than the iterate, and worse than an earlier one", filterAt(1, 0, 1, filterEntry{0.4, 2}), 0.5, 3, false},
		{"between two earlier ones", filterAt(1, 0, 1, filterEntry{0.1, 5}, filterEntry{0.7, 1}), 0.5, 3, true},
		{"no descent where (19) asks for it", filterAt(1e-5, 0, -1), 0, 1e-3, false},
		{"no descent where (19) does not", filterAt(1e-5, 0, -1e-4), 0, 1e-3, true},
		{"no descent, and less of a violation that is rounding", filterAt(2e-16, 0, -1e-9), 0, 1e-3, false},
	} {
		if got := test.filter.accepts(pointWith(test.theta, test.phi), 1); got != test.want {
			t.Errorf("%s: accepted is %v", test.name, got)
		}
	}
}

func TestOnlyAStepThatIsNoDescentEntersTheFilter(t *testing.T) {
	for slope, barred := range map[float64]bool{-10: false, 1: true} {
		f := filterAt(1, 0, slope)
		f.Record(&Stepper{trial: pointWith(0.5, min(slope, 0)), length: 1})
		if f.admits(pointWith(1, 0)) == barred {
			t.Errorf("after a slope of %g, the way back is barred: %v", slope, !barred)
		}
	}
}
