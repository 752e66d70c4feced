package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/saddle/saddle/simd/internal/gen/vec"
)

const (
	exponentShift = 52
	exponentBias  = 1023
	maxScale      = 511
)

// rows is the state of a kernel that goes through a lower triangle of at least one row. Its entries [from, to) are row i.
type rows struct{ start, index, values, i, from, to reg.Register }

const lower = "start, index []int32, values []float64"

func openRows(name, signature string) rows {
	isa.Func(name, signature)
	return rows{vec.Base("start"), vec.Base("index"), vec.Base("values"), build.GP64(), build.GP64(), build.GP64()}
}

func (r rows) boundary(offset int) operand.Mem {
	return operand.Mem{Base: r.start, Index: r.i, Scale: 4, Disp: 4 * offset}
}

// down emits a loop over the rows, from the first.
func (r rows) down(body func()) {
	n := vec.Len("start")
	build.DECQ(n)
	build.XORQ(r.i, r.i)
	build.XORQ(r.to, r.to)
	build.Label("row")
	build.MOVQ(r.to, r.from)
	build.MOVLQSX(r.boundary(1), r.to)
	body()
	build.INCQ(r.i)
	build.CMPQ(r.i, n)
	build.JLT(to("row"))
}

// entries emits a loop over the entries of the row, and then anything that only a row with entries needs.
func (r rows) entries(label string, body func(value, column operand.Mem), after ...func()) {
	k := copyOf(r.from)
	build.CMPQ(k, r.to)
	build.JEQ(to(label + "_done"))
	build.Label(label)
	body(indexed(r.values, k, 0), operand.Mem{Base: r.index, Index: k, Scale: 4})
	build.INCQ(k)
	build.CMPQ(k, r.to)
	build.JLT(to(label))
	for _, emit := range after {
		emit()
	}
	build.Label(label + "_done")
}

// scaleTo emits out ← S·A·S for the row.
func (r rows) scaleTo(out, scale, si reg.Register) {
	r.entries("scale", func(value, column operand.Mem) {
		v := loadScalar(indexed(scale, loadIndex(column), 0))
		build.VMULSD(value, v, v)
		build.VMULSD(si, v, v)
		build.VMOVSD(v, indexed(out, value.Index, 0))
	})
}

func constant(i int) reg.Register {
	r := build.GP64()
	build.MOVQ(imm(i), r)
	return r
}

func bitsOf(x reg.Register) reg.Register {
	r := build.GP64()
	build.VMOVQ(x, r)
	return r
}

// halfScale returns the biased exponent of the s that brings a magnitude times s² into [½, 2).
func halfScale(magnitude reg.Register) reg.Register {
	half, e := copyOf(magnitude), constant(exponentBias+maxScale)
	build.SHRQ(operand.U8(exponentShift+1), half)
	build.SUBQ(half, e)
	return e
}

// powerOfTwo turns a biased exponent, raised to least, into the bits of its number.
func powerOfTwo(e, least reg.Register) {
	build.CMPQ(e, least)
	build.CMOVQLT(least, e)
	build.SHLQ(operand.U8(exponentShift), e)
}

// Only exponents matter to an equilibration. So its maxima are of 32-bit
// halves, which is quick and puts NaN above all, and their low bits mean nothing.

// survey leaves in heard, for each row, its first scale and its largest entry right of the diagonal under those scales.
func survey() {
	r := openRows("survey", "func("+lower+", heard []float64) (largest float64)")
	heard, least, unit := vec.Base("heard"), constant(exponentBias-maxScale), constant(exponentBias)
	magnitude, overall, one := build.XMM(), isa.Zeros(1)[0].AsX(), loadScalar(limits.Offset(16))
	build.VMOVDDUP(absolute, magnitude)
	build.MOVQ(vec.Len("start"), r.i)
	build.DECQ(r.i)
	build.MOVLQSX(r.boundary(0), r.from)
	build.DECQ(r.i)
	pairAt := func(i reg.Register) operand.Mem {
		build.ADDQ(i, i)
		return indexed(heard, i, 0)
	}
	build.Label("row")
	build.MOVQ(r.from, r.to)
	build.MOVLQSX(r.boundary(0), r.from)
	own, before, largest := pairAt(copyOf(r.i)), build.XMM(), build.XMM()
	build.VMOVUPD(own, before)
	build.VMOVAPD(before, largest)
	r.entries("measure", func(value, _ operand.Mem) {
		v := loadScalar(value)
		build.VANDPD(magnitude, v, v)
		build.VPMAXUD(v, largest, largest)
	})
	build.VPMAXUD(largest, overall, overall)
	bits := bitsOf(largest)
	e, si, factors := halfScale(bits), build.XMM(), build.XMM()
	build.TESTQ(bits, bits)
	build.CMOVQEQ(unit, e)
	powerOfTwo(e, least)
	build.VMOVQ(e, si)
	build.VUNPCKLPD(si, one, factors)
	r.entries("tell", func(value, column operand.Mem) {
		v, theirs := build.XMM(), pairAt(loadIndex(column))
		build.VMOVDDUP(value, v)
		build.VMULPD(factors, v, v)
		build.VANDPD(magnitude, v, v)
		build.VPMAXUD(theirs, v, v)
		build.VMOVUPD(v, theirs)
	})
	build.VMOVSD(si, before, before)
	build.VMOVUPD(before, own)
	build.DECQ(r.i)
	build.JGE(to("row"))
	vec.Result(overall, 0)
	isa.Return()
}

