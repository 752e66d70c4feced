package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/saddle/saddle/simd/internal/gen/vec"
)

// A front ends in the tile's last row and column, so every kernel starts from that corner, runs through
// code that is unrolled for the largest front, and leaves when it has covered the one at hand.
const (
	order      = 32
	orderShift = 5
	saved      = order * order // two columns of W follow the matrix
	lanes      = 4
)

// Vectors loaded from below at (order − 1 − k) + i keep the rows past k among those from i on.
var below, absolute, limits = func() (below, absolute, limits operand.Mem) {
	table := func(name string, words ...uint64) operand.Mem {
		m := build.GLOBL(name, build.RODATA|build.NOPTR)
		for i, w := range words {
			build.DATA(8*i, operand.U64(w))
		}
		return m
	}
	window := make([]uint64, 2*order)
	for i := range order {
		window[order+i] = math.MaxUint64
	}
	return table("below", window...), table("absolute", math.MaxInt64),
		table("limits", math.Float64bits(0x1p-500), math.Float64bits(0x1p500), math.Float64bits(1), math.Float64bits(0x1p1023))
}()

// column returns the address of row 0 of the tile's column j.
func column(tile, j reg.Register) reg.Register {
	c := copyOf(j)
	build.SHLQ(operand.U8(orderShift+3), c)
	build.ADDQ(tile, c)
	return c
}

// add keeps the last few places in registers, since every column uses them.
func add() {
	const held = 6
	isa.Func("add", "func(corner *float64, schur []float64, places []int32)")
	corner, size := param("corner"), vec.Len("places")
	src := address(indexed(vec.Base("schur"), vec.Len("schur"), 0)) // the end of a column
	places := address(operand.Mem{Base: vec.Base("places"), Index: size, Scale: 4})
	stride := bytesOf(size)
	addTo := func(dst, term operand.Mem) {
		sum := loadScalar(term)
		build.VADDSD(dst, sum, sum)
		build.VMOVSD(sum, dst)
	}
	var rows []reg.Register
	addHeld := func(dst reg.Register) {
		for i, row := range rows {
			addTo(indexed(dst, row, 0), at(src, -1-i))
		}
		build.SUBQ(stride, src)
	}
	for len(rows) < held {
		build.CMPQ(size, imm(len(rows)))
		build.JEQ(to("done"))
		j := loadIndex(operand.Mem{Base: places, Disp: -4 * (len(rows) + 1)})
		rows = append(rows, j)
		addHeld(column(corner, j))
	}
	j, i := build.GP64(), build.GP64() // counted from the end
	build.MOVQ(imm(-held), j)
	build.Label("column")
	build.LEAQ(operand.Mem{Base: stride, Index: j, Scale: 8}, i)
	build.TESTQ(i, i)
	build.JZ(to("done"))
	build.DECQ(j)
	dst := loadIndex(operand.Mem{Base: places, Index: j, Scale: 4})
	build.SHLQ(operand.U8(orderShift+3), dst)
	build.ADDQ(corner, dst)
	build.MOVQ(j, i)
	build.Label("row")
	addTo(indexed(dst, loadIndex(operand.Mem{Base: places, Index: i, Scale: 4}), 0), indexed(src, i, 0))
	build.INCQ(i)
	build.CMPQ(i, imm(-held))
	build.JLT(to("row"))
	addHeld(dst)
	build.JMP(to("column"))
	build.Label("done")
	build.RET()
}

// rowsPast describes the rows after row k.
type rowsPast struct{ top, masks reg.Register }

func past(k reg.Register) rowsPast {
	r := rowsPast{copyOf(k), address(below)}
	build.ANDQ(imm(-lanes), r.top)
	back := copyOf(k)
	build.NOTQ(back)
	build.LEAQ(indexed(r.masks, back, order), r.masks)
	return r
}

// each emits a loop over the groups of rows, from the one that holds row k.
func (r rowsPast) each(label string, body func(i reg.Register)) {
	i := copyOf(r.top)
	build.Label(label)
	body(i)
	build.ADDQ(imm(lanes), i)
	build.CMPQ(i, imm(order))
	build.JLT(to(label))
}

// load returns a group of a column, with zeros in the rows up to k.
func (r rowsPast) load(column, i reg.Register) reg.VecVirtual {
	v := loadVector(indexed(r.masks, i, 0))
	build.VANDPD(indexed(column, i, 0), v, v)
	return v
}

// subtract applies the columns of L that start at l, and their columns of W, to the columns past k.
func subtract(tile, l, k reg.Register, rank int) {
	for j := order - 1; j > 0; j-- {
		build.CMPQ(k, imm(j))
		build.JEQ(to("subtracted"))
		w := make([]reg.Register, rank)
		for r := range w {
			w[r] = build.YMM()
			build.VBROADCASTSD(at(tile, saved+r*order+j), w[r])
		}
		for i := j &^ (lanes - 1); i < order; i += lanes {
			c := loadVector(at(tile, j*order+i))
			for r := range w {
				build.VFNMADD231PD(at(l, r*order+i), w[r], c)
			}
			build.VMOVUPD(c, at(tile, j*order+i))
		}
	}
	build.Label("subtracted")
}

