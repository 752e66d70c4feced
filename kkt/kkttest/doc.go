// Package kkttest checks that a back end keeps the contract of [kkt.Solver].
// A back end's whole test can be
//
//	func TestConformance(t *testing.T) {
//		kkttest.Run(t, func() kkt.Solver { return NewBackend() })
//	}
//
// The systems are small and seeded, and the oracle is gonum's dense algebra.
package kkttest
