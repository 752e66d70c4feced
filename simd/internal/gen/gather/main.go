// Gather generates the kernel of simd/gather.go.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/saddle/saddle/simd/internal/gen/vec"
)

func main() { vec.Generate("gather", addMulStrided) }

// addMulStrided takes a positive multiple of 8 elements. It fills registers with plain
// loads, since the gather instructions are slower on AMD processors and on many of Intel's.
func addMulStrided(v vec.ISA) {
	v.Func("addMulStrided", "func(dst, a []float64, stride int, x []float64)")
	dst, a, x, left := vec.Base("dst"), vec.Base("a"), vec.Base("x"), vec.Len("dst")
	stride := build.Load(build.Param("stride"), build.GP64())
	build.SHLQ(operand.U8(3), stride)
	pair := func() reg.VecVirtual {
		r := v.Reg()
		build.VMOVSD(operand.Mem{Base: a}, r.AsX())
		build.VMOVHPD(operand.Mem{Base: a, Index: stride, Scale: 1}, r.AsX(), r.AsX())
		build.LEAQ(operand.Mem{Base: a, Index: stride, Scale: 2}, a)
		return r
	}
	four := func() reg.VecVirtual {
		low, high := pair(), pair()
		build.VINSERTF128(operand.U8(1), high.AsX(), low.AsY(), low.AsY())
		return low
	}
	build.Label("loop")
	for at := 0; at < 8; at += v.Lanes {
		r, factor := four(), v.Reg()
		if v.Lanes == 8 {
			build.VINSERTF64X4(operand.U8(1), four().AsY(), r, r)
		}
		build.VMOVUPD(operand.Mem{Base: x, Disp: 8 * at}, factor)
		build.VFMADD213PD(operand.Mem{Base: dst, Disp: 8 * at}, factor, r)
		build.VMOVUPD(r, operand.Mem{Base: dst, Disp: 8 * at})
	}
	build.ADDQ(operand.U8(64), dst)
	build.ADDQ(operand.U8(64), x)
	build.SUBQ(operand.U8(8), left)
	build.JG(operand.LabelRef("loop"))
	v.Return()
}
