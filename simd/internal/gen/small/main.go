// Small generates the kernels of kkt/ldl/internal/small, for AVX2 with FMA. Their
// vectors are too short to gain from wider registers.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/saddle/saddle/simd/internal/gen/vec"
)

var isa = vec.ISA{Name: "AVX2", Lanes: 4}

func main() {
	build.ConstraintExpr("!noasm")
	add()
	takeSingles()
	takePair()
	store()
	forward()
	backward()
	survey()
	raise()
	scaleBothSides()
	residual()
	norms()
	build.Generate()
}

func param(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func copyOf(r reg.Register) reg.Register {
	c := build.GP64()
	build.MOVQ(r, c)
	return c
}

func address(m operand.Mem) reg.Register {
	r := build.GP64()
	build.LEAQ(m, r)
	return r
}

// at returns the float64 that is i places from base.
func at(base reg.Register, i int) operand.Mem { return operand.Mem{Base: base, Disp: 8 * i} }

// indexed returns the float64 that is index + i places from base.
func indexed(base, index reg.Register, i int) operand.Mem { return at(base, i).Idx(index, 8) }

// loadIndex returns a register with the int32 at m.
func loadIndex(m operand.Mem) reg.Register {
	r := build.GP64()
	build.MOVLQSX(m, r)
	return r
}

func loadScalar(m operand.Mem) reg.Register {
	r := build.XMM()
	build.VMOVSD(m, r)
	return r
}

func loadVector(m operand.Mem) reg.VecVirtual {
	r := build.YMM()
	build.VMOVUPD(m, r)
	return r
}

func numbered(name string, i int) string { return fmt.Sprint(name, i) }

func to(label string) operand.LabelRef { return operand.LabelRef(label) }

func imm(i int) operand.Constant { return operand.I32(int32(i)) }

// bytesOf returns the size of n values.
func bytesOf(n reg.Register) reg.Register {
	r := build.GP64()
	build.IMUL3Q(operand.U8(8), n, r)
	return r
}
