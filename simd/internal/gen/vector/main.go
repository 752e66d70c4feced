// Vector generates the kernels of simd/vector.go.
package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"

	"github.com/saddle/saddle/simd/internal/gen/vec"
)

const unroll = 4

func main() {
	vec.Generate("vector", func(v vec.ISA) {
		dot(v)
		axpy(v)
		axpby(v)
		scale(v)
		mul(v)
		addMul(v)
		magnitudes(v)
	})
}

func dot(v vec.ISA) {
	v.Func("dot", "func(x, y []float64) float64")
	x, y, sum := vec.Base("x"), vec.Base("y"), v.Zeros(unroll)
	v.Stream(vec.Len("x"), unroll, func(s vec.Step) {
		build.VFMADD231PD(s.Load(x), s.Load(y), sum[s.Slot])
	})
	vec.Result(v.Reduce(build.VADDPD, sum...), 0)
	v.Return()
}

func axpy(v vec.ISA) {
	v.Func("axpy", "func(dst []float64, a float64, x []float64)")
	dst, a, x := vec.Base("dst"), v.Broadcast("a"), vec.Base("x")
	v.Stream(vec.Len("dst"), unroll, func(s vec.Step) {
		r := s.Load(dst)
		build.VFMADD231PD(s.Load(x), a, r)
		s.Store(r, dst)
	})
	v.Return()
}

func axpby(v vec.ISA) {
	v.Func("axpby", "func(dst []float64, a float64, x []float64, b float64, y []float64)")
	dst, a, x, b, y := vec.Base("dst"), v.Broadcast("a"), vec.Base("x"), v.Broadcast("b"), vec.Base("y")
	v.Stream(vec.Len("dst"), unroll, func(s vec.Step) {
		r := s.Load(y)
		build.VMULPD(b, r, r)
		build.VFMADD231PD(s.Load(x), a, r)
		s.Store(r, dst)
	})
	v.Return()
}

func scale(v vec.ISA) {
	v.Func("scale", "func(dst []float64, a float64, x []float64)")
	dst, a, x := vec.Base("dst"), v.Broadcast("a"), vec.Base("x")
	v.Stream(vec.Len("dst"), unroll, func(s vec.Step) {
		r := s.Load(x)
		build.VMULPD(a, r, r)
		s.Store(r, dst)
	})
	v.Return()
}

func mul(v vec.ISA) {
	v.Func("mul", "func(dst, x, y []float64)")
	dst, x, y := vec.Base("dst"), vec.Base("x"), vec.Base("y")
	v.Stream(vec.Len("dst"), unroll, func(s vec.Step) {
		r := s.Load(x)
		build.VMULPD(s.Load(y), r, r)
		s.Store(r, dst)
	})
	v.Return()
}

func addMul(v vec.ISA) {
	v.Func("addMul", "func(dst, x, y []float64)")
	dst, x, y := vec.Base("dst"), vec.Base("x"), vec.Base("y")
	v.Stream(vec.Len("dst"), unroll, func(s vec.Step) {
		r := s.Load(dst)
		build.VFMADD231PD(s.Load(x), s.Load(y), r)
		s.Store(r, dst)
	})
	v.Return()
}

func magnitudes(v vec.ISA) {
	v.Func("magnitudes", "func(x []float64) (sum, largest float64)")
	x, sum, largest := vec.Base("x"), v.Zeros(unroll), v.Zeros(unroll)
	bits, unsigned := build.GP64(), v.Reg()
	build.MOVQ(operand.U64(math.MaxInt64), bits)
	build.VMOVQ(bits, unsigned.AsX())
	build.VBROADCASTSD(unsigned.AsX(), unsigned)
	v.Stream(vec.Len("x"), unroll, func(s vec.Step) {
		r := s.Load(x)
		build.VANDPD(unsigned, r, r)
		build.VADDPD(r, sum[s.Slot], sum[s.Slot])
		build.VMAXPD(r, largest[s.Slot], largest[s.Slot])
	})
	vec.Result(v.Reduce(build.VADDPD, sum...), 0)
	vec.Result(v.Reduce(build.VMAXPD, largest...), 1)
	v.Return()
}
