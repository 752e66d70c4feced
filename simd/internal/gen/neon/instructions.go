package main

import "fmt"

// An operation is one on two float64 lanes. Go's assembler has no names for most, so they are written as words.
type operation struct {
	name string
	word uint32 // with every register zero
}

var (
	add      = operation{"FADD", 0x4e60d400}
	subtract = operation{"FSUB", 0x4ee0d400}
	multiply = operation{"FMUL", 0x6e60dc00}
	larger   = operation{"FMAXNM", 0x4e60c400} // passes over a quiet NaN
	absolute = operation{"FABS", 0x4ee0f800}

	addProductByLane = operation{"FMLA", 0x4fc01000}
)

// encode emits d ← op(x, y). The operands are for the comment, in Arm's order.
func (f *function) encode(op operation, d, x, y vector, operands string) {
	f.emit("WORD $0x%08x // %s %s", op.word|uint32(y)<<16|uint32(x)<<5|uint32(d), op.name, operands)
}

// do emits d ← op(x, y).
func (f *function) do(op operation, d, x, y vector) {
	f.encode(op, d, x, y, fmt.Sprintf("V%d, V%d, V%d", d, x, y))
}

func (f *function) abs(v vector) { f.encode(absolute, v, v, 0, fmt.Sprintf("V%d, V%d", v, v)) }

// addProduct emits d ← d + x·y, and subProduct d ← d − x·y. Both round once.
func (f *function) addProduct(d, x, y vector) { f.emit("VFMLA %v, %v, %v", y, x, d) }
func (f *function) subProduct(d, x, y vector) { f.emit("VFMLS %v, %v, %v", y, x, d) }

// addMultiple emits d ← d + x·y[lane].
func (f *function) addMultiple(d, x, y vector, lane int) {
	op := addProductByLane
	op.word |= uint32(lane) << 11
	f.encode(op, d, x, y, fmt.Sprintf("V%d, V%d, V%d[%d]", d, x, y, lane))
}

func (f *function) zero(v vector) { f.emit("VMOVI $0, V%d.B16", v) }

func (f *function) zeros(n int) []vector {
	list := f.vectors(n)
	for _, v := range list {
		f.zero(v)
	}
	return list
}

// reduce combines every lane of a list into the first of the register that it returns.
func (f *function) reduce(op operation, list []vector) vector {
	for half := len(list) / 2; half > 0; half /= 2 {
		for i := range half {
			f.do(op, list[i], list[i], list[i+half])
		}
	}
	second := f.vector()
	f.emit("VDUP V%d.D[1], %v", list[0], second)
	f.do(op, second, list[0], second)
	return second
}

// registers returns how many hold n elements.
func registers(n int) int { return (n + lanes - 1) / lanes }

// load returns new registers with the n elements from p[first] on. If n is odd, the last lane is zero.
func (f *function) load(p general, first, n int) []vector {
	list := f.vectors(registers(n))
	for i := 0; i < n; i += 2 * lanes {
		at, v := 8*(first+i), list[i/lanes]
		switch min(n-i, 2*lanes) {
		case 4:
			f.emit("FLDPQ %d(%v), (F%d, F%d)", at, p, v, v+1)
		case 3:
			f.emit("FMOVD %d(%v), F%d", at+16, p, v+1)
			fallthrough
		case 2:
			f.emit("FMOVQ %d(%v), F%d", at, p, v)
		case 1:
			f.emit("FMOVD %d(%v), F%d", at, p, v)
		}
	}
	return list
}

// store is the reverse of load.
func (f *function) store(p general, first, n int, list ...vector) {
	for i := 0; i < n; i += 2 * lanes {
		at, v := 8*(first+i), list[i/lanes:]
		switch min(n-i, 2*lanes) {
		case 4:
			f.emit("FSTPQ (F%d, F%d), %d(%v)", v[0], v[1], at, p)
		case 3:
			f.emit("FMOVD F%d, %d(%v)", v[1], at+16, p)
			fallthrough
		case 2:
			f.emit("FMOVQ F%d, %d(%v)", v[0], at, p)
		case 1:
			f.emit("FMOVD F%d, %d(%v)", v[0], at, p)
		}
	}
}
