//go:build !noasm

package simd

import "github.com/klauspost/cpuid/v2"

// vectorSets returns the instruction sets with assembly that this machine runs, the widest last.
func vectorSets() []isa {
	switch {
	case !cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3, cpuid.BMI2):
		return nil
	case !cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ, cpuid.AVX512VL) || !systemKeepsMasks():
		return []isa{avx2}
	}
	return []isa{avx2, avx512}
}
