package simd

import (
	"os"
	"slices"
	"strings"
)

//go:generate go run -C internal/gen ./neon

// isa is an instruction set.
type isa uint8

const (
	portable isa = iota
	avx2
	avx512
	neon
)

// Kernels is the set of kernels for one instruction set. Its methods are the
// package's functions. The zero value is portable Go; the others come from
// [Default] and [Available], so every value can run on this machine.
type Kernels struct{ isa isa }

// active is set once, at start-up.
var active = choose(os.Getenv("SADDLE_SIMD"))

// choose returns the kernels of that name, or the widest if there are none such here.
func choose(name string) Kernels {
	all := Available()
	if i := slices.IndexFunc(all, func(k Kernels) bool { return strings.EqualFold(k.String(), name) }); i >= 0 {
		return all[i]
	}
	return all[len(all)-1]
}

// Default returns the kernels that the package's functions use.
func Default() Kernels { return active }

// Available returns every set of kernels that this machine and build can run,
// from portable Go to the widest.
func Available() []Kernels {
	all := []Kernels{{portable}}
	for _, s := range vectorSets() {
		all = append(all, Kernels{s})
	}
	return all
}

// String returns "go", "avx2", "avx512" or "neon".
func (k Kernels) String() string {
	return [...]string{portable: "go", avx2: "avx2", avx512: "avx512", neon: "neon"}[k.isa]
}

// shortVector is the length below which a loop in Go beats a call into
// assembly. BenchmarkVector set it.
const shortVector = 8

// forLength returns the instruction set for vectors of length n.
func (k Kernels) forLength(n int) isa {
	if n < shortVector {
		return portable
	}
	return k.isa
}

const badLength = "simd: mismatched lengths"
