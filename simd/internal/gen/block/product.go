package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/saddle/saddle/simd/internal/gen/vec"
)

// stripRegs is the height in registers of the strip of rows that subMulVec sums at once.
const stripRegs = 6

// subMulVec emits dst ← y − A·x and its largest magnitude, for at least one row.
func subMulVec(v vec.ISA) {
	v.Func("subMulVec", "func(dst, y, a *float64, lda int, x *float64, inc, rows, cols int) float64")
	dst, y, a, lda, x, inc := param("dst"), param("y"), param("a"), stride("lda"), param("x"), stride("inc")
	rows, cols := param("rows"), param("cols")
	largest, magnitude := v.Zeros(1)[0], v.Reg()
	build.VMOVUPD(ramp.Offset(8*8), magnitude)
	build.VPSRLQ(operand.U8(1), magnitude, magnitude)
	mask := lastMask(v, rows, v.Reg())

	strip := func(name operand.LabelRef, column run) {
		sums := make([]reg.VecVirtual, column.regs)
		for i := range sums {
			sums[i] = v.Reg()
			column.load(y, i, sums[i])
		}
		aj, xj, left := build.GP64(), build.GP64(), build.GP64()
		build.MOVQ(a, aj)
		build.MOVQ(x, xj)
		build.MOVQ(cols, left)
		build.TESTQ(left, left)
		build.JZ(name + "_summed")
		repeat(name+"_sum", left, func() {
			factor, r := v.Reg(), v.Reg()
			build.VBROADCASTSD(at(xj, 0), factor)
			for i, sum := range sums {
				column.load(aj, i, r)
				build.VFNMADD231PD(r, factor, sum)
			}
			build.ADDQ(lda, aj)
			build.ADDQ(inc, xj)
		})
		mark(name + "_summed")
		for i, sum := range sums {
			column.store(sum, dst, i)
			build.VANDPD(magnitude, sum, sum)
			build.VMAXPD(largest, sum, largest)
		}
	}

	height := stripRegs * v.Lanes
	mark("full")
	build.CMPQ(rows, operand.U8(height))
	build.JLE(label("last"))
	strip("full", run{v, stripRegs, nil})
	for _, p := range []reg.Register{dst, y, a} {
		build.ADDQ(operand.U32(8*height), p)
	}
	build.SUBQ(operand.U8(height), rows)
	build.JMP(label("full"))
	mark("last")
	for regs := 1; regs < stripRegs; regs++ {
		build.CMPQ(rows, operand.U8(regs*v.Lanes))
		build.JG(label("over%d", regs))
		strip(label("last%d", regs), run{v, regs, mask})
		build.JMP(label("done"))
		mark(label("over%d", regs))
	}
	strip(label("last%d", stripRegs), run{v, stripRegs, mask})
	mark("done")
	vec.Result(v.Reduce(build.VMAXPD, largest), 0)
	v.Return()
}

// subMulTransVec emits dst −= Aᵀ·x for four columns.
func subMulTransVec(v vec.ISA) {
	v.Func("subMulTransVec4", "func(dst, a *float64, lda int, x *float64, rows int)")
	dst, lda, x := param("dst"), stride("lda"), param("x")
	columns := []reg.Register{param("a"), build.GP64(), build.GP64(), build.GP64()}
	for j, column := range columns[1:] {
		build.LEAQ(operand.Mem{Base: columns[j], Index: lda, Scale: 1}, column)
	}
	sums := v.Zeros(len(columns))
	v.Stream(param("rows"), 1, func(s vec.Step) {
		xs := s.Load(x)
		for j, column := range columns {
			build.VFMADD231PD(s.Load(column), xs, sums[j])
		}
	})
	var s [4]reg.Register
	for j, sum := range sums {
		s[j] = sum.AsY()
		if v.Lanes == 8 {
			high := build.YMM()
			build.VEXTRACTF64X4(operand.U8(1), sum, high)
			build.VADDPD(high, s[j], s[j])
		}
	}
	build.VHADDPD(s[1], s[0], s[0])
	build.VHADDPD(s[3], s[2], s[2])
	build.VPERM2F128(operand.U8(0x20), s[2], s[0], s[1])
	build.VPERM2F128(operand.U8(0x31), s[2], s[0], s[3])
	build.VADDPD(s[3], s[1], s[1])
	build.VMOVUPD(at(dst, 0), s[0])
	build.VSUBPD(s[1], s[0], s[0])
	build.VMOVUPD(s[0], at(dst, 0))
	v.Return()
}
