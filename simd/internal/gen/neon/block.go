package main

import "fmt"

// A whole tile fills the registers: 24 sums, 6 for a column of A and 2 for a column of B.
const tileHeight, tileWidth = 12, 4

// tile subtracts A·Bᵀ from four columns of C. On the diagonal, the entries above it lose zero.
func tile() *function {
	f := newFunction("tile", "(c *float64, ldc int, a *float64, lda int, b *float64, ldb, rows, depth int, diagonal bool)")
	columns, diagonal := f.columns(f.argument("c"), f.stride("ldc"), tileWidth), f.general()
	f.emit("MOVBU diagonal+%d(FP), %v", f.offset["diagonal"], diagonal)
	for _, c := range columns {
		f.emit("PRFM (%v), PSTL1KEEP", c)
		f.emit("PRFM %d(%v), PSTL1KEEP", 8*(tileHeight-1), c)
	}
	f.tiles(columns, func(rows int, sums [][]vector) {
		f.emit("CBZ %v, subtract%d", diagonal, rows)
		for j, sum := range sums {
			for i := range min(j, rows) {
				f.emit("VMOV ZR, V%d.D[%d]", sum[i/lanes], i%lanes)
			}
		}
		f.label(fmt.Sprint("subtract", rows))
	})
	return f
}

// tileColumn is the tile for one column, with the same sums in the same order.
func tileColumn() *function {
	f := newFunction("tileColumn", "(c, a *float64, lda int, b *float64, ldb, rows, depth int)")
	f.tiles([]general{f.argument("c")}, func(int, [][]vector) {})
	return f
}

// tiles emits a tile for each number of rows, since no load can be masked. It lets amend change the finished sums.
func (f *function) tiles(columns []general, amend func(rows int, sums [][]vector)) {
	a, lda, b, ldb := f.argument("a"), f.stride("lda"), f.argument("b"), f.stride("ldb")
	height, depth := f.argument("rows"), f.argument("depth")
	for rows := tileHeight; rows > 0; rows-- {
		f.emit("CMP $%d, %v", rows, height)
		f.emit("BLT below%d", rows)
		f.scope(func() {
			var sums [][]vector
			for range columns {
				sums = append(sums, f.zeros(registers(rows)))
			}
			f.repeat(fmt.Sprint("rows", rows), depth, func() {
				f.scope(func() { f.addOuterProduct(sums, f.load(a, 0, rows), f.load(b, 0, len(columns))) })
				f.emit("ADD %v, %v", lda, a)
				f.emit("ADD %v, %v", ldb, b)
			})
			amend(rows, sums)
			for j, c := range columns {
				f.scope(func() { f.subtractFrom(c, rows, sums[j]) })
			}
		})
		f.emit("RET")
		f.label(fmt.Sprint("below", rows))
	}
}

func (f *function) addOuterProduct(sums [][]vector, x, y []vector) {
	for i := range x {
		for j, sum := range sums {
			f.addMultiple(sum[i], x[i], y[j/lanes], j%lanes)
		}
	}
}

// subtractFrom subtracts the registers from the n elements at p.
func (f *function) subtractFrom(p general, n int, list []vector) {
	r := f.load(p, 0, n)
	for i, v := range list {
		f.do(subtract, r[i], r[i], v)
	}
	f.store(p, 0, n, r...)
}

// pack copies some columns of a matrix into panels of a tile's height or width, step elements apart.
func pack() *function {
	f := newFunction("pack", "(dst *float64, step int, src *float64, lda, cols, panels, height int)")
	dst, step, src, lda := f.argument("dst"), f.stride("step"), f.argument("src"), f.stride("lda")
	cols, panels, height := f.argument("cols"), f.argument("panels"), f.argument("height")
	for _, rows := range []int{tileHeight, tileWidth} {
		f.emit("CMP $%d, %v", rows, height)
		f.emit("BNE not%d", rows)
		f.repeat(fmt.Sprint("panel", rows), panels, func() {
			to, from := f.copyOf(dst), f.copyOf(src)
			f.repeat(fmt.Sprint("column", rows), f.copyOf(cols), func() {
				f.store(to, 0, rows, f.load(from, 0, rows)...)
				f.advance(rows, to)
				f.emit("ADD %v, %v", lda, from)
			})
			f.advance(rows, src)
			f.emit("ADD %v, %v", step, dst)
		})
		f.label(fmt.Sprint("not", rows))
	}
	return f
}

// subMulVec keeps a stretch of y in registers while it crosses A, which has at least one column.
func subMulVec() *function {
	f := newFunction("subMulVec", "(dst, y, a *float64, lda int, x *float64, inc, rows, cols int) (largest float64)")
	dst, y, a, lda, x, inc := f.argument("dst"), f.argument("y"), f.argument("a"), f.stride("lda"), f.argument("x"), f.stride("inc")
	left, cols, largest := f.argument("rows"), f.argument("cols"), f.zeros(unroll)
	for rows := 16; rows > 0; rows /= 2 {
		f.consume(left, rows, func() {
			r, column, entry, factor := f.load(y, 0, rows), f.copyOf(a), f.copyOf(x), f.vector()
			f.repeat(fmt.Sprint("column", rows), f.copyOf(cols), func() {
				f.emit("VLD1R (%v), [%v]", entry, factor)
				for i, v := range f.load(column, 0, rows) {
					f.subProduct(r[i], v, factor)
				}
				f.emit("ADD %v, %v", lda, column)
				f.emit("ADD %v, %v", inc, entry)
			})
			f.store(dst, 0, rows, r...)
			for i, v := range r {
				f.abs(v)
				f.do(larger, largest[i%unroll], largest[i%unroll], v)
			}
			f.advance(rows, dst, y, a)
		})
	}
	f.result("largest", f.reduce(larger, largest))
	return f
}

func subMulTransVec4() *function {
	f := newFunction("subMulTransVec4", "(dst, a *float64, lda int, x *float64, rows int)")
	dst := f.argument("dst")
	for _, product := range f.dots(f.columns(f.argument("a"), f.stride("lda"), 4), f.argument("x"), f.argument("rows")) {
		f.subtractFrom(dst, 1, []vector{product})
		f.advance(1, dst)
	}
	return f
}
