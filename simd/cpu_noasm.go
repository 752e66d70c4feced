//go:build !amd64 || noasm

package simd

func widest() isa { return portable }
