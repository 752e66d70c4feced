//go:build !amd64 || noasm

package small

const haveAssembly = false

// These let the callers compile, and are never called.
var (
	addAVX2                   func(corner *float64, schur []float64, places []int32)
	takeSinglesAVX2           func(tile *float64, k, end int, quality, last float64) (next int, first, second float64)
	takePairAVX2              func(tile *float64, k int, a, off, b float64)
	storeAVX2                 func(tile *float64, panel, schur []float64, size, border int)
	forwardAVX2, backwardAVX2 func(block *[]int32, count int, x *float64, large int) (left int)

	surveyAVX2   func(start, index []int32, values, heard []float64) (largest float64)
	raiseAVX2    func(start, index []int32, values, out, scale, heard []float64)
	scaleAVX2    func(start, index []int32, values, out, scale []float64)
	residualAVX2 func(start, index []int32, values, r, x, b []float64)
	normsAVX2    func(x, scale []float64) (plain, times, over, spoiled float64)
)
