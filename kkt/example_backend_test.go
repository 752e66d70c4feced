package kkt_test

import (
	"context"
	"fmt"
	"log"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/kkt/kkttest"
)

// denseEigen is a back end that diagonalizes the whole matrix.
type denseEigen struct {
	assembler kkt.Assembler
	n, m      int
	values    []float64 // nil until a Prepare succeeds
	vectors   mat.Dense
}

func (d *denseEigen) Prepare(ctx context.Context, sys *kkt.System) error {
	d.values = nil
	k, _, err := d.assembler.Assemble(sys) // it refuses operators with ErrUnsupported
	if err != nil {
		return err
	}
	var eigen mat.EigenSym
	if k.CheckFinite() != nil || !eigen.Factorize(k, true) {
		return kkt.ErrInvalid
	}
	d.n, d.m = sys.Dims()
	d.values = eigen.Values(nil)
	d.vectors.Reset()
	eigen.VectorsTo(&d.vectors)
	return ctx.Err()
}

func (d *denseEigen) Solve(_ context.Context, u, v, a, b []float64, _ kkt.Accuracy) (kkt.Stats, error) {
	if d.values == nil {
		return kkt.Stats{}, kkt.ErrNotPrepared
	}
	if err := kkt.CheckVectors(d.n, d.m, u, v, a, b); err != nil {
		return kkt.Stats{}, err
	}
	if d.Inertia().Zero > 0 {
		return kkt.Stats{}, kkt.ErrSingular
	}
	x := slices.Concat(a, b)
	joined, modes := mat.NewVecDense(len(x), x), new(mat.VecDense)
	modes.MulVec(d.vectors.T(), joined)
	modes.DivElemVec(modes, mat.NewVecDense(len(x), d.values))
	joined.MulVec(&d.vectors, modes)
	copy(v, x[copy(u, x):])
	return kkt.Stats{}, nil
}

// Inertia makes it a kkt.InertiaReporter, so that a kkt.Corrector sees nonconvexity.
func (d *denseEigen) Inertia() kkt.Inertia {
	const zero = 1e-13
	negative, _ := slices.BinarySearch(d.values, -zero)
	notPositive, _ := slices.BinarySearch(d.values, zero)
	return kkt.Inertia{Positive: len(d.values) - notPositive, Negative: negative, Zero: notPositive - negative}
}

// Takes declares what the assembler gives it for nothing: a system may have a block C.
func (d *denseEigen) Takes() kkt.Forms { return kkt.Forms{LowerBlock: true} }

func TestDenseEigen(t *testing.T) {
	kkttest.Run(t, func() kkt.Solver { return new(denseEigen) })
}

// A back end of one's own goes wherever ours do, such as in nlp.Settings.KKT.
func ExampleSolver() {
	sys, u := &kkt.System{SigmaX: []float64{1, -0.5}}, make([]float64, 2)
	_, err := new(kkt.Corrector).Solve(context.Background(), new(denseEigen), sys, u, nil, []float64{1, 1}, nil, kkt.Accuracy{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("ρ = %.2f, u = %.2f\n", sys.Rho, u)
	// Output: ρ = 1.00, u = [0.50 2.00]
}