// raise makes each scale in turn as large as it can be, scales the row, and leaves heard zero.
func raise() {
	r := openRows("raise", "func("+lower+", out, scale, heard []float64)")
	out, scale, heard := vec.Base("out"), vec.Base("scale"), vec.Base("heard")
	magnitude, zero := loadScalar(absolute), isa.Zeros(1)[0].AsX()
	r.down(func() {
		largest, diagonal := loadScalar(at(heard, 1)), build.GP64()
		build.XORQ(diagonal, diagonal)
		build.VMOVSD(zero, indexed(scale, r.i, 0)) // keeps the diagonal out of the maximum
		j := build.GP64()
		r.entries("measure", func(value, column operand.Mem) {
			build.MOVLQSX(column, j)
			v := loadScalar(indexed(scale, j, 0))
			build.VMULSD(value, v, v)
			build.VANDPD(magnitude, v, v)
			build.VPMAXUD(v, largest, largest)
		}, func() {
			build.CMPQ(j, r.i)
			build.CMOVQEQ(indexed(r.values, r.to, -1), diagonal)
		})
		build.BTRQ(operand.U8(63), diagonal)
		e, bits := halfScale(diagonal), bitsOf(largest)
		build.ORQ(bits, diagonal)
		build.SHRQ(operand.U8(exponentShift), bits)
		build.NEGQ(bits)
		build.ADDQ(imm(2*exponentBias), bits)
		build.CMPQ(bits, e)
		build.CMOVQLT(bits, e)
		powerOfTwo(e, constant(exponentBias-maxScale))
		build.TESTQ(diagonal, diagonal)
		build.CMOVQEQ(at(heard, 0), e) // nothing bounds the row
		si := build.XMM()
		build.MOVQ(e, indexed(scale, r.i, 0))
		build.VMOVQ(e, si)
		build.VMOVUPD(zero, at(heard, 0))
		build.ADDQ(imm(16), heard)
		r.scaleTo(out, scale, si)
	})
	isa.Return()
}

func scaleBothSides() {
	r := openRows("scale", "func("+lower+", out, scale []float64)")
	out, scale := vec.Base("out"), vec.Base("scale")
	r.down(func() { r.scaleTo(out, scale, loadScalar(indexed(scale, r.i, 0))) })
	isa.Return()
}

func residual() {
	r := openRows("residual", "func("+lower+", r, x, b []float64)")
	dst, x, b := vec.Base("r"), vec.Base("x"), vec.Base("b")
	r.down(func() {
		xi, sum := loadScalar(indexed(x, r.i, 0)), isa.Zeros(1)[0].AsX()
		r.entries("entry", func(value, column operand.Mem) {
			j, v := loadIndex(column), loadScalar(value)
			build.VFMADD231SD(indexed(x, j, 0), v, sum)
			build.VFNMADD213SD(indexed(dst, j, 0), xi, v)
			build.VMOVSD(v, indexed(dst, j, 0))
		})
		ri := loadScalar(indexed(b, r.i, 0))
		build.VSUBSD(sum, ri, ri)
		build.VMOVSD(ri, indexed(dst, r.i, 0))
	})
	isa.Return()
}

// norms takes the reciprocal of a power of two by subtracting its bits from those of 2¹⁰²³.
func norms() {
	isa.Func("norms", "func(x, scale []float64) (plain, times, over, spoiled float64)")
	x, scale := vec.Base("x"), vec.Base("scale")
	magnitude, top, largest := build.YMM(), build.YMM(), isa.Zeros(4)
	build.VBROADCASTSD(absolute, magnitude)
	build.VBROADCASTSD(limits.Offset(24), top)
	isa.Stream(vec.Len("x"), 2, func(s vec.Step) {
		v, factor, product := s.Load(x), s.Load(scale), build.YMM()
		build.VANDPD(magnitude, v, v)
		build.VMAXPD(v, largest[0], largest[0])
		build.VMULPD(factor, v, product)
		build.VMAXPD(product, largest[1], largest[1])
		build.VPSUBQ(factor, top, factor)
		build.VMULPD(factor, v, product)
		build.VMAXPD(product, largest[2], largest[2])
		build.VCMPPD(operand.U8(3), v, v, v) // unordered
		build.VORPD(v, largest[3], largest[3])
	})
	for i, fold := range []func(...operand.Op){build.VMAXPD, build.VMAXPD, build.VMAXPD, build.VADDPD} {
		vec.Result(isa.Reduce(fold, largest[i]), i)
	}
	isa.Return()
}
