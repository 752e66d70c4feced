package main

import (
	"fmt"
	"go/token"
	"go/types"
	"log"
	"slices"
	"strings"
)

// A general register holds a pointer or a count, and a vector register two float64 lanes.
type (
	general int
	vector  int
)

const (
	lanes = 2
	// Go and the operating systems reserve some general registers from this one on.
	generals, vectors = 16, 32
)

func (r general) String() string { return fmt.Sprintf("R%d", int(r)) }
func (v vector) String() string  { return fmt.Sprintf("V%d.D2", int(v)) }

// A function is the assembly of one kernel. It hands out registers in order.
type function struct {
	name, declaration string
	offset            map[string]int64 // of each argument and result
	frame             int64            // their bytes
	body              strings.Builder

	nextGeneral general
	nextVector  vector
}

// newFunction takes a Go signature whose results are named, and in which a bool can only come last.
func newFunction(name, signature string) *function {
	f := &function{name: name + "NEON", offset: map[string]int64{}}
	f.declaration = "func " + f.name + signature
	value, err := types.Eval(token.NewFileSet(), nil, token.NoPos, "func"+signature)
	check(err)
	s := value.Type.(*types.Signature)
	for _, v := range slices.AppendSeq(slices.Collect(s.Params().Variables()), s.Results().Variables()) {
		f.offset[v.Name()] = f.frame
		f.frame += types.SizesFor("gc", "arm64").Sizeof(v.Type())
	}
	return f
}

func (f *function) emit(format string, operands ...any) {
	fmt.Fprintf(&f.body, "\t"+format+"\n", operands...)
}

func (f *function) label(name string) { fmt.Fprintf(&f.body, "\n%s:\n", name) }

func (f *function) general() general {
	f.nextGeneral++
	if f.nextGeneral > generals {
		log.Fatalf("%s is out of general registers", f.name)
	}
	return f.nextGeneral - 1
}

func (f *function) vector() vector {
	f.nextVector++
	if f.nextVector > vectors {
		log.Fatalf("%s is out of vector registers", f.name)
	}
	return f.nextVector - 1
}

func (f *function) vectors(n int) (list []vector) {
	for range n {
		list = append(list, f.vector())
	}
	return list
}

// scope runs emit, and takes back the registers that it used.
func (f *function) scope(emit func()) {
	g, v := f.nextGeneral, f.nextVector
	emit()
	f.nextGeneral, f.nextVector = g, v
}

// argument returns a new register with an integer or a pointer.
func (f *function) argument(name string) general { return f.word(name, "", 0) }

func (f *function) base(slice string) general   { return f.word(slice, "_base", 0) }
func (f *function) length(slice string) general { return f.word(slice, "_len", 8) }

func (f *function) word(name, part string, at int64) general {
	r := f.general()
	f.emit("MOVD %s%s+%d(FP), %v", name, part, f.offset[name]+at, r)
	return r
}

// stride returns a new register with an argument that counts elements, in bytes.
func (f *function) stride(name string) general {
	r := f.argument(name)
	f.emit("LSL $3, %v", r)
	return r
}

// broadcast returns a new register with an argument in both lanes.
func (f *function) broadcast(name string) vector {
	v := f.vector()
	f.emit("FMOVD %s+%d(FP), F%d", name, f.offset[name], v)
	f.emit("VDUP V%d.D[0], %v", v, v)
	return v
}

// result returns the first lane of v.
func (f *function) result(name string, v vector) {
	f.emit("FMOVD F%d, %s+%d(FP)", v, name, f.offset[name])
}

func (f *function) copyOf(r general) general {
	c := f.general()
	f.emit("MOVD %v, %v", r, c)
	return c
}

// columns returns pointers to the n columns of a matrix.
func (f *function) columns(first, stride general, n int) []general {
	list := []general{first}
	for j := 1; j < n; j++ {
		list = append(list, f.general())
		f.emit("ADD %v, %v, %v", stride, list[j-1], list[j])
	}
	return list
}

// repeat emits a loop that runs count > 0 times, and destroys count.
func (f *function) repeat(label string, count general, body func()) {
	f.label(label)
	body()
	f.emit("SUBS $1, %v", count)
	f.emit("BNE %s", label)
}

// consume emits a loop that takes n from left for as long as it can.
func (f *function) consume(left general, n int, body func()) {
	label := fmt.Sprintf("by%d", n)
	f.emit("CMP $%d, %v", n, left)
	f.emit("BLT %s_done", label)
	f.label(label)
	f.scope(body)
	f.emit("SUB $%d, %v", n, left)
	f.emit("CMP $%d, %v", n, left)
	f.emit("BGE %s", label)
	f.label(label + "_done")
}

// advance moves pointers on by n elements.
func (f *function) advance(n int, pointers ...general) {
	for _, p := range pointers {
		f.emit("ADD $%d, %v", 8*n, p)
	}
}
