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

// filterCapacity bounds the entries, so that a long solve neither slows nor allocates.
const filterCapacity = 100

// A Filter is the [Judge] that accepts a point if it improves on the violation θ or on the
// barrier function φ, against the iterate and against earlier ones. Near feasibility, a step
// that promises descent must meet Armijo's condition, against the highest of the last five φ.
type Filter struct {
	entries              []filterEntry
	smallTheta, maxTheta float64

	now       filterEntry
	mu, slope float64
	recent    []float64 // φ after the last steps of plain descent
	blocked   bool      // the entries alone rejected a point of this search
	blockades int       // searches in a row in which they did
}

type filterEntry struct{ theta, phi float64 }

// NewFilter returns an empty filter for a solve whose start has the violation theta.
func NewFilter(theta float64) *Filter {
	return &Filter{
		entries: make([]filterEntry, 0, filterCapacity), recent: make([]float64, 0, 5),
		smallTheta: 1e-4 * max(1, theta), maxTheta: 1e4 * max(1, theta),
	}
}

// Clear forgets the earlier iterates.
func (f *Filter) Clear() { f.entries, f.recent = f.entries[:0], f.recent[:0] }

// Aim sets up a search along the stepper's direction. It returns the step length below which
// the search cannot succeed.
func (f *Filter) Aim(s *Stepper) (least float64) {
	if f.blockades++; !f.blocked {
		f.blockades = 0
	}
	if f.blockades == 5 {
		// Old entries stand in the way. A tighter limit on θ guards against a cycle in their place.
		f.blockades, f.maxTheta = 0, max(f.maxTheta/10, 10*s.Now.Theta)
		f.Clear()
	}
	if s.Mu != f.mu {
		f.Clear()
	}
	f.now, f.mu, f.slope, f.blocked = filterEntry{s.Now.Theta, s.Now.Phi(s.Mu)}, s.Mu, s.Slope(), false
	f.recent = appendDroppingOldest(f.recent, f.now.phi)

	least = thetaMargin
	if f.slope < 0 {
		least = min(least, phiMargin*f.now.theta/-f.slope)
		if f.now.theta <= f.smallTheta {
			least = min(least, math.Pow(f.now.theta, thetaPower)/math.Pow(-f.slope, phiPower))
		}
	}
	return least / 20
}

// promisesDescent is the switching condition: the step should lower φ by more than the violation is worth.
func (f *Filter) promisesDescent(alpha float64) bool {
	return f.slope < 0 && alpha*math.Pow(-f.slope, phiPower) > math.Pow(f.now.theta, thetaPower)
}

func (f *Filter) descends(phi, alpha float64) bool {
	return driver.Armijo(slices.Max(f.recent), phi, armijo*alpha*f.slope)
}

// Accepts implements [Judge].
func (f *Filter) Accepts(trial *Iterate, alpha float64) bool {
	theta, phi := trial.Theta, trial.Phi(f.mu)
	switch {
	case !(theta <= f.maxTheta) || phi-f.now.phi > 1e5*max(10, math.Abs(f.now.phi)):
		return false
	case f.now.theta <= f.smallTheta && f.promisesDescent(alpha):
		if !f.descends(phi, alpha) {
			return false
		}
	case !f.now.admits(theta, phi):
		return false
	}
	admitted := f.Admits(trial)
	f.blocked = f.blocked || !admitted
	return admitted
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
		f.add(f.now)
	}
}

// Bar keeps later iterates from coming back to it.
func (f *Filter) Bar(it *Iterate) { f.add(filterEntry{it.Theta, it.Phi(f.mu)}) }

// add puts an entry in place of those that it dominates.
func (f *Filter) add(entry filterEntry) {
	f.entries = slices.DeleteFunc(f.entries, func(e filterEntry) bool { return e.theta >= entry.theta && e.phi >= entry.phi })
	f.entries, f.recent = appendDroppingOldest(f.entries, entry), f.recent[:0]
}

// appendDroppingOldest appends v within the capacity of s.
func appendDroppingOldest[T any](s []T, v T) []T {
	if len(s) == cap(s) {
		s = slices.Delete(s, 0, 1)
	}
	return append(s, v)
}
