// Package simd provides float64 kernels for AVX-512, for AVX2 with FMA, for
// arm64's NEON, and in portable Go.
//
// The package's functions use the widest instruction set of the machine. The
// environment variable SADDLE_SIMD (go, avx2, avx512 or neon), read once at
// start-up, lowers that choice for a whole program, and the build tag noasm
// leaves the assembly out. A [Kernels] value runs one instruction set whatever
// the default.
//
// Destinations come first. A destination may be the very same slice as a
// source, but must not overlap one in part. Mismatched lengths panic.
//
// With one instruction set a result depends on the values alone, never on their
// alignment. Instruction sets differ from each other by rounding.
//
// # Adding a kernel
//
// A family of kernels is one Go file, which checks lengths, dispatches, and holds the portable twin. All assembly is generated
// by the module in simd/internal/gen: that for amd64 with avo, from a folder for each family, and that for arm64 from
// the folder neon. After a change there, run these from the repository's root. The last tests the NEON kernels under qemu.
//
//	go generate ./simd ./kkt/ldl/internal/small ./internal/ad/internal/lanes
//	go test ./simd
//	.ci/arm64
package simd
