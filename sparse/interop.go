package sparse

import (
	"fmt"

	bowman "github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/internal/typed"
)

// FromMatrix returns a validated copy of any gonum matrix. [CSR.Symmetric] then
// gives its symmetric form.
//
// For a sparse or banded type, among them those of github.com/james-bowman/sparse,
// it takes time in proportion to the stored entries. These may be unsorted, and
// repeated ones are summed. Of any other type it keeps the nonzero elements.
func FromMatrix(m mat.Matrix) (*CSR, error) {
	if isNil(m) {
		return nil, fmt.Errorf("%w: the matrix is nil", ErrShape)
	}
	b := NewBuilder(m.Dims())
	if b.err == nil {
		if err := visit(m, b.Add); err != nil {
			return nil, err
		}
	}
	return b.CSR()
}

func isNil(m mat.Matrix) bool { return m == nil || typed.Nil(m) }

// visit calls add for terms whose sum is m.
func visit(m mat.Matrix, add func(i, j int, v float64)) error {
	rows, cols := m.Dims()
	mirrored := func(i, j int, v float64) { add(j, i, v) }
	switch m := m.(type) {
	case *CSR:
		m.visit(add)
	case *Symmetric:
		m.visit(func(i, j int, v float64) {
			add(i, j, v)
			if i != j {
				add(j, i, v)
			}
		})
	case *bowman.CSR:
		raw := m.RawMatrix()
		return visitCompressed(rows, raw.Indptr, raw.Ind, raw.Data, add)
	case *bowman.CSC:
		raw := m.RawMatrix()
		return visitCompressed(cols, raw.Indptr, raw.Ind, raw.Data, mirrored)
	case mat.Untransposer:
		return visit(m.Untranspose(), mirrored)
	case mat.NonZeroDoer:
		return visitStored(m, add)
	case mat.Banded:
		below, above := m.Bandwidth()
		visitBand(m, below, above, add)
	default:
		visitBand(m, rows, cols, add)
	}
	return nil
}

func (s *storage) visit(add func(i, j int, v float64)) {
	for i := range s.pattern.rows {
		cols, values := s.Row(i)
		for k, j := range cols {
			add(i, int(j), values[k])
		}
	}
}

// visitCompressed checks the arrays first, which their own package never does.
func visitCompressed(lines int, start, index []int, values []float64, add func(i, j int, v float64)) error {
	if lines == 0 && len(start) == 0 {
		return nil
	}
	if len(start) != lines+1 || start[0] != 0 || start[lines] != len(index) || len(values) != len(index) {
		return fmt.Errorf("%w: %d starts, %d indices and %d values do not describe %d compressed rows or columns",
			ErrShape, len(start), len(index), len(values), lines)
	}
	for i := range lines {
		if start[i] > start[i+1] || start[i+1] > len(index) {
			return fmt.Errorf("%w: compressed row or column %d runs from %d to %d", ErrIndex, i, start[i], start[i+1])
		}
		for k := start[i]; k < start[i+1]; k++ {
			add(i, index[k], values[k])
		}
	}
	return nil
}

// visitStored turns a panic into an error: coordinate arrays of unequal length
// are hidden inside their type, and show in no other way.
func visitStored(m mat.NonZeroDoer, add func(i, j int, v float64)) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: the arrays of the %T disagree: %v", ErrShape, m, cause)
		}
	}()
	m.DoNonZero(add)
	return nil
}

func visitBand(m mat.Matrix, below, above int, add func(i, j int, v float64)) {
	rows, cols := m.Dims()
	for i := range rows {
		for j := max(0, i-below); j < cols && j-i <= above; j++ {
			if v := m.At(i, j); v != 0 {
				add(i, j, v)
			}
		}
	}
}

// Bowman returns a copy of a for github.com/james-bowman/sparse, whose ToCSC and
// ToCOO then give its other types. For a [Symmetric], call [FromMatrix] first.
func (a *CSR) Bowman() *bowman.CSR {
	return bowman.NewCSR(a.pattern.rows, a.pattern.cols, widen(a.pattern.start), widen(a.pattern.index), append([]float64(nil), a.values...))
}

func widen(narrow []int32) []int {
	wide := make([]int, len(narrow))
	for k, v := range narrow {
		wide[k] = int(v)
	}
	return wide
}
