//go:build !amd64 || noasm

package lanes

const haveAssembly = false

// This lets the caller compile, and is never called.
var sumProductsAVX2 func(sums, cells *float64, lengths []int32, products *int32)
