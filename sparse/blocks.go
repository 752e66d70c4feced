package sparse

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Blocks returns the matrix whose block (i, j) is blocks[i][j]. A block is anything that
// [FromMatrix] takes, such as a.T() or a mat.DiagDense. A nil block is zero, as are those past
// the end of a short row, but each row and column of blocks needs one that gives its size.
func Blocks(blocks [][]mat.Matrix) (*CSR, error) {
	b, err := assemble(blocks, false)
	if err != nil {
		return nil, err
	}
	return b.CSR()
}

// SymmetricBlocks is [Blocks] for a symmetric matrix, given the blocks on and below its
// diagonal: {{h}, {j, nil}} is [H Jᵀ; J 0]. Those on the diagonal must be exactly symmetric.
func SymmetricBlocks(lower [][]mat.Matrix) (*Symmetric, error) {
	b, err := assemble(lower, true)
	if err != nil {
		return nil, err
	}
	return b.Symmetric()
}

func assemble(blocks [][]mat.Matrix, symmetric bool) (*Builder, error) {
	rowStart, colStart, err := layOut(blocks, symmetric)
	if err != nil {
		return nil, err
	}
	b := NewBuilder(rowStart[len(rowStart)-1], colStart[len(colStart)-1])
	for i, row := range blocks {
		for j, block := range row {
			if isNil(block) {
				continue
			}
			entries, err := blockEntries(block, symmetric && i == j)
			if err != nil {
				return nil, fmt.Errorf("%w, in block (%d, %d)", err, i, j)
			}
			entries.visit(func(r, c int, v float64) { b.Add(rowStart[i]+r, colStart[j]+c, v) })
		}
	}
	return b, nil
}

// blockEntries returns a block's checked entries, or with lower those of its lower triangle.
func blockEntries(block mat.Matrix, lower bool) (*storage, error) {
	if s, ok := block.(*Symmetric); ok && lower {
		return &s.storage, s.CheckFinite()
	}
	a, err := FromMatrix(block)
	if err != nil {
		return nil, err
	}
	if !lower {
		return &a.storage, nil
	}
	s, err := a.Symmetric()
	return stored(s), err
}

const unknownSize = -1

// layOut returns where each row and each column of blocks starts, and at the end the totals.
func layOut(blocks [][]mat.Matrix, symmetric bool) (rowStart, colStart []int, err error) {
	heights := slices.Repeat([]int{unknownSize}, len(blocks))
	widths := heights // a symmetric matrix's, which learn from each other
	if !symmetric {
		longest := 0
		for _, row := range blocks {
			longest = max(longest, len(row))
		}
		widths = slices.Repeat([]int{unknownSize}, longest)
	}
	fits := func(size *int, n int) bool {
		if *size == unknownSize {
			*size = n
		}
		return *size == n && n >= 0
	}
	for i, row := range blocks {
		for j, block := range row {
			if isNil(block) {
				continue
			}
			if symmetric && j > i {
				return nil, nil, fmt.Errorf("%w: block (%d, %d) is above the diagonal; give the lower triangle", ErrIndex, i, j)
			}
			r, c := block.Dims()
			if high, wide := fits(&heights[i], r), fits(&widths[j], c); !high || !wide {
				return nil, nil, fmt.Errorf("%w: block (%d, %d) is %d × %d, and its place is %d × %d", ErrShape, i, j, r, c, heights[i], widths[j])
			}
		}
	}
	rowStart, err = offsets(heights, "row")
	if err != nil {
		return nil, nil, err
	}
	colStart, err = offsets(widths, "column")
	return rowStart, colStart, err
}

func offsets(sizes []int, line string) ([]int, error) {
	start := make([]int, len(sizes)+1)
	for k, size := range sizes {
		switch {
		case size == unknownSize:
			return nil, fmt.Errorf("%w: block %s %d is all nil, so its size is unknown", ErrShape, line, k)
		case size > MaxSize-start[k]:
			return nil, fmt.Errorf("%w: the blocks have more than %d %ss", ErrTooLarge, MaxSize, line)
		}
		start[k+1] = start[k] + size
	}
	return start, nil
}
