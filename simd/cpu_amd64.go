//go:build !noasm

package simd

import "github.com/klauspost/cpuid/v2"

func widest() isa {
	switch {
	case !cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3, cpuid.BMI2):
		return portable
	case !cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ, cpuid.AVX512VL):
		return avx2
	}
	return avx512
}
