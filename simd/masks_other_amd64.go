//go:build !darwin && !noasm

package simd

func systemKeepsMasks() bool { return true }
