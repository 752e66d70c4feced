package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/saddle/saddle/simd/internal/gen/vec"
)

// scatterAdd emits dst[index[i]−first] += x[i], and returns false at an index out of range.
// Where a register's worth of indices is consecutive, it adds them at once.
func scatterAdd(v vec.ISA) {
	v.Func("scatterAdd", "func(dst []float64, first int, index []int32, x []float64) bool")
	dst, size, first := vec.Base("dst"), vec.Len("dst"), param("first")
	index, x, left := vec.Base("index"), vec.Base("x"), vec.Len("x")
	place := build.GP64()
	locate := func(i int) {
		build.MOVLQSX(operand.Mem{Base: index, Disp: 4 * i}, place)
		build.SUBQ(first, place)
		build.CMPQ(place, size)
		build.JAE(label("done"))
	}
	target := operand.Mem{Base: dst, Index: place, Scale: 8}
	one := func(i int) {
		locate(i)
		r := build.XMM()
		build.VMOVSD(at(x, i), r)
		build.VADDSD(target, r, r)
		build.VMOVSD(r, target)
	}
	advance := func(n int) {
		build.ADDQ(operand.U8(4*n), index)
		build.ADDQ(operand.U8(8*n), x)
		build.SUBQ(operand.U8(n), left)
	}
	indices := func() reg.Register { // a register of Lanes int32 values
		if v.Lanes == 8 {
			return build.YMM()
		}
		return build.XMM()
	}
	steps, expected, sum := indices(), indices(), v.Reg()
	build.VMOVDQU(counting, steps)

	mark("group")
	build.CMPQ(left, operand.U8(v.Lanes))
	build.JL(label("rest"))
	build.PREFETCHT0(at(x, 192)) // x is often a column that lies in main memory, with the next behind it
	build.VPBROADCASTD(operand.Mem{Base: index}, expected)
	build.VPADDD(steps, expected, expected)
	build.VPXOR(operand.Mem{Base: index}, expected, expected)
	build.VPTEST(expected, expected)
	build.JNZ(label("scattered"))
	locate(v.Lanes - 1)
	last := build.GP64()
	build.MOVQ(place, last)
	locate(0)
	build.CMPQ(last, place) // the indices may have wrapped round
	build.JB(label("scattered"))
	build.VMOVUPD(at(x, 0), sum)
	build.VADDPD(target, sum, sum)
	build.VMOVUPD(sum, target)
	advance(v.Lanes)
	build.JMP(label("group"))
	mark("scattered")
	for i := range v.Lanes {
		one(i)
	}
	advance(v.Lanes)
	build.JMP(label("group"))

	mark("rest")
	build.TESTQ(left, left)
	build.JZ(label("done"))
	mark("single")
	one(0)
	advance(1)
	build.JNZ(label("single"))
	mark("done")
	ok := build.GP8()
	build.TESTQ(left, left)
	build.SETEQ(ok)
	build.Store(ok, build.ReturnIndex(0))
	v.Return()
}
