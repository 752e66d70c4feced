package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/saddle/saddle/simd/internal/gen/vec"
)

// tileRegs is the height of a full tile in registers. Its width is one register's lanes.
const tileRegs = 3

// physical returns the vector registers in order. A tile needs them all, so it places them itself.
func physical(v vec.ISA) (rs []reg.Register) {
	for _, r := range reg.Vector.Registers() {
		if int(r.Size()) == 8*v.Lanes {
			rs = append(rs, r)
		}
	}
	return rs
}

type tileOperands struct {
	isa                                vec.ISA
	c, ldc, a, lda, b, ldb, depth, lit reg.Register
}

// tile emits C −= A·Bᵀ for one register tile, with a body for each shape. AVX2 has no
// register left for a mask at full height, so there a tile over two registers tall is full.
func tile(v vec.ISA) {
	v.Func("tile", "func(c *float64, ldc int, a *float64, lda int, b *float64, ldb, rows, cols, depth int, diagonal bool)")
	t := tileOperands{v, param("c"), stride("ldc"), param("a"), stride("lda"), param("b"), stride("ldb"), param("depth"), build.GP64()}
	rows, cols := param("rows"), param("cols")
	mask := lastMask(v, rows, physical(v)[11])

	// Column j keeps the lanes that are lit in the window j places before t.lit:
	// all of them, or on the diagonal all but the first j.
	diagonal := build.Load(build.Param("diagonal"), build.GP64())
	build.SHLQ(operand.U8(6), diagonal)
	build.LEAQ(ramp.Offset(8*16), t.lit)
	build.SUBQ(diagonal, t.lit)

	for regs := tileRegs; regs > 0; regs-- {
		if regs > 1 {
			build.CMPQ(rows, operand.U8((regs-1)*v.Lanes))
			build.JLE(label("below%d", regs))
		}
		column := run{v, regs, mask}
		if regs == tileRegs && v.Lanes == 4 {
			column.mask = nil
		}
		for n := v.Lanes; n > 1; n-- {
			build.CMPQ(cols, operand.U8(n))
			build.JNE(label("not%dx%d", regs, n))
			t.body(column, n)
			mark(label("not%dx%d", regs, n))
		}
		t.body(column, 1)
		if regs > 1 {
			mark(label("below%d", regs))
		}
	}
}

func (t tileOperands) body(column run, cols int) {
	rs := physical(t.isa)
	sums, spare := rs[:column.regs*cols], rs[tileRegs*t.isa.Lanes:]
	a, b := spare[:column.regs], spare[tileRegs]
	for _, sum := range sums {
		build.VXORPD(sum, sum, sum)
	}
	term := func() {
		for i := range a {
			column.load(t.a, i, a[i])
		}
		for j := range cols {
			build.VBROADCASTSD(at(t.b, j), b)
			for i := range a {
				build.VFMADD231PD(a[i], b, sums[j*column.regs+i])
			}
		}
		build.ADDQ(t.lda, t.a)
		build.ADDQ(t.ldb, t.b)
	}
	loop := label("sum%dx%d", column.regs, cols)
	if column.regs == tileRegs && cols == t.isa.Lanes {
		t.prefetch()
		t.unrolled(loop+"_unrolled", term)
	}
	repeat(loop, t.depth, term)
	for j := range cols {
		sum := sums[j*column.regs:]
		if j > 0 {
			build.ADDQ(t.ldc, t.c)
			build.VANDPD(at(t.lit, -j), sum[0], sum[0])
		}
		for i := range a {
			column.load(t.c, i, b)
			build.VSUBPD(sum[i], b, sum[i])
		}
	}
	// Every load precedes every store: short columns share a register's span, and a
	// load that overlaps a recent masked store waits for it to retire.
	for j := cols - 1; j >= 0; j-- {
		for i := range a {
			column.store(sums[j*column.regs+i], t.c, i)
		}
		if j > 0 {
			build.SUBQ(t.ldc, t.c)
		}
	}
	t.isa.Return()
}

// unrolled emits all but the last few terms, in a loop short enough for its exit to be predicted.
func (t tileOperands) unrolled(loop operand.LabelRef, term func()) {
	const terms = 4
	build.JMP(loop + "_test")
	mark(loop)
	for range terms {
		term()
	}
	build.SUBQ(operand.U8(terms), t.depth)
	mark(loop + "_test")
	build.CMPQ(t.depth, operand.U8(terms))
	build.JG(loop)
}

// prefetch asks for a full tile of C, which then arrives while the sums are formed.
func (t tileOperands) prefetch() {
	c, height := build.GP64(), tileRegs*t.isa.Lanes
	build.MOVQ(t.c, c)
	for range t.isa.Lanes {
		for i := 0; i < height; i += 8 {
			build.PREFETCHT0(at(c, i))
		}
		build.PREFETCHT0(at(c, height-1))
		build.ADDQ(t.ldc, c)
	}
}

// pack emits the copy of a few columns into full panels that lie step apart, each regs (1 or tileRegs) tall.
func pack(v vec.ISA) {
	v.Func("pack", "func(dst *float64, step int, src *float64, lda, cols, panels, regs int)")
	dst, step, src, lda, cols, panels := param("dst"), stride("step"), param("src"), stride("lda"), param("cols"), param("panels")
	build.CMPQ(param("regs"), operand.U8(1))
	build.JE(label("panel1"))
	for _, regs := range []int{tileRegs, 1} {
		height := operand.U32(8 * regs * v.Lanes)
		repeat(label("panel%d", regs), panels, func() {
			to, from, left := build.GP64(), build.GP64(), build.GP64()
			build.MOVQ(dst, to)
			build.MOVQ(src, from)
			build.MOVQ(cols, left)
			repeat(label("column%d", regs), left, func() {
				for i := range regs {
					r := v.Reg()
					build.VMOVUPD(at(from, i*v.Lanes), r)
					build.VMOVUPD(r, at(to, i*v.Lanes))
				}
				build.ADDQ(height, to)
				build.ADDQ(lda, from)
			})
			build.ADDQ(height, src)
			build.ADDQ(step, dst)
		})
		v.Return()
	}
}
