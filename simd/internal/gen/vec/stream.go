package vec

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A Step is one register's worth of a loop over vectors.
type Step struct {
	Slot int // its place in the unrolled loop, by which to choose an accumulator

	isa   ISA
	index reg.Register
	mask  reg.Register // nil but in the last, partial step
}

// Stream emits a loop over n elements, with body unrolled that many times, then
// once for each whole register left, then once under a mask. Lanes outside the
// mask load as zeros and are not stored. A kernel has at most one such loop.
func (v ISA) Stream(n reg.Register, unroll int, body func(Step)) {
	index, left := build.GP64(), build.GP64()
	build.XORQ(index, index)
	build.MOVQ(n, left)
	loop := func(label string, steps int) {
		stride := operand.U32(steps * v.Lanes)
		build.CMPQ(left, stride)
		build.JL(operand.LabelRef(label + "_done"))
		build.Label(label)
		for slot := range steps {
			body(Step{Slot: slot, isa: v, index: index})
		}
		build.ADDQ(stride, index)
		build.SUBQ(stride, left)
		build.CMPQ(left, stride)
		build.JGE(operand.LabelRef(label))
		build.Label(label + "_done")
	}
	if unroll > 1 {
		loop("unrolled", unroll)
	}
	loop("single", 1)
	build.TESTQ(left, left)
	build.JZ(operand.LabelRef("done"))
	body(Step{isa: v, index: index, mask: v.firstLanes(left)})
	build.Label("done")
}

// firstLanes returns the mask of the first n lanes, 0 < n < Lanes. It destroys n.
func (v ISA) firstLanes(n reg.GPVirtual) reg.Register {
	bits := build.GP64()
	build.MOVQ(operand.I32(-1), bits)
	if v.Lanes == 8 {
		k := build.K()
		build.BZHIQ(n, bits, bits)
		build.KMOVW(bits.As32(), k)
		return k
	}
	mask := build.YMM()
	build.SHLQ(operand.U8(3), n) // a byte for each lane, widened below
	build.BZHIQ(n, bits, bits)
	build.VMOVQ(bits, mask.AsX())
	build.VPMOVSXBQ(mask.AsX(), mask)
	return mask
}

func (s Step) at(base reg.Register) operand.Mem {
	return operand.Mem{Base: base, Index: s.index, Scale: 8, Disp: 8 * s.isa.Lanes * s.Slot}
}

// Load returns a new register with this step's elements of the vector at base.
func (s Step) Load(base reg.Register) reg.VecVirtual {
	r := s.isa.Reg()
	switch {
	case s.mask == nil:
		build.VMOVUPD(s.at(base), r)
	case s.isa.Lanes == 8:
		build.VMOVUPD_Z(s.at(base), s.mask, r)
	default:
		build.VMASKMOVPD(s.at(base), s.mask, r)
	}
	return r
}

// Store writes r to this step's elements of the vector at base.
func (s Step) Store(r, base reg.Register) {
	switch {
	case s.mask == nil:
		build.VMOVUPD(r, s.at(base))
	case s.isa.Lanes == 8:
		build.VMOVUPD(r, s.mask, s.at(base))
	default:
		build.VMASKMOVPD(r, s.mask, s.at(base))
	}
}
