package simd_test

import (
	"fmt"

	"github.com/saddle/saddle/simd"
)

func Example() {
	x, y := []float64{1, 2, 2}, []float64{1, 0, -1}
	simd.Axpy(y, 2, x)                      // y ← y + 2x
	square := simd.AxpbyDot(y, -1, x, 1, y) // y ← y − x and ‖y‖², in one pass
	fmt.Println(y, square, simd.Norm2(x))
	// Output: [2 2 1] 9 3
}

func ExampleAvailable() {
	x := []float64{1, 2, 3, 4, 5, 6, 7, 8, 9}
	for _, k := range simd.Available() {
		if k.Dot(x, x) != 285 {
			fmt.Println(k, "is wrong")
		}
	}
	fmt.Println(simd.Available()[0])
	// Output: go
}
