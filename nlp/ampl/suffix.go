package ampl

import "math"

// The low bits of a suffix's kind say what owns it, and another bit marks real values.
const (
	ofVariables = iota
	ofConstraints
	ofObjectives
	ownerMask
	realValued
)

// readSuffix keeps what Ipopt's suffixes say of multipliers and scales, and passes any other suffix.
func (r *reader) readSuffix() {
	kind, count, name := r.integer(), r.count("values"), string(r.name())
	if (name == "sosno" || name == "sos") && count > 0 {
		r.relaxed.sets = true
		if !r.settings.RelaxIntegrality {
			r.fail(ErrInteger, "the model has special ordered sets (suffix %s), which are not supported", name)
		}
	}
	r.end()
	owner, p := kind&ownerMask, &r.problem
	owners := [...]int{r.vars, r.constraints, r.objectives, 1}[owner]
	multipliers := owner == ofVariables && (name == "ipopt_zL_in" || name == "ipopt_zU_in")
	var kept *[]float64
	switch {
	case multipliers:
		kept = &p.StartZ
	case name == "scaling_factor":
		kept = [...]*[]float64{&p.VariableScale, &p.ConstraintScale, &r.goalScales, nil}[owner]
	}
	if kept != nil && *kept == nil && count > 0 {
		*kept = make([]float64, owners)
	}
	for k := 0; k < count && r.err == nil; k++ {
		i, v := r.index(owners, "a suffix's index"), 0.0
		switch {
		case kind&realValued == 0:
			v = float64(r.integer())
		case multipliers:
			v = r.finite()
		default:
			v = r.float()
		}
		r.end()
		switch {
		case kept == nil || r.err != nil:
		case multipliers:
			(*kept)[i] += v
		default:
			(*kept)[i] = usableScale(v)
		}
	}
}

// usableScale returns a factor's magnitude, or zero if the solver could not use it. A factor only
// guides the solver, and does not change the model, so no file is refused for one.
func usableScale(factor float64) float64 {
	const widest = 1e100 // as in package nlp
	factor = math.Abs(factor)
	if 1/widest <= factor && factor <= widest {
		return factor
	}
	return 0
}
