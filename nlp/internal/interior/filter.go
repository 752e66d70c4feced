package interior

import (
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/driver"
)

// The constants of Wächter and Biegler's filter line search.
const (
	thetaMargin = 1e-5
	phiMargin   = 1e-8
	armijo      = 1e-8
	thetaPower  = 1.1
	phiPower    = 2.3
)

// A Filter is the [Judge] that accepts a point if it improves on the violation θ or on the
// barrier function φ, against the iterate and against earlier ones.
type Filter struct {
	entries              []filterEntry
	smallTheta, maxTheta float64

	// The iterate, and the slope of φ along its direction.
	filterEntry
	mu, slope float64
	reference float64
	recent    [8]float64
	count     int
	// Blocked counts the searches in a row in which the entries alone rejected a point.
	blocked, blockedNow int
}

type filterEntry struct{ theta, phi float64 }

// NewFilter returns an empty filter for a solve whose start has the violation theta.
func NewFilter(theta float64) *Filter {
	return &Filter{entries: make([]filterEntry, 0, 64), smallTheta: 1e-4 * max(1, theta), maxTheta: knob("maxtheta", 1e4) * max(1, theta)}
}

// Clear forgets the earlier iterates, as it must when μ changes.
func (f *Filter) Clear() { f.entries, f.count = f.entries[:0], 0 }

// Aim sets up a search from now, along a direction on which φ has the given slope. It
// returns the step length below which the search cannot succeed.
func (f *Filter) Aim(now *Iterate, mu, slope float64) (least float64) {
	f.theta, f.phi, f.mu, f.slope = now.Theta, now.Phi(mu), mu, slope
	if f.blockedNow > 0 {
		f.blocked++
	} else {
		f.blocked = 0
	}
	f.blockedNow = 0
	if f.blocked >= int(knob("freset", 5)) {
		f.Clear()
		f.blocked = 0
		f.maxTheta = max(f.maxTheta/10, 10*f.theta)
	}
	memory := int(knob("nonmono", 5))
	f.recent[f.count%memory] = f.phi
	f.count++
	f.reference = slices.Max(f.recent[:min(f.count, memory)])
	least = thetaMargin
	if slope < 0 {
		least = min(least, phiMargin*f.theta/-slope)
		if f.theta <= f.smallTheta {
			least = min(least, math.Pow(f.theta, thetaPower)/math.Pow(-slope, phiPower))
		}
	}
	return max(0.05*least, knob("alphamin", 0))
}

// promisesDescent is the switching condition: the step should lower φ by more than the violation is worth.
func (f *Filter) promisesDescent(alpha float64) bool {
	return f.slope < 0 && alpha*math.Pow(-f.slope, phiPower) > math.Pow(f.theta, thetaPower)
}

func (f *Filter) descends(phi, alpha float64) bool {
	return driver.Armijo(f.reference, phi, armijo*alpha*f.slope)
}

// Accepts implements [Judge].
func (f *Filter) Accepts(trial *Iterate, alpha float64) bool {
	theta, phi := trial.Theta, trial.Phi(f.mu)
	switch {
	case !(theta <= f.maxTheta) || phi-f.phi > 1e5*max(10, math.Abs(f.phi)):
		return false
	case f.theta <= f.smallTheta && f.promisesDescent(alpha):
		if !f.descends(phi, alpha) {
			return false
		}
	case !f.filterEntry.admits(theta, phi):
		return false
	}
	if !f.Admits(trial) {
		f.blockedNow++
		return false
	}
	return true
}

func (e filterEntry) admits(theta, phi float64) bool {
	return theta < (1-thetaMargin)*e.theta || driver.Armijo(e.phi, phi, -phiMargin*e.theta)
}

// Admits reports whether no earlier iterate is as good as it in both θ and φ.
func (f *Filter) Admits(it *Iterate) bool {
	phi := it.Phi(f.mu)
	for _, e := range f.entries {
		if !e.admits(it.Theta, phi) {
			return false
		}
	}
	return true
}

// Record notes the step to trial. Unless it was a plain descent of φ, the iterate that it leaves enters the filter.
func (f *Filter) Record(trial *Iterate, alpha float64) {
	if !f.promisesDescent(alpha) || !f.descends(trial.Phi(f.mu), alpha) {
		f.Add()
	}
}

// Add enters the iterate of the last Aim.
func (f *Filter) Add() {
	f.entries = slices.DeleteFunc(f.entries, func(e filterEntry) bool { return e.theta >= f.theta && e.phi >= f.phi })
	f.entries = append(f.entries, f.filterEntry)
	f.count = 0
}
