package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The places of a Block's fields, in words.
const (
	blockRows = iota
	blockSize
	_
	blockL
	blockEntries
	_
	blockPivots
	blockWords
)

// widest is the most columns that share a pass over a block's rows.
const widest = 4

// A sweep is the state of a kernel that goes through blocks. Rows are counted back from a block's last, as negative numbers.
type sweep struct {
	block, left, x reg.Register
	rows, column   reg.Register // their ends
	stride, pivots reg.Register
	top            reg.Register // the row of the next diagonal entry
}

// open starts a kernel, and the loop over its blocks, which ends at the first large one.
func open(name string) sweep {
	isa.Func(name, "func(block *[]int32, count int, x *float64, large int) (left int)")
	s := sweep{block: param("block"), left: param("count"), x: param("x")}
	field := func(word int) reg.Register {
		r := build.GP64()
		build.MOVQ(at(s.block, word), r)
		return r
	}
	build.Label("block")
	large, _ := build.Param("large").Resolve()
	build.CMPQ(field(blockEntries), large.Addr)
	build.JGE(to("done"))
	s.top, s.pivots, s.rows, s.column = field(blockSize), field(blockPivots), field(blockRows), field(blockL)
	s.stride = bytesOf(s.top)
	build.LEAQ(operand.Mem{Base: s.rows, Index: s.top, Scale: 4}, s.rows)
	build.NEGQ(s.top)
	return s
}

// close emits body for each number of columns, to be run until the block has none left, and then steps to the next block.
func (s sweep) close(step int, body func(width int)) {
	build.Label("columns")
	build.CMPQ(s.pivots, imm(2))
	build.JEQ(to("width2"))
	build.JGT(to("wide"))
	build.TESTQ(s.pivots, s.pivots)
	build.JZ(to("next"))
	for width := 1; width <= widest; width++ {
		if width == widest-1 {
			build.Label("wide")
			build.CMPQ(s.pivots, imm(widest))
			build.JGE(to(numbered("width", widest)))
		}
		build.Label(numbered("width", width))
		body(width)
		if width < widest {
			build.JMP(to("next"))
		}
	}
	build.SUBQ(imm(widest), s.pivots)
	build.JNZ(to("columns"))
	build.Label("next")
	build.ADDQ(imm(8*blockWords*step), s.block)
	build.DECQ(s.left)
	build.JNZ(to("block"))
	build.Label("done")
	build.Store(s.left, build.ReturnIndex(0))
	build.RET()
}

// unknown returns the entry of x for row i + k.
func (s sweep) unknown(i reg.Register, k int) operand.Mem {
	return indexed(s.x, loadIndex(operand.Mem{Base: s.rows, Index: i, Scale: 4, Disp: 4 * k}), 0)
}

func forward() {
	s := open("forward")
	s.close(1, func(width int) {
		columns, y := make([]reg.Register, width), make([]reg.Register, width)
		eliminate := func(i reg.Register, k, terms int) reg.Register {
			place := s.unknown(i, k)
			v := loadScalar(place)
			for c := range terms {
				build.VFNMADD231SD(indexed(columns[c], i, k), y[c], v)
			}
			if terms > 0 {
				build.VMOVSD(v, place)
			}
			return v
		}
		for c, previous := 0, s.column; c < width; c++ {
			columns[c] = address(operand.Mem{Base: previous, Index: s.stride, Scale: 1})
			y[c], previous = eliminate(s.top, c, c), columns[c]
		}
		if width == widest {
			build.MOVQ(columns[width-1], s.column)
		}
		build.ADDQ(imm(width), s.top)
		build.JZ(to("next"))
		i := copyOf(s.top)
		build.Label(numbered("row", width))
		eliminate(i, 0, width)
		build.INCQ(i)
		build.JNZ(to(numbered("row", width)))
	})
}

func backward() {
	s := open("backward")
	build.ADDQ(s.pivots, s.top)
	entries := build.GP64()
	build.MOVQ(at(s.block, blockEntries), entries)
	build.LEAQ(indexed(s.column, entries, 0), s.column)
	s.close(-1, func(width int) {
		columns, y := make([]reg.Register, width), make([]reg.Register, width)
		for c := width - 1; c >= 0; c-- {
			columns[c], y[c] = copyOf(s.column), loadScalar(s.unknown(s.top, c-width))
			build.SUBQ(s.stride, s.column)
		}
		i := build.GP64() // the rows that were solved last come last
		build.XORQ(i, i)
		build.TESTQ(s.top, s.top)
		build.JZ(to(numbered("triangle", width)))
		build.Label(numbered("row", width))
		build.DECQ(i)
		v := loadScalar(s.unknown(i, 0))
		for c := range width {
			build.VFNMADD231SD(indexed(columns[c], i, 0), v, y[c])
		}
		build.CMPQ(i, s.top)
		build.JGT(to(numbered("row", width)))
		build.Label(numbered("triangle", width))
		build.SUBQ(imm(width), s.top)
		for k := width - 1; k >= 0; k-- {
			build.VMOVSD(y[k], s.unknown(s.top, k))
			for c := range k {
				build.VFNMADD231SD(indexed(columns[c], s.top, k), y[k], y[c])
			}
		}
	})
}
