// Block generates the kernels of simd/block.go and simd/update.go.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/saddle/saddle/simd/internal/gen/vec"
)

// ramp holds 8 lanes of zeros, 16 of ones and 8 of zeros. A window on it is a mask.
var ramp operand.Mem

// counting holds the int32 values 0 to 7.
var counting operand.Mem

func main() {
	ramp = build.GLOBL("laneRamp", build.RODATA|build.NOPTR)
	for i := range 32 {
		var lane uint64
		if 8 <= i && i < 24 {
			lane = ^lane
		}
		build.DATA(8*i, operand.U64(lane))
	}
	counting = build.GLOBL("laneNumbers", build.RODATA|build.NOPTR)
	for i := range 8 {
		build.DATA(4*i, operand.U32(i))
	}
	vec.Generate("block", func(v vec.ISA) {
		tile(v)
		pack(v)
		scatterAdd(v)
		subMulVec(v)
		subMulTransVec(v)
	})
}

func param(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// stride loads a count of float64 values as a count of bytes.
func stride(name string) reg.Register {
	r := param(name)
	build.SHLQ(operand.U8(3), r)
	return r
}

func at(base reg.Register, element int) operand.Mem {
	return operand.Mem{Base: base, Disp: 8 * element}
}

func label(format string, args ...any) operand.LabelRef {
	return operand.LabelRef(fmt.Sprintf(format, args...))
}

func mark(l operand.LabelRef) { build.Label(string(l)) }

// repeat emits body in a loop that counts n ≥ 1 down to zero.
func repeat(name operand.LabelRef, n reg.Register, body func()) {
	mark(name)
	body()
	build.DECQ(n)
	build.JNZ(name)
}

// lastMask returns the mask of the last register of a run of n ≥ 1 values. On
// AVX2 it is left in the vector register spare.
func lastMask(v vec.ISA, n, spare reg.Register) reg.Register {
	excess := build.GP64() // lanes past the end
	build.MOVQ(n, excess)
	build.NEGQ(excess)
	build.ANDQ(operand.U8(v.Lanes-1), excess)
	t := build.GP64()
	if v.Lanes == 8 {
		k := build.K()
		build.MOVL(operand.U32(0xff), t.As32())
		build.SHRXQ(excess, t, t)
		build.KMOVW(t.As32(), k)
		return k
	}
	build.LEAQ(ramp, t)
	build.VMOVUPD(operand.Mem{Base: t, Index: excess, Scale: 8, Disp: 8 * (24 - v.Lanes)}, spare)
	return spare
}

// A run is a few consecutive registers' worth of a column, the last under mask unless that is nil.
type run struct {
	isa  vec.ISA
	regs int
	mask reg.Register
}

func (r run) load(base reg.Register, i int, dst reg.Register) {
	switch src := at(base, i*r.isa.Lanes); {
	case r.mask == nil || i < r.regs-1:
		build.VMOVUPD(src, dst)
	case r.isa.Lanes == 8:
		build.VMOVUPD_Z(src, r.mask, dst)
	default:
		build.VMASKMOVPD(src, r.mask, dst)
	}
}

func (r run) store(src, base reg.Register, i int) {
	switch dst := at(base, i*r.isa.Lanes); {
	case r.mask == nil || i < r.regs-1:
		build.VMOVUPD(src, dst)
	case r.isa.Lanes == 8:
		build.VMOVUPD(src, r.mask, dst)
	default:
		build.VMASKMOVPD(src, r.mask, dst)
	}
}
