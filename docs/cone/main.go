// Cone is the program of the guide "Write your own solver". It solves a second-order
// cone program on package kkt, captures its systems, and races the back ends on them.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"slices"

	"github.com/saddle/saddle/bench"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/sparse"
)

func main() {
	side := flag.Int("side", 20, "the number of grid points along a side")
	flag.Parse()
	if *side < 1 || flag.NArg() != 1 {
		log.Fatal("usage: cone [-side N] FOLDER, with N at least 1, and a new folder for the systems")
	}
	results, err := race(context.Background(), *side, flag.Arg(0))
	if err == nil {
		err = results.Write(os.Stdout, bench.Table)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// race solves the torsion problem, and replays its systems through every back end.
func race(ctx context.Context, side int, folder string) (bench.ReplayResults, error) {
	p, err := torsion(side)
	if err != nil {
		return nil, err
	}
	backend, err := kkt.Capture(kkt.NewLDL(nil), folder)
	if err != nil {
		return nil, err
	}
	x, _, err := solve(ctx, backend, p)
	if err != nil {
		return nil, err
	}
	fmt.Printf("the stress function rises to %.4f\n", slices.Max(x))
	return bench.Replay(ctx, folder, nil, bench.Backends(), &bench.Settings{Tolerance: 1e-6})
}

// torsion is the elastic-plastic twisting of a square bar: minimize ∫ ½‖∇x‖² − twist·x subject
// to ‖∇x‖ ≤ 1, with x = 0 on the boundary. Each cell of the grid has a cone of size 3.
func torsion(side int) (*program, error) {
	const twist = 10
	n, cells, inverseH := side*side, (side+1)*(side+1), float64(side+1)
	laplacian, gradient := sparse.NewBuilder(n, n), sparse.NewBuilder(3*cells, n)
	p := &program{q: slices.Repeat([]float64{-twist}, n), b: slices.Repeat([]float64{1, 0, 0}, cells), sizes: slices.Repeat([]int{3}, cells)}
	for k := range n {
		row, column := k/side, k%side
		laplacian.Add(k, k, 4*inverseH*inverseH)
		if column > 0 {
			laplacian.Add(k, k-1, -inverseH*inverseH)
		}
		if row > 0 {
			laplacian.Add(k, k-side, -inverseH*inverseH)
		}
		// The point is the first corner of one cell, and ends a difference in the two cells before that.
		cell := (row+1)*(side+1) + column + 1
		gradient.Add(3*cell+1, k, inverseH)
		gradient.Add(3*cell+2, k, inverseH)
		gradient.Add(3*(cell-1)+1, k, -inverseH)
		gradient.Add(3*(cell-side-1)+2, k, -inverseH)
	}
	var pErr, aErr error
	p.p, pErr = laplacian.Symmetric()
	p.a, aErr = gradient.CSR()
	return p, errors.Join(pErr, aErr)
}
