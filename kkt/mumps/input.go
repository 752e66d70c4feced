//go:build mumps

package mumps

import (
	"fmt"
	"slices"

	"github.com/saddle/saddle/sparse"
)

// An input is the matrix as MUMPS has it. Zeros on the diagonal are left out, for
// only by their absence does MUMPS know to pair their rows, which can save it most of its fill.
type input struct {
	arrays
	omitted []int32 // their places among the matrix's values, in order
}

// zeroDiagonal returns the places of the zeros on the diagonal of an assembled matrix.
func zeroDiagonal(k *sparse.Symmetric) (places []int32) {
	start, _ := k.Pattern().Raw()
	for _, end := range start[1:] {
		if k.Values()[end-1] == 0 {
			places = append(places, end-1)
		}
	}
	if len(places) == k.NNZ() {
		return nil // MUMPS refuses a matrix with no entries
	}
	return places
}

// fits reports whether the omitted entries are all still zero.
func (in *input) fits(k *sparse.Symmetric) bool {
	return !slices.ContainsFunc(in.omitted, func(at int32) bool { return k.Values()[at] != 0 })
}

func (in *input) setPattern(p *sparse.Pattern) {
	start, index := p.Raw()
	rows, cols, omitted := in.rows[:0], in.cols[:0], in.omitted
	for i := range len(start) - 1 {
		for at := start[i]; at < start[i+1]; at++ {
			if len(omitted) > 0 && omitted[0] == at {
				omitted = omitted[1:]
			} else {
				rows, cols = append(rows, int32(i+1)), append(cols, index[at]+1)
			}
		}
	}
}

func (in *input) setValues(values []float64) {
	dst, from := in.values, int32(0)
	for _, at := range in.omitted {
		dst, from = dst[copy(dst, values[from:at]):], at+1
	}
	copy(dst, values[from:])
}

func (in *input) setPermutation(perm []int) error {
	clear(in.position)
	for k, i := range perm {
		if i >= 0 && i < len(in.position) {
			in.position[i] = int32(k + 1)
		}
	}
	if len(perm) != len(in.position) || slices.Contains(in.position, 0) {
		return fmt.Errorf("%w: Permutation is not one of %d rows", ErrSettings, len(in.position))
	}
	return nil
}
