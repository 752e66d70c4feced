// Fused generates the kernels of simd/fused.go.
package main

import (
	"github.com/mmcloughlin/avo/build"

	"github.com/saddle/saddle/simd/internal/gen/vec"
)

const unroll = 4

func main() {
	vec.Generate("fused", func(v vec.ISA) {
		axpbyDot(v)
		advance(v)
		advance3(v)
	})
}

func axpbyDot(v vec.ISA) {
	v.Func("axpbyDot", "func(dst []float64, a float64, x []float64, b float64, z []float64) float64")
	dst, a, x, b, z := vec.Base("dst"), v.Broadcast("a"), vec.Base("x"), v.Broadcast("b"), vec.Base("z")
	sum := v.Zeros(unroll)
	v.Stream(vec.Len("dst"), unroll, func(s vec.Step) {
		r := s.Load(dst)
		build.VMULPD(b, r, r)
		build.VFMADD231PD(s.Load(x), a, r)
		s.Store(r, dst)
		build.VFMADD231PD(s.Load(z), r, sum[s.Slot]) // after the store, as z may be dst
	})
	vec.Result(v.Reduce(build.VADDPD, sum...), 0)
	v.Return()
}

func advance(v vec.ISA) {
	v.Func("advance", "func(x []float64, step float64, d []float64, a float64, v []float64, b float64)")
	x, step, d := vec.Base("x"), v.Broadcast("step"), vec.Base("d")
	a, fresh, b := v.Broadcast("a"), vec.Base("v"), v.Broadcast("b")
	v.Stream(vec.Len("x"), unroll, func(s vec.Step) {
		r, point := s.Load(d), s.Load(x)
		build.VMULPD(b, r, r)
		build.VFMADD231PD(s.Load(fresh), a, r)
		build.VFMADD231PD(r, step, point)
		s.Store(r, d)
		s.Store(point, x)
	})
	v.Return()
}

func advance3(v vec.ISA) {
	v.Func("advance3", "func(x []float64, step float64, d []float64, a float64, v []float64, b, c float64, w []float64)")
	x, step, d := vec.Base("x"), v.Broadcast("step"), vec.Base("d")
	a, fresh, b, c, w := v.Broadcast("a"), vec.Base("v"), v.Broadcast("b"), v.Broadcast("c"), vec.Base("w")
	v.Stream(vec.Len("x"), unroll, func(s vec.Step) {
		r, point := s.Load(d), s.Load(x)
		build.VMULPD(b, r, r)
		build.VFMADD231PD(s.Load(fresh), a, r)
		build.VFMADD231PD(s.Load(w), c, r)
		build.VFMADD231PD(r, step, point)
		s.Store(r, d)
		s.Store(point, x)
	})
	v.Return()
}
