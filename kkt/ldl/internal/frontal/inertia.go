package frontal

import (
	"cmp"
	"math"
	"slices"

	"github.com/saddle/saddle/kkt/ldl/internal/dense"
)

// Size alone does not tell whether a tiny pivot is zero. An interior-point matrix has true
// pivots of 1e-20, reached without cancellation, and a singular one has pivots of 1e-13
// that are all rounding error.
//
// The pivot in row k is d = zᵀAz, where z = L⁻ᵀeₖ. The factors are exact for some A + E with |E| of
// the order of ε|L||D||Lᵀ|, and to first order E moves d by zᵀEz. So the pivot is called zero if
//
//	|d| ≤ 2ε·|z|ᵀ|L||D||Lᵀ||z|,
//
// a test that scaling does not change. It costs a solve on the pivot's subtree, so it is
// put only to pivots below dense.Suspicious, smallest first, for as long as an allowance lasts.
const epsilon = 0x1p-52

// A suspect is a pivot that may be zero.
type suspect struct {
	name int32
	size float64 // of the block's smaller eigenvalue, within a factor of two or so
}

// A Judge counts the pivots by sign.
type Judge struct {
	suspects []suspect
	frontOf  []int32
	z        []float64
}

// Inertia sets the pivots that are rounding error to zero, and returns the counts of positive and negative
// ones. diagonal gives the matrix's diagonal entries by name. The error is ErrOverflow if a pivot is not finite.
func (j *Judge) Inertia(f *Factors, c Counts, diagonal func(name int32) float64) (positive, negative int, err error) {
	if c.Doubtful == 0 {
		return len(f.Inverse) - c.Negative, c.Negative, nil
	}
	positive, negative, finite := j.count(f, diagonal)
	if !finite {
		return 0, 0, ErrOverflow
	}
	if len(j.suspects) > 0 && j.try(f, 1e4+c.Entries/4) {
		positive, negative, _ = j.count(f, diagonal)
	}
	return positive, negative, nil
}

// count also lists the suspects. A pivot that has kept the sign and size
// of its diagonal entry is none: that is a regularization at work.
func (j *Judge) count(f *Factors, diagonal func(int32) float64) (positive, negative int, finite bool) {
	j.suspects = j.suspects[:0]
	for i, d := range f.Inverse {
		name, size, sign := int32(i), math.Abs(d.Diag), d.Diag
		if d.Mate != name {
			size, sign = max(size, math.Abs(d.Off), math.Abs(f.Inverse[d.Mate].Diag)), float64(d.Mate-name)
		}
		if sign > 0 {
			positive++
		}
		if sign < 0 {
			negative++
		}
		if size < 1/dense.Suspicious || d.Mate < name {
			continue
		}
		if !(size <= math.MaxFloat64) {
			return 0, 0, false
		}
		if ratio := d.Diag * diagonal(name); d.Mate != name || ratio < 0.01 || ratio > 2 {
			j.suspects = append(j.suspects, suspect{name, 1 / size})
		}
	}
	return positive, negative, true
}

// try tests the suspects, and reports whether any was zero. Once it has read the allowed number of entries, it takes
// those near a zero one, or at the level of rounding, to be zero untested, and stops at the first that is not.
func (j *Judge) try(f *Factors, allowance int64) bool {
	if len(j.z) != len(f.Inverse) {
		j.z, j.frontOf = make([]float64, len(f.Inverse)), make([]int32, len(f.Inverse))
	}
	for s, b := range f.blocks {
		for _, name := range b.Rows[:b.Pivots] {
			j.frontOf[name] = int32(s)
		}
	}
	slices.SortFunc(j.suspects, func(a, b suspect) int { return cmp.Or(cmp.Compare(a.size, b.size), cmp.Compare(a.name, b.name)) })
	zeros, noise := j.suspects[:0], 0.0
	for _, s := range j.suspects {
		if allowance > 0 || s.size > noise {
			bound, read := j.errorBound(f, s.name)
			if s.size > bound {
				if allowance -= read; allowance <= 0 {
					break
				}
				continue
			}
			noise = max(16*s.size, 16*epsilon)
			allowance -= read / 16 // a singular matrix is worth more effort
		}
		zeros = append(zeros, s)
	}
	for _, s := range zeros {
		annul(f.Inverse, s.name)
	}
	return len(zeros) > 0
}

// pivotBlock returns the block of D that holds the named row, as [a off; off b] with a in that row.
func pivotBlock(inverse []dense.Pivot, name int32) (a, off, b float64) {
	d := inverse[name]
	switch {
	case d.Mate != name:
		return dense.InvertPair(d.Diag, d.Off, inverse[d.Mate].Diag)
	case d.Diag != 0:
		return 1 / d.Diag, 0, 0
	}
	return 0, 0, 0
}

// annul makes a pivot zero. Of a 2×2 block it keeps a dominant diagonal entry as a 1×1 pivot.
func annul(inverse []dense.Pivot, name int32) {
	a, off, b := pivotBlock(inverse, name)
	mate := inverse[name].Mate
	inverse[name], inverse[mate] = dense.Pivot{Mate: name}, dense.Pivot{Mate: mate}
	if math.Abs(b) > math.Abs(a) {
		a, name = b, mate
	}
	if off != 0 && math.Abs(a) > max(math.Abs(off), dense.Suspicious) {
		inverse[name].Diag = 1 / a
	}
}

// errorBound returns 2ε·|z|ᵀ|L||D||Lᵀ||z| for the named pivot, and the work that took.
func (j *Judge) errorBound(f *Factors, name int32) (bound float64, read int64) {
	z, top := j.z, j.frontOf[name]
	blocks := f.blocks[f.Tree.Fronts[top].First : top+1]
	// For a 2×2 block, start from the direction that D⁻¹ stretches most.
	d, mate := f.Inverse[name], f.Inverse[f.Inverse[name].Mate]
	u, v := d.Diag, d.Off
	if math.Abs(mate.Diag) > math.Abs(u) {
		u, v = d.Off, mate.Diag
	}
	if largest := max(math.Abs(d.Diag), math.Abs(mate.Diag)); largest < math.Abs(d.Off) {
		u, v = d.Off, d.Off
	}
	norm := math.Hypot(u, v)
	z[d.Mate] = v / norm
	z[name] = u / norm

	for s := len(blocks) - 1; s >= 0; s-- {
		b, previous := &blocks[s], 0.0
		read += int64(len(b.L)) + 4
		for k := b.Pivots - 1; k >= 0; k-- {
			row, column := b.Rows[k], b.L[k*len(b.Rows):]
			sum, mass := z[row], 0.0
			for i := k + 1; i < len(b.Rows); i++ {
				term := column[i] * z[b.Rows[i]]
				sum, mass = sum-term, mass+math.Abs(term)
			}
			z[row], mass = sum, mass+math.Abs(sum)
			if mass != 0 {
				a, off, _ := pivotBlock(f.Inverse, row)
				bound += math.Abs(a) * mass * mass
				if k+1 < b.Pivots && f.Inverse[row].Mate == b.Rows[k+1] {
					bound += 2 * math.Abs(off) * mass * previous
				}
			}
			previous = mass
		}
	}
	for _, b := range blocks {
		for _, row := range b.Rows[:b.Pivots] {
			z[row] = 0
		}
	}
	return 2 * epsilon * bound, read
}
