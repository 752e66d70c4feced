//go:build !(amd64 || arm64) || noasm

package simd

func vectorSets() []isa { return nil }
