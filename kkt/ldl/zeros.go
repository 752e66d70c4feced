package ldl

// Size alone does not tell whether a tiny pivot is zero. An interior-point matrix has true pivots of 1e-20, reached
// without cancellation, and a singular one has pivots of 1e-13 that are all rounding error. So the error is measured.
// In exact arithmetic
//
//	D⁻¹·L⁻¹·A·L⁻ᵀ·y = y
//
// for any y. With the computed factors, and a y that is nonzero only at the small pivots, the two sides differ in
// each of those rows by the relative error of its pivot, whatever the scaling. A pivot without two correct digits is zero.
// One such probe costs as much as a solve, and tests all the small pivots at once.

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt/ldl/internal/frontal"
)

const (
	// lostDigits is the relative error from which a pivot is zero. A trial needs only its sign, and allows lostSign.
	lostDigits, lostSign = 1e-2, 0.25
	// A probe's own rounding may repeat that of the factors, and show an error of at most e in a zero pivot with a chance
	// of about e. So probes go on until the product of their errors is below leastChance, or there have been mostProbes.
	leastChance = 1e-5
	mostProbes  = 4
	// A probe costs the same for any number of pivots. So once a suspicious pivot calls for one, it takes in those up to
	// widerNet times larger: where rows are dependent, a poorly conditioned choice among them magnifies the errors further.
	widerNet = 1e4
)

// suspiciousSize returns the size below which a pivot of an equilibrated matrix may be rounding error, under the threshold u.
// Entries can grow to 1/u, which leaves errors of ε/u, and the solves with L can magnify those a millionfold.
func suspiciousSize(u float64) float64 { return 1e-10 / min(u, defaultThreshold) }

// A suspect is a small pivot, with its entry of y.
type suspect struct {
	name int32
	y    float64
}

// countSigns sets the pivots that are rounding error to zero, and returns the inertia of D.
func (f *Factorization) countSigns(suspicious float64) (Inertia, error) {
	n := f.size()
	if f.counts.Doubtful == 0 {
		return Inertia{Positive: n - f.counts.Negative, Negative: f.counts.Negative}, nil
	}
	var random rand.PCG // with the same seed each time, so that results repeat
	chance := 1.0
	for probes := 0; probes < mostProbes && chance > leastChance; probes++ {
		f.listSuspects(suspicious*widerNet, random.Uint64())
		chance *= f.probe(random.Uint64())
	}
	positive, negative, err := f.factors.Signs()
	return Inertia{positive, negative, n - positive - negative}, err
}

// listSuspects finds the small pivots, and draws y.
//
// A row of the probe also sees the errors that couple it with other suspects, in proportion to their entries of y. With equal
// entries, the larger pivots would drown a true one of 1e-30. With entries of 1/√|d|, a zero one of 1e-32 would drown
// the larger ones. Their geometric mean keeps both dangers far off.
func (f *Factorization) listSuspects(suspicious float64, key uint64) {
	suspects, least := vector.Resize(f.suspects, f.size())[:0], 1/suspicious
	pivots := f.factors.Inverse
	for name := range pivots {
		if inverse := frontal.InverseSize(pivots, name); inverse > least {
			suspects = append(suspects, suspect{int32(name), signedUnit(mix(key, name)) * roughFourthRoot(inverse)})
		}
	}
	f.suspects = suspects
}

// roughFourthRoot returns that of a positive v to within 6%, since the bits of a float64 are nearly its logarithm.
func roughFourthRoot(v float64) float64 {
	return math.Float64frombits(math.Float64bits(v)/4 + bitsOfOne/4*3)
}

const bitsOfOne = 0x3ff << 52

// mix returns random bits for each index, at a fraction of a generator's cost. The key is random.
func mix(key uint64, index int) uint64 {
	const golden = 0x9e3779b97f4a7c15 // 2⁶⁴/φ
	high, low := bits.Mul64(key^uint64(index)*golden, key+uint64(index)*golden)
	return high ^ low
}

// signedUnit turns random bits into a number of either sign, with a magnitude from 1 to 2.
func signedUnit(random uint64) float64 {
	const signAndFraction = 1<<63 | 1<<52 - 1
	return math.Float64frombits(random&signAndFraction | bitsOfOne)
}

// probe measures the relative error of each suspect, annuls those that are lost in it, and returns the largest of the others.
func (f *Factorization) probe(key uint64) (largest float64) {
	if len(f.suspects) == 0 {
		return 0
	}
	w := f.borrow(1)
	defer f.restore(w)
	order, x, product := f.factors.Tree.Order, w.in[0], w.out[0]
	clear(x)
	for _, s := range f.suspects {
		x[s.name] = s.y
	}
	w.solver.Backward(w.in[:1]) // x ← L⁻ᵀy
	scatterJittered(product, x, order, key)
	f.matrix.negatedProduct(x, product) // x ← −Ax
	gather(product, x, order)
	w.solver.Forward(w.out[:1])
	frontal.Inverse(f.factors.Inverse, x, product) // x ← D⁻¹L⁻¹x, which should be −y
	for _, s := range f.suspects {
		relative := math.Abs(x[s.name]/s.y + 1)
		switch {
		case relative < f.lostError:
			if relative > largest { // max would make each turn wait for the last
				largest = relative
			}
		case f.factors.Annul(s.name):
			largest = 1 // what is left of a 2×2 block is yet to be measured
		}
	}
	return largest
}

// scatterJittered is scatter, but it moves each entry by up to 128 roundings, which the key chooses by multiplicative hashing.
//
// The x of a probe is made so that terms of Ax cancel, and without a fused multiply-add they often do so exactly.
// The probe would then meet no rounding of its own, and would confirm a pivot that is all rounding.
func scatterJittered(dst, x []float64, order []int32, key uint64) {
	var hash uint64
	for name, i := range order[:len(x)] {
		dst[i] = x[name] * math.Float64frombits(bitsOfOne+hash>>57)
		hash += key
	}
}
