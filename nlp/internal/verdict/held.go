package verdict

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
)

// AssumeScales takes the form's VariableScale for the unit of each variable. It is for a problem
// that is not scaled, and whose units have been found in another way.
func (t *Test) AssumeScales() { t.unit = math.Inf(1) }

// ForceUnits sets dst to the imbalance of each variable that would count as an error of 1 at pt, with the multipliers y.
func (t *Test) ForceUnits(dst []float64, pt *problem.Point, y []float64, reach Reach) {
	t.measureForces(pt, y, reach)
	copy(dst, t.forceUnits)
}
