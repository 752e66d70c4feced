package simd

import "unsafe"

// The update C −= A·Bᵀ is built on a tile of C, three times as tall as it is wide,
// whose sums stay in registers while A and B stream past. The tile reads its
// operands at any stride. Small ones are read where they lie. Large ones are first copied,
// a tile's height or width at a time, into contiguous panels: a panel of B then stays in
// the first cache while packedRows of A come from the second (Goto and van de Geijn).
//
// Whatever the path, an entry of C loses one sum for each maxDepth terms, taken in order.
// So its value does not depend on how a caller cuts C into pieces.

// BenchmarkUpdate set these.
const (
	maxDepth   = 256
	packedRows = 192 // a multiple of every tile's height
	packedCols = 1024
	packFrom   = 80      // the least width of C that repays copying
	cachedSize = 3 << 10 // the most entries of A that are as fast where they lie
)

// Panels is the workspace in which an update copies large operands. The zero
// value is ready for use, and grows to at most 2.5 MB.
type Panels struct{ a, b []float64 }

// Update subtracts A·Bᵀ from C, which must not overlap A or B. With nil
// panels it allocates nothing, and is slower on large blocks.
func Update(c, a, b *Block, panels *Panels) { active.Update(c, a, b, panels) }

// UpdateLower is like [Update], but changes only the entries (i, j) of C with i ≥ j.
// It may rewrite others with their own values, so no other goroutine may be using those.
func UpdateLower(c, a, b *Block, panels *Panels) { active.UpdateLower(c, a, b, panels) }

// Update is [Update] on k's instruction set.
func (k Kernels) Update(c, a, b *Block, panels *Panels) { k.update(c, a, b, panels, false) }

// UpdateLower is [UpdateLower] on k's instruction set.
func (k Kernels) UpdateLower(c, a, b *Block, panels *Panels) { k.update(c, a, b, panels, true) }

// An operand is rows of A or B as tiles read them. Entry (i, l) of the
// panel that begins with row p is data[p*skip + i + l*stride].
type operand struct {
	data         []float64
	skip, stride int
	packed       bool
}

// A piece is the rows [top, bottom) and columns [left, right) of C, with depth terms to subtract.
type piece struct {
	top, bottom, left, right, depth int
	lower                           bool
}

func (k Kernels) tileShape() (height, width int) {
	if k.isa == avx512 {
		return 24, 8
	}
	return 12, 4
}

func (k Kernels) update(c, a, b *Block, panels *Panels, lower bool) {
	c.check()
	a.check()
	b.check()
	if a.Rows != c.Rows || b.Rows != c.Cols || a.Cols != b.Cols {
		panic(badLength)
	}
	if c.Rows == 0 || c.Cols == 0 {
		return
	}
	for l := 0; l < a.Cols; l += maxDepth {
		p := piece{bottom: c.Rows, right: c.Cols, depth: min(maxDepth, a.Cols-l), lower: lower}
		x, y := operand{a.Data[l*a.Stride:], 1, a.Stride, false}, operand{b.Data[l*b.Stride:], 1, b.Stride, false}
		if panels == nil || c.Cols < packFrom || c.Rows*p.depth <= cachedSize {
			k.sweep(c, &x, &y, &p)
		} else {
			k.sweepPacked(c, &x, &y, p, panels)
		}
	}
}

func (k Kernels) sweepPacked(c *Block, a, b *operand, p piece, panels *Panels) {
	height, width := k.tileShape()
	for p.left = 0; p.left < c.Cols; p.left = p.right {
		p.right = min(p.left+packedCols, c.Cols)
		y := k.pack(&panels.b, b, p.left, p.right, p.depth, width)
		p.top = 0
		if p.lower {
			p.top = p.left
		}
		for ; p.top < c.Rows; p.top = p.bottom {
			p.bottom = min(p.top+packedRows, c.Rows)
			x := k.pack(&panels.a, a, p.top, p.bottom, p.depth, height)
			k.sweep(c, &x, &y, &p)
		}
	}
}

// pack copies the rows [from, to) of src into panels of the given height.
func (k Kernels) pack(buffer *[]float64, src *operand, from, to, depth, height int) operand {
	const line = 8
	skip := depth | 1 // odd, so that the panels begin in different sets of the cache
	full, step := (to-from)/height, height*skip
	if need := (full+1)*step + line; len(*buffer) < need {
		*buffer = make([]float64, need+need/8)
	}
	dst := (*buffer)[-uintptr(unsafe.Pointer(&(*buffer)[0]))/8%line:]
	if k.isa == portable {
		full = 0
	}
	for l := 0; l < depth && full > 0; l += line { // a few columns at a time read and write whole lines
		first, cols := &src.data[l*src.stride+from], min(line, depth-l)
		switch k.isa {
		case avx512:
			packAVX512(&dst[l*height], step, first, src.stride, cols, full, height/8)
		case avx2:
			packAVX2(&dst[l*height], step, first, src.stride, cols, full, height/4)
		case neon:
			packNEON(&dst[l*height], step, first, src.stride, cols, full, height)
		}
	}
	for panel := full; from+panel*height < to; panel++ {
		for l := range depth {
			copy(dst[panel*step+l*height:][:height], src.data[l*src.stride:][from+panel*height:to])
		}
	}
	return operand{dst, skip, height, true}
}

