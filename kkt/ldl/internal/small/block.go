package small

// A Block is the columns of L that one front produced. The kernels know its layout.
type Block struct {
	Rows   []int32   // the pivots first
	L      []float64 // Pivots whole columns, which have meaning below the diagonal
	Pivots int
}

// Large returns the number of entries from which a block is better gathered, for the kernels of package simd.
func Large() int {
	if vectorized {
		return 400
	}
	return 96
}

// Forward applies the inverse of each block to x, which has all their rows.
// It stops at the first large one, and returns the number that remain.
func Forward(blocks []Block, x []float64) (left int) {
	if vectorized && len(blocks) > 0 {
		return forwardAVX2(&blocks[0].Rows, len(blocks), &x[0], Large())
	}
	return forward(blocks, x, Large())
}

func forward(blocks []Block, x []float64, large int) (left int) {
	for ; len(blocks) > 0 && len(blocks[0].L) < large; blocks = blocks[1:] {
		rows, l := blocks[0].Rows, blocks[0].L
		for k := range blocks[0].Pivots {
			v, column := x[rows[k]], l[k*len(rows):][:len(rows)]
			for i := k + 1; i < len(column); i++ {
				x[rows[i]] -= column[i] * v
			}
		}
	}
	return len(blocks)
}

// Backward is the transpose of [Forward], and goes from the last block to the first.
func Backward(blocks []Block, x []float64) (left int) {
	if vectorized && len(blocks) > 0 {
		return backwardAVX2(&blocks[len(blocks)-1].Rows, len(blocks), &x[0], Large())
	}
	return backward(blocks, x, Large())
}

func backward(blocks []Block, x []float64, large int) (left int) {
	for left = len(blocks); left > 0 && len(blocks[left-1].L) < large; left-- {
		rows, l := blocks[left-1].Rows, blocks[left-1].L
		for k := blocks[left-1].Pivots - 1; k >= 0; k-- {
			v, column := x[rows[k]], l[k*len(rows):][:len(rows)]
			for i := len(column) - 1; i > k; i-- { // the rows just solved come last
				v -= column[i] * x[rows[i]]
			}
			x[rows[k]] = v
		}
	}
	return left
}
