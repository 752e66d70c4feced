// Lanes generates the kernel of internal/ad/internal/lanes, for AVX2 with FMA.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/saddle/saddle/simd/internal/gen/vec"
)

// A cell has 1 << cellShift bytes, in two registers.
const cellShift, registerBytes = 6, 32

func main() {
	build.ConstraintExpr("!noasm")
	sumProducts(vec.ISA{Name: "AVX2", Lanes: 4})
	build.Generate()
}

// sumProducts takes at least one sum, and no empty one.
func sumProducts(v vec.ISA) {
	v.Func("sumProducts", "func(sums, cells *float64, lengths []int32, products *int32)")
	pointer := func(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }
	sums, cells, products := pointer("sums"), pointer("cells"), pointer("products")
	lengths, left := vec.Base("lengths"), vec.Len("lengths")

	build.Label("sum")
	halves, length := v.Zeros(2), build.GP32()
	build.MOVL(operand.Mem{Base: lengths}, length)

	build.Label("product")
	a, b := build.GP64(), build.GP64()
	for k, offset := range [...]reg.Register{a, b} {
		build.MOVLQSX(operand.Mem{Base: products, Disp: 4 * k}, offset)
		build.SHLQ(operand.U8(cellShift), offset)
	}
	for k, half := range halves {
		factor := v.Reg()
		build.VMOVUPD(operand.Mem{Base: cells, Index: a, Scale: 1, Disp: registerBytes * k}, factor)
		build.VFMADD231PD(operand.Mem{Base: cells, Index: b, Scale: 1, Disp: registerBytes * k}, factor, half)
	}
	build.ADDQ(operand.U8(8), products)
	build.DECL(length)
	build.JG(operand.LabelRef("product"))

	for k, half := range halves {
		build.VMOVUPD(half, operand.Mem{Base: sums, Disp: registerBytes * k})
	}
	build.ADDQ(operand.U8(1<<cellShift), sums)
	build.ADDQ(operand.U8(4), lengths)
	build.DECQ(left)
	build.JG(operand.LabelRef("sum"))
	v.Return()
}
