// Tall generates the kernels of simd/tall.go.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/saddle/saddle/simd/internal/gen/vec"
)

// Twice six accumulators leave AVX2 its registers for operands and a mask.
const unroll = 2

func main() {
	vec.Generate("tall", func(v vec.ISA) {
		for _, width := range []int{6, 2} {
			project(v, width)
			combine(v, width)
		}
	})
}

// columns returns the addresses of the first width columns of a.
func columns(width int) []reg.Register {
	stride := build.Load(build.Param("stride"), build.GP64())
	cols := []reg.Register{vec.Base("a")}
	for j := 1; j < width; j++ {
		cols = append(cols, build.GP64())
		build.LEAQ(operand.Mem{Base: cols[j-1], Index: stride, Scale: 8}, cols[j])
	}
	return cols
}

func project(v vec.ISA, width int) {
	v.Func(fmt.Sprint("project", width), "func(dst, a []float64, stride int, x []float64)")
	cols, x, sums := columns(width), vec.Base("x"), v.Zeros(unroll*width)
	v.Stream(vec.Len("x"), unroll, func(s vec.Step) {
		r := s.Load(x)
		for j, col := range cols {
			build.VFMADD231PD(s.Load(col), r, sums[unroll*j+s.Slot])
		}
	})
	dst := vec.Base("dst")
	for j := range width {
		build.VMOVSD(v.Reduce(build.VADDPD, sums[unroll*j:][:unroll]...), operand.Mem{Base: dst, Disp: 8 * j})
	}
	v.Return()
}

func combine(v vec.ISA, width int) {
	v.Func(fmt.Sprint("combine", width), "func(dst, a []float64, stride int, c []float64, b float64, y []float64)")
	c, weights := vec.Base("c"), make([]reg.VecVirtual, width)
	for j := range weights {
		weights[j] = v.Reg()
		build.VBROADCASTSD(operand.Mem{Base: c, Disp: 8 * j}, weights[j])
	}
	cols, dst, b, y := columns(width), vec.Base("dst"), v.Broadcast("b"), vec.Base("y")
	v.Stream(vec.Len("dst"), unroll, func(s vec.Step) {
		r := s.Load(y)
		build.VMULPD(b, r, r)
		for j, col := range cols {
			build.VFMADD231PD(s.Load(col), weights[j], r)
		}
		s.Store(r, dst)
	})
	v.Return()
}
