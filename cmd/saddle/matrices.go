package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"math"
	"os"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/mtx"
)

// matrixFlags defines the flags that adjust the reading of a matrix.
func matrixFlags(flags *flag.FlagSet, s *mtx.Settings) {
	flags.BoolVar(&s.OneTriangle, "triangle", false, "take a file that is marked general as one triangle of a symmetric matrix")
	flags.IntVar(&s.MaxEntries, "max-entries", 0, "refuse a file of more than `N` entries (default 500,000,000)")
	flags.IntVar(&s.MaxEmpty, "max-empty", 0, "refuse a matrix with over `N` more rows than its entries can fill (default 1,000,000)")
}

// A linearSystem is a matrix and its right-hand sides, a column each.
type linearSystem struct {
	a *sparse.Symmetric
	b *mat.Dense
}

func (c *ldlFlags) readSystem(ctx context.Context, stdin io.Reader) (*sparse.Symmetric, *mat.Dense, error) {
	sys, err := readMatrixFile(ctx, c.files[0], stdin, c.limits, func(r io.Reader, s *mtx.Settings) (sys linearSystem, err error) {
		if len(c.files) == 1 {
			sys.a, sys.b, err = mtx.ReadSystem(r, s)
		} else {
			sys.a, err = mtx.ReadSymmetric(r, s)
		}
		return sys, err
	})
	switch {
	case err != nil:
	case sys.a.SymmetricDim() == 0:
		err = fmt.Errorf("%s: the matrix is empty", plain(c.files[0]))
	case len(c.files) > 1:
		sys.b, err = c.readRightHandSides(ctx, stdin, sys.a.SymmetricDim())
	case sys.b == nil:
		sys.b = sineRightHandSide(sys.a)
	}
	return sys.a, sys.b, err
}

func (c *ldlFlags) readRightHandSides(ctx context.Context, stdin io.Reader, n int) (*mat.Dense, error) {
	b, err := readMatrixFile(ctx, c.files[1], stdin, c.limits, mtx.ReadDense)
	if err != nil {
		return nil, err
	}
	switch rows, cols := b.Dims(); {
	case rows == n:
		return b, nil
	case cols == n: // saved as rows
		return mat.DenseCopyOf(b.T()), nil
	default:
		return nil, fmt.Errorf("%s has %d rows, and the matrix in %s has %d", plain(c.files[1]), rows, plain(c.files[0]), n)
	}
}

// sineRightHandSide returns the b of the solution xⱼ = sin j.
func sineRightHandSide(a *sparse.Symmetric) *mat.Dense {
	n := a.SymmetricDim()
	x, b := make([]float64, n), make([]float64, n)
	for j := range x {
		x[j] = math.Sin(float64(j + 1))
	}
	a.MulVecTo(b, x)
	return mat.NewDense(n, 1, b)
}

func readMatrixFile[T any](ctx context.Context, path string, stdin io.Reader, s mtx.Settings, read func(io.Reader, *mtx.Settings) (T, error)) (T, error) {
	return interruptible(ctx, func() (none T, err error) {
		s.File = plain(path)
		if path == "-" {
			s.File = "standard input"
			return read(stdin, &s)
		}
		file, err := os.Open(path)
		if err != nil {
			return none, err
		}
		defer file.Close()
		return read(file, &s)
	})
}
