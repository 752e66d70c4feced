package squares

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
)

const (
	// denseWork is the most rows times squared columns of a decomposition: about a second's worth.
	denseWork = 3e8
	// A singular value counts as zero below this share of the largest: for given derivatives, and for differences.
	exactRank, estimatedRank = 1e-12, 1e-8
	// A variable is not determined if it has more than this part in a direction with such a value.
	loosePart = 1e-4
)

func (s *site) fitsDensely() bool {
	return float64(len(s.linear.R)+s.M+s.N)*float64(s.N)*float64(s.N) <= denseWork
}

// A decomposition is the inverse by singular values, which does not square the condition of B.
type decomposition struct {
	units      []float64
	directions *mat.Dense // orthonormal in the units; nil if the constraints leave none
	values     []float64  // the singular values of those that are determined, which come first
}

var errDecomposition = errors.New("nlp: the Jacobian has no singular value decomposition")

func (s *site) decompose(ctx context.Context) (inverse, error) {
	d := &decomposition{units: s.units}
	if s.N == 0 {
		return d, nil
	}
	least := exactRank
	if s.Source.Estimated() {
		least = estimatedRank
	}
	b, constraints, err := s.denseMatrices(ctx)
	if err != nil {
		return nil, err
	}
	bound, basis, err := rightSingular(constraints, least)
	if err != nil || len(bound) == s.N {
		return d, err
	}
	free := basis.Slice(0, s.N, len(bound), s.N)
	var reduced mat.Dense
	reduced.Mul(b, free)
	d.values, basis, err = rightSingular(&reduced, least)
	if err != nil {
		return nil, err
	}
	d.directions = new(mat.Dense)
	d.directions.Mul(free, basis)
	return d, nil
}

// denseMatrices returns B, and the normals of the active constraints with a length of 1, both in the variables' units.
// Rows of zeros make each at least square.
func (s *site) denseMatrices(ctx context.Context) (b, constraints *mat.Dense, err error) {
	k := len(s.linear.R)
	b, constraints = mat.NewDense(max(k, s.N), s.N, nil), mat.NewDense(s.M+s.N, s.N, nil)
	move, residuals, rows := make([]float64, s.N), make([]float64, max(k, s.N)), make([]float64, s.M+s.N)
	for j, unit := range s.units {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		move[j] = unit
		s.matrix.mulB(residuals[:k], move)
		s.point.J.MulVecTo(rows[:s.M], move)
		move[j] = 0
		b.SetCol(j, residuals)
		constraints.SetCol(j, rows)
		if s.held[j] {
			constraints.Set(s.M+j, j, 1)
		}
	}
	for i, active := range s.active {
		row := constraints.RawRowView(i)
		if length := simd.Norm2(row); active && length > 0 {
			simd.Scale(row, 1/length)
		} else {
			clear(row)
		}
	}
	return b, constraints, nil
}

// rightSingular returns the singular values above the least one, of a matrix
// whose largest is about 1 unless it is zero, and all the right singular vectors.
func rightSingular(a *mat.Dense, least float64) (values []float64, vectors *mat.Dense, err error) {
	var svd mat.SVD
	if !vector.Finite(a.RawMatrix().Data) || !svd.Factorize(a, mat.SVDThinV) {
		return nil, nil, errDecomposition
	}
	values, vectors = svd.Values(nil), new(mat.Dense)
	svd.VTo(vectors)
	least *= max(1, values[0])
	return slices.DeleteFunc(values, func(v float64) bool { return v <= least }), vectors, nil
}

func (d *decomposition) rank() int { return len(d.values) }

func (d *decomposition) column(_ context.Context, dst []float64, j int) (determined bool, err error) {
	clear(dst)
	if d.directions == nil {
		return true, nil
	}
	own := d.directions.RawRowView(j)
	for i := range dst {
		other := d.directions.RawRowView(i)
		for k, value := range d.values {
			dst[i] += own[k] / value * (other[k] / value)
		}
		dst[i] *= d.units[i] * d.units[j]
	}
	return simd.Norm2(own[len(d.values):]) <= loosePart, nil
}