func takeSingles() {
	isa.Func("takeSingles", "func(tile *float64, k, end int, quality, last float64) (next int, first, second float64)")
	tile, k, final := param("tile"), param("k"), param("end")
	build.DECQ(final)
	quality, magnitude := build.XMM(), build.YMM()
	build.Load(build.Param("quality"), quality)
	build.VBROADCASTSD(absolute, magnitude)
	raise := func(largest, v reg.VecVirtual) {
		build.VANDPD(magnitude, v, v)
		build.VMAXPD(v, largest, largest)
	}
	x := column(tile, k)

	build.Label("pivot")
	build.CMPQ(k, final)
	build.JLT(to("test"))
	build.JGT(to("done"))
	last, _ := build.Param("last").Resolve()
	build.VMOVSD(last.Addr, quality)
	build.Label("test")
	rows, largest := past(k), isa.Zeros(1)[0]
	rows.each("save", func(i reg.Register) {
		v := rows.load(x, i)
		build.VMOVUPD(v, indexed(tile, i, saved))
		raise(largest, v)
	})
	least, d, size := isa.Reduce(build.VMAXPD, largest), loadScalar(indexed(x, k, 0)), build.XMM()
	build.VMULSD(quality, least, least)
	build.VMAXSD(limits, least, least)
	build.VANDPD(magnitude.AsX(), d, size)
	build.VUCOMISD(least, size)
	build.JCS(to("refused")) // NaN too
	build.VUCOMISD(limits.Offset(8), size)
	build.JCC(to("refused"))

	inverse, factor := loadScalar(limits.Offset(16)), build.YMM()
	build.VDIVSD(d, inverse, inverse)
	build.VBROADCASTSD(inverse, factor)
	rows.each("scale", func(i reg.Register) {
		l := build.YMM()
		build.VMULPD(indexed(tile, i, saved), factor, l)
		build.VMOVUPD(l, indexed(x, i, 0))
	})
	build.VMOVSD(inverse, indexed(tile, k, saved+2*order))
	subtract(tile, x, k, 1)
	build.INCQ(k)
	build.ADDQ(imm(8*order), x)
	build.JMP(to("pivot"))

	build.Label("refused")
	rows, pair := past(address(operand.Mem{Base: k, Disp: 1})), isa.Zeros(2)
	build.CMPQ(k, imm(order-1))
	build.JEQ(to("measured"))
	y := address(at(x, order))
	rows.each("measure", func(i reg.Register) {
		raise(pair[0], rows.load(x, i))
		raise(pair[1], rows.load(y, i))
	})
	build.Label("measured")
	vec.Result(isa.Reduce(build.VMAXPD, pair[0]), 1)
	vec.Result(isa.Reduce(build.VMAXPD, pair[1]), 2)
	build.Label("done")
	build.Store(k, build.ReturnIndex(0))
	isa.Return()
}

func takePair() {
	isa.Func("takePair", "func(tile *float64, k int, a, off, b float64)")
	tile, k := param("tile"), param("k")
	a, off, b := isa.Broadcast("a"), isa.Broadcast("off"), isa.Broadcast("b")
	x := column(tile, k)
	y := address(at(x, order))
	build.INCQ(k)
	rows := past(k)
	rows.each("scale", func(i reg.Register) {
		v, w := rows.load(x, i), rows.load(y, i)
		build.VMOVUPD(v, indexed(tile, i, saved))
		build.VMOVUPD(w, indexed(tile, i, saved+order))
		for c, factors := range [][2]reg.Register{{a, off}, {off, b}} {
			l := build.YMM()
			build.VMULPD(factors[0], v, l)
			build.VFMADD231PD(factors[1], w, l)
			build.VMOVUPD(l, indexed(x, i, c*order))
		}
	})
	subtract(tile, x, k, 2)
	isa.Return()
}

// store fills schur from its last column back, and then panel.
func store() {
	isa.Func("store", "func(tile *float64, panel, schur []float64, size, border int)")
	tile, size, height := param("tile"), param("size"), param("border")
	end := address(indexed(vec.Base("schur"), vec.Len("schur"), 0))
	stride := bytesOf(height)
	zero := isa.Zeros(1)[0]
	for n := 1; n <= order; n++ { // the length of the column
		build.CMPQ(height, imm(n))
		build.JLT(to(numbered("full", n)))
		build.Label(numbered("column", n))
		from := (order - n + 1) * order // its end
		move := func(width, back int) {
			r, op := reg.Register(build.YMM()), build.VMOVUPD
			if width < lanes {
				r = build.XMM()
			}
			if width == 1 {
				op = build.VMOVSD
			}
			op(at(tile, from-back), r)
			op(r, at(end, -back))
		}
		// Each move lies within one group of rows, so that it can be served from the store that wrote it.
		for back := 0; back < n; {
			width := lanes
			for back+width > n {
				width /= 2
			}
			back += width
			move(width, back)
		}
		for back := 0; back < n; back += lanes {
			build.VMOVUPD(zero, at(tile, from-back-lanes))
		}
		build.SUBQ(stride, end)
	}
	isa.Return()
	for n := 1; n <= order; n++ {
		build.Label(numbered("full", n))
		build.CMPQ(height, size)
		build.JEQ(to("done"))
		build.MOVQ(size, height)
		build.MOVQ(bytesOf(size), stride)
		build.LEAQ(indexed(vec.Base("panel"), vec.Len("panel"), 0), end)
		build.JMP(to(numbered("column", n)))
	}
	build.Label("done")
	isa.Return()
}
