package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/bench"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/sparse"
)

func Example() {
	folder, err := os.MkdirTemp("", "systems")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(folder)
	results, err := race(context.Background(), 5, folder)
	if err != nil {
		log.Fatal(err)
	}
	for _, r := range results {
		if r.Number == 3 {
			fmt.Printf("%s on system 3: %v, for %d right-hand sides\n", r.Backend, r.Outcome, r.Solves)
		}
	}
	// Output:
	// the stress function rises to 0.3993
	// ldl on system 3: solved, for 2 right-hand sides
	// minres on system 3: solved, for 2 right-hand sides
	// lsmr on system 3: solved, for 2 right-hand sides
	// lsqr on system 3: solved, for 2 right-hand sides
}

// planted returns a program that is made from its solution: of each cone's s and z, one is inside and
// the other zero, or both are on the boundary and orthogonal.
func planted(t *testing.T, rng *rand.Rand, n, cones int, curvature float64) (p *program, x []float64) {
	normal := func(n int) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = rng.NormFloat64()
		}
		return v
	}
	p = new(program)
	var s, z []float64
	for k := range cones {
		size := 1 + rng.IntN(6)
		edge, zero := normal(size), make([]float64, size)
		edge[0] = norm(edge[1:])
		opposite := floats.ScaleTo(make([]float64, size), -1, edge)
		opposite[0] = edge[0]
		switch {
		case k%3 == 0 && size > 1:
			s, z = append(s, edge...), append(z, opposite...)
		case k%3 == 1:
			edge[0]++
			s, z = append(s, zero...), append(z, edge...)
		default:
			edge[0]++
			s, z = append(s, edge...), append(z, zero...)
		}
		p.sizes = append(p.sizes, size)
	}
	x = normal(n)
	a := mat.NewDense(len(s), n, normal(len(s)*n))
	var b, q mat.VecDense
	b.MulVec(a, mat.NewVecDense(n, x))
	q.MulVec(a.T(), mat.NewVecDense(len(z), z))
	p.b, p.q = b.RawVector().Data, q.RawVector().Data
	floats.Add(p.b, s)
	floats.AddScaled(p.q, curvature, x)
	floats.Scale(-1, p.q)

	diagonal := sparse.NewBuilder(n, n)
	for j := range n {
		diagonal.Add(j, j, curvature)
	}
	var err error
	p.p, err = diagonal.Symmetric()
	if err != nil {
		t.Fatal(err)
	}
	p.a, err = sparse.FromMatrix(a)
	if err != nil {
		t.Fatal(err)
	}
	return p, x
}

func TestFindsPlantedSolutions(t *testing.T) {
	rng := rand.New(rand.NewPCG(25, 7))
	for trial := range 20 {
		backends := bench.Backends()
		p, want := planted(t, rng, 30, 8, 1)
		if trial%2 == 1 {
			// LSMR and LSQR need curvature. Without it, many cones make the solution unique.
			backends = backends[:2]
			p, want = planted(t, rng, 6, 20, 0)
		}
		for _, backend := range backends {
			x, _, err := solve(t.Context(), backend.New(), p)
			if err != nil || !floats.EqualApprox(x, want, 1e-4) {
				t.Errorf("trial %d, %s: off by %g, error %v", trial, backend.Name, floats.Distance(x, want, 2), err)
			}
		}
	}
}

func TestGivesAnErrorForAnInfeasibleProgram(t *testing.T) {
	p, err := torsion(2)
	if err != nil {
		t.Fatal(err)
	}
	p.b[0] = -1
	if _, _, err := solve(t.Context(), kkt.NewLDL(nil), p); err == nil {
		t.Error("no error")
	}
}
