package sparse

const badLength = "sparse: vector length does not match the matrix"

// MulVecTo sets dst ← Ax.
func (a *CSR) MulVecTo(dst, x []float64) {
	if len(dst) != a.pattern.rows || len(x) != a.pattern.cols {
		panic(badLength)
	}
	for i := range dst {
		index, values := a.Row(i)
		sum := 0.0
		for k, j := range index {
			sum += values[k] * x[j]
		}
		dst[i] = sum
	}
}

// MulTransVecTo sets dst ← Aᵀx.
func (a *CSR) MulTransVecTo(dst, x []float64) {
	if len(dst) != a.pattern.cols || len(x) != a.pattern.rows {
		panic(badLength)
	}
	clear(dst)
	for i, xi := range x {
		index, values := a.Row(i)
		for k, j := range index {
			dst[j] += values[k] * xi
		}
	}
}

// MulVecTo sets dst ← Ax.
func (a *Symmetric) MulVecTo(dst, x []float64) {
	if len(dst) != a.pattern.rows || len(x) != a.pattern.rows {
		panic(badLength)
	}
	// Row i scatters only to earlier rows, which are already set.
	for i, xi := range x {
		index, values := a.Row(i)
		sum := 0.0
		if last := len(index) - 1; last >= 0 && int(index[last]) == i {
			sum, index = values[last]*xi, index[:last]
		}
		for k, j := range index {
			sum += values[k] * x[j]
			dst[j] += values[k] * xi
		}
		dst[i] = sum
	}
}

// MulTransVecTo sets dst ← Aᵀx, which is Ax.
func (a *Symmetric) MulTransVecTo(dst, x []float64) { a.MulVecTo(dst, x) }
