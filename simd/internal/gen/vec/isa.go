package vec

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// An ISA emits instructions for one vector width.
type ISA struct {
	Name  string // the suffix of its kernels' names
	Lanes int    // float64 values in a register
}

// Func opens the kernel called name plus the instruction set's suffix.
func (v ISA) Func(name, signature string) {
	build.TEXT(name+v.Name, build.NOSPLIT, signature)
	build.Pragma("noescape")
}

// Return closes a kernel.
func (v ISA) Return() {
	build.VZEROUPPER()
	build.RET()
}

// Reg returns a new vector register.
func (v ISA) Reg() reg.VecVirtual {
	if v.Lanes == 8 {
		return build.ZMM()
	}
	return build.YMM()
}

// Zeros returns n new registers of zeros.
func (v ISA) Zeros(n int) []reg.VecVirtual {
	rs := make([]reg.VecVirtual, n)
	for i := range rs {
		rs[i] = v.Reg()
		build.VXORPD(rs[i], rs[i], rs[i])
	}
	return rs
}

// Broadcast returns a register with the named float64 parameter in every lane.
func (v ISA) Broadcast(param string) reg.VecVirtual {
	p, err := build.Param(param).Resolve()
	check(err)
	r := v.Reg()
	build.VBROADCASTSD(p.Addr, r)
	return r
}

// Base returns the address of the named slice parameter's first element.
func Base(param string) reg.Register { return build.Load(build.Param(param).Base(), build.GP64()) }

// Len returns the length of the named slice parameter.
func Len(param string) reg.Register { return build.Load(build.Param(param).Len(), build.GP64()) }

// Reduce folds every lane of rs, whose length is a power of two, with op
// (VADDPD, VMAXPD). It destroys rs and returns the result in a low lane.
func (v ISA) Reduce(op func(...operand.Op), rs ...reg.VecVirtual) reg.Register {
	for n := len(rs) / 2; n > 0; n /= 2 {
		for i := range n {
			op(rs[i+n], rs[i], rs[i])
		}
	}
	r, t := rs[0], v.Reg()
	if v.Lanes == 8 {
		build.VEXTRACTF64X4(operand.U8(1), r, t.AsY())
		op(t.AsY(), r.AsY(), r.AsY())
	}
	build.VEXTRACTF128(operand.U8(1), r.AsY(), t.AsX())
	op(t.AsX(), r.AsX(), r.AsX())
	build.VUNPCKHPD(r.AsX(), r.AsX(), t.AsX())
	op(t.AsX(), r.AsX(), r.AsX())
	return r.AsX()
}

// Result stores the low lane of r as the kernel's i-th result.
func Result(r reg.Register, i int) {
	p, err := build.ReturnIndex(i).Resolve()
	check(err)
	build.VMOVSD(r, p.Addr)
}
