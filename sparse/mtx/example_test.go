package mtx_test

import (
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/saddle/saddle/sparse/mtx"
)

func ExampleReadSymmetric() {
	file := strings.NewReader(`%%MatrixMarket matrix coordinate real symmetric
2 2 2
1 1 4
1 2 1.5D+00
`)
	a, err := mtx.ReadSymmetric(file, nil)
	if err != nil {
		log.Fatal(err)
	}
	if err := mtx.WriteSymmetric(os.Stdout, a, "the lower triangle"); err != nil {
		log.Fatal(err)
	}
	// Output:
	// %%MatrixMarket matrix coordinate real symmetric
	// % the lower triangle
	// 2 2 2
	// 1 1 4
	// 2 1 1.5
}

func ExampleError() {
	_, err := mtx.ReadVector(strings.NewReader("1.5\n2,5\n"), &mtx.Settings{File: "b.txt"})
	fmt.Println(err)
	// Output:
	// mtx: b.txt:2: "2,5" has a comma; use a decimal point, no thousands separator, and blanks between numbers
}