// sweep updates a piece tile by tile. The operands begin at its first row and column.
func (k Kernels) sweep(c *Block, a, b *operand, p *piece) {
	height, width := k.tileShape()
	for j := p.left; j < p.right; j += width {
		cols, y := min(width, p.right-j), b.data[(j-p.left)*b.skip:]
		i, panel := p.top, p.top
		if p.lower && j > i {
			i, panel = j, j
			if a.packed {
				panel -= (j - p.top) % height
			}
		}
		for i < p.bottom {
			rows := min(panel+height, p.bottom) - i
			if left := p.bottom - i; !a.packed && height < left && left <= height+width {
				rows = 2 * width // two tiles of two registers beat one of three and one of one
			}
			x := a.data[(panel-p.top)*a.skip+i-panel:]
			z, diagonal := c.Data[i+j*c.Stride:], p.lower && i == j
			switch k.isa {
			case avx512:
				tileAVX512(&z[0], c.Stride, &x[0], a.stride, &y[0], b.stride, rows, cols, p.depth, diagonal)
			case avx2:
				if rows < height {
					rows = min(rows, 2*width) // a tile with a mask has no room for a third register
				}
				tileAVX2(&z[0], c.Stride, &x[0], a.stride, &y[0], b.stride, rows, cols, p.depth, diagonal)
			case neon:
				if cols == width {
					tileNEON(&z[0], c.Stride, &x[0], a.stride, &y[0], b.stride, rows, p.depth, diagonal)
				} else {
					narrowTileNEON(z, c.Stride, x, a.stride, y, b.stride, rows, cols, p.depth, diagonal)
				}
			default:
				tile(z, c.Stride, x, a.stride, y, b.stride, rows, cols, p.depth, diagonal)
			}
			i += rows
			if i == panel+height || !a.packed {
				panel = i
			}
		}
	}
}

// narrowTileNEON updates the last few columns of C one by one.
func narrowTileNEON(c []float64, ldc int, a []float64, lda int, b []float64, ldb, rows, cols, depth int, diagonal bool) {
	for j, top := 0, 0; j < cols && top < rows; j++ {
		tileColumnNEON(&c[top+j*ldc], &a[top], lda, &b[j], ldb, rows-top, depth)
		if diagonal {
			top++
		}
	}
}

// tile is the portable tile. It works two rows by four columns at a time.
func tile(c []float64, ldc int, a []float64, lda int, b []float64, ldb, rows, cols, depth int, diagonal bool) {
	for i := 0; i < rows; i += 2 {
		var sums [2][4]float64
		n := min(2, rows-i)
		if n == 2 && cols == 4 {
			sums = products2x4(a[i:], lda, b, ldb, depth)
		} else {
			for l := range depth {
				for r, x := range a[i+l*lda:][:n] {
					for j, y := range b[l*ldb:][:cols] {
						sums[r][j] += x * y
					}
				}
			}
		}
		for r := range n {
			for j := 0; j < cols && !(diagonal && j > i+r); j++ {
				c[i+r+j*ldc] -= sums[r][j]
			}
		}
	}
}

// products2x4 skips bounds checks, which would halve its speed. Its blocks were checked on entry.
func products2x4(a []float64, lda int, b []float64, ldb, depth int) [2][4]float64 {
	var s0, s1, s2, s3, t0, t1, t2, t3 float64
	p, q := unsafe.Pointer(&a[0]), unsafe.Pointer(&b[0])
	for {
		x, y := (*[2]float64)(p), (*[4]float64)(q)
		s0, t0 = s0+x[0]*y[0], t0+x[1]*y[0]
		s1, t1 = s1+x[0]*y[1], t1+x[1]*y[1]
		s2, t2 = s2+x[0]*y[2], t2+x[1]*y[2]
		s3, t3 = s3+x[0]*y[3], t3+x[1]*y[3]
		depth--
		if depth == 0 {
			return [2][4]float64{{s0, s1, s2, s3}, {t0, t1, t2, t3}}
		}
		p, q = unsafe.Add(p, 8*lda), unsafe.Add(q, 8*ldb)
	}
}
