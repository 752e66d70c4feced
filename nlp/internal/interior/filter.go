package interior

import (
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/nlp/internal/run"
)

// The constants of Wächter and Biegler's filter line search.
const (
	thetaMargin = 1e-5 // γθ of (18)
	phiMargin   = 1e-8 // γφ of (18)
	thetaPower  = 1.1  // sθ of (19)
	phiPower    = 2.3  // sφ of (19)
	armijo      = 1e-8 // ηφ of (20)
	leastShare  = 0.05 // γα of (23)
	thetaRange  = 1e4  // θmax over the first violation, and that over θmin
)

const (
	// phiMemory is the number of values of φ against whose highest a descent step is judged.
	phiMemory = 5
	// A step on which φ grows by explosion times its size, or times leastPhi, has left the region that the model describes.
	explosion, leastPhi = 1e5, 10
)

// noTheta is the rounding of scaled rows. So small a violation is worth nothing, or its chance fall would excuse any rise in φ.
const noTheta = run.Roundoff

// filterCapacity bounds the entries, so that a long solve neither slows nor allocates.
const filterCapacity = 100

// A Filter is the [Judge] that accepts a point if it improves on the violation θ or on the
// barrier function φ, against the iterate and against earlier ones. Near feasibility, a step
// that promises descent must meet Armijo's condition, against the highest of the last few φ.
type Filter struct {
	entries              []filterEntry
	smallTheta, maxTheta float64

	now       filterEntry
	mu, slope float64
	slack     float64   // the rise in φ that noise explains
	recent    []float64 // φ after the last steps of plain descent
}

type filterEntry struct{ theta, phi float64 }

// NewFilter returns an empty filter. Its limits come from the first iterate that it aims from.
func NewFilter(bin *recycle.Bin) *Filter {
	return recycle.New(bin, Filter{entries: recycle.Make[filterEntry](bin, filterCapacity)[:0], recent: recycle.Make[float64](bin, phiMemory)[:0]})
}

// Clear forgets the earlier iterates.
func (f *Filter) Clear() { f.entries, f.recent = f.entries[:0], f.recent[:0] }

// Aim sets up a search along the stepper's direction. It returns the step length below which
// the search cannot succeed.
func (f *Filter) Aim(s *Stepper) (least float64) {
	if f.maxTheta == 0 {
		theta := max(1, s.now.theta)
		f.smallTheta, f.maxTheta = theta/thetaRange, theta*thetaRange
	}
	if s.mu != f.mu {
		f.Clear()
	}
	f.now, f.mu, f.slope = filterEntry{s.now.theta, s.now.phi(s.mu)}, s.mu, s.slope()
	if s.convex.used {
		f.recent = f.recent[:0] // only a step of Newton's is trusted to go uphill
	}
	f.recent, f.slack = appendDroppingOldest(f.recent, f.now.phi), s.env.Monitor.Slack()
	if s.fit != nil {
		// A rise shows that the damping was too weak, unless it is rounding.
		f.recent, f.slack = append(f.recent[:0], f.now.phi), f.slack+s.fit.Rounding()
	}

	least = thetaMargin
	if f.slope < 0 {
		least = min(least, phiMargin*f.now.theta/-f.slope)
		if f.now.theta <= f.smallTheta {
			least = min(least, math.Pow(f.now.theta, thetaPower)/math.Pow(-f.slope, phiPower))
		}
	}
	return leastShare * least
}

// promisesDescent is the switching condition: the step should lower φ by more than the violation is worth.
func (f *Filter) promisesDescent(alpha float64) bool {
	return f.slope < 0 && (f.now.theta <= noTheta || alpha*math.Pow(-f.slope, phiPower) > math.Pow(f.now.theta, thetaPower))
}

func (f *Filter) descends(phi, alpha float64) bool {
	return run.Armijo(slices.Max(f.recent), phi, armijo*alpha*f.slope+f.slack)
}

func (f *Filter) accepts(trial *iterate, alpha float64) bool {
	theta, phi := trial.theta, trial.phi(f.mu)
	switch {
	case !(theta <= f.maxTheta) || phi-f.now.phi > explosion*max(leastPhi, math.Abs(f.now.phi)):
		return false
	case f.now.theta <= f.smallTheta && f.promisesDescent(alpha):
		if !f.descends(phi, alpha) {
			return false
		}
	case !f.now.admits(theta, phi-f.slack):
		return false
	}
	return f.admits(trial)
}

func (e filterEntry) admits(theta, phi float64) bool {
	return theta < (1-thetaMargin)*e.theta || run.Armijo(e.phi, phi, -phiMargin*e.theta)
}

// admits reports whether no earlier iterate is as good as it in both θ and φ.
func (f *Filter) admits(it *iterate) bool {
	phi := it.phi(f.mu)
	for _, e := range f.entries {
		if !e.admits(it.theta, phi-f.slack) {
			return false
		}
	}
	return true
}

// Record notes the step that the last search found. Unless it was a plain descent of φ, the iterate that it leaves enters the filter.
func (f *Filter) Record(s *Stepper) {
	if !f.promisesDescent(s.length) || !f.descends(s.trial.phi(f.mu), s.length) {
		f.add(f.now)
	}
	if s.convex.used && s.backtracks == 0 {
		f.recent = f.recent[:0] // or the next steps could throw away all that this one gained
	}
}

// bar keeps later iterates from coming back to it.
func (f *Filter) bar(it *iterate) { f.add(filterEntry{it.theta, it.phi(f.mu)}) }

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
