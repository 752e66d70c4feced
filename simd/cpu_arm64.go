//go:build !noasm

package simd

// Go requires NEON of every arm64 processor.
func vectorSets() []isa { return []isa{neon} }
