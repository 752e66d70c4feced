package qp_test

import (
	"math"
	"math/rand/v2"

	"github.com/saddle/saddle/nlp/qp"
	"github.com/saddle/saddle/sparse"
)

var inf = math.Inf(1)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A kind describes a family of random problems.
type kind struct {
	name       string
	rank       float64 // of H, as a fraction of n; 1 is positive definite
	degenerate bool    // some active constraints have zero multipliers, and more than n are active
	dependent  bool    // some rows are sums of others
	elastic    bool    // rows have penalties, and some are violated at the solution
	spread     float64 // the decades over which rows and columns are scaled
	concave    bool    // H is indefinite, and every variable has two bounds
}

var kinds = []kind{
	{name: "definite", rank: 1},
	{name: "semidefinite", rank: 0.3},
	{name: "linear"},
	{name: "degenerate", rank: 0.5, degenerate: true},
	{name: "degenerate linear", degenerate: true, dependent: true},
	{name: "dependent", rank: 1, dependent: true},
	{name: "elastic", rank: 0.5, elastic: true, dependent: true},
	{name: "badly scaled", rank: 0.7, spread: 6},
	{name: "nonconvex", rank: 1, concave: true},
}

// planted returns a problem that was built round a stationary point, and the objective there.
func planted(random *rand.Rand, k kind, n, m int) (*qp.Problem, float64) {
	scale := func() float64 { return math.Pow(10, k.spread*(random.Float64()-0.5)) }
	x, unit := make([]float64, n), make([]float64, n)
	for j := range x {
		unit[j] = scale()
		x[j] = random.NormFloat64() * unit[j]
	}
	// near keeps the matrices banded, so that large problems factorize quickly.
	near := func(j int) int { return (j + random.IntN(12)) % n }

	hb := sparse.NewBuilder(n, n)
	for r := range int(k.rank * float64(n)) {
		i, j, a, b, sign := r, near(r), random.NormFloat64(), random.NormFloat64(), 1.0
		if k.concave && random.IntN(3) == 0 {
			sign = -1
		}
		if k.rank == 1 {
			hb.Add(i, i, 0.1/(unit[i]*unit[i]))
		}
		a, b = a/unit[i], b/unit[j]
		hb.Add(i, i, sign*a*a)
		if i != j {
			hb.Add(j, j, sign*b*b)
			hb.Add(max(i, j), min(i, j), sign*a*b)
		}
	}
	ab, rowUnit := sparse.NewBuilder(m, n), make([]float64, m)
	type entry struct {
		j int
		v float64
	}
	rows := make([][]entry, m)
	for i := range rows {
		rowUnit[i] = scale()
		if k.dependent && i >= 2 && random.IntN(4) == 0 {
			rows[i] = append(append(rows[i], rows[i-1]...), rows[i-2]...)
		} else {
			for range 3 {
				j := near(i * n / m)
				rows[i] = append(rows[i], entry{j, random.NormFloat64() / unit[j]})
			}
		}
		for _, e := range rows[i] {
			ab.Add(i, e.j, e.v*rowUnit[i])
		}
	}
	h := must(hb.Symmetric())
	p := &qp.Problem{H: h, A: must(ab.CSR()), G: make([]float64, n)}
	c, hx := make([]float64, m), make([]float64, n)
	p.A.MulVecTo(c, x)
	h.MulVecTo(hx, x)

	var y, z []float64
	p.Lower, p.Upper, z = surround(random, k, x, unit)
	p.ConstraintLower, p.ConstraintUpper, y = surround(random, k, c, rowUnit)
	objective := 0.0
	if k.elastic {
		p.Penalty = make([]float64, m)
		for i := range y {
			p.Penalty[i] = math.Abs(y[i]) + random.Float64()
			if move := math.Copysign(random.Float64(), y[i]); y[i] != 0 && random.IntN(3) == 0 {
				p.Penalty[i] = math.Abs(y[i])
				p.ConstraintLower[i] += move
				p.ConstraintUpper[i] += move
				objective += y[i] * move
			}
		}
	}
	p.A.MulTransVecTo(p.G, y)
	for j := range x {
		p.G[j] += z[j] - hx[j]
		objective += x[j] * (p.G[j] + hx[j]/2)
	}
	return p, objective
}

// surround returns random bounds that v meets, and multipliers that are complementary to them.
func surround(random *rand.Rand, k kind, v, unit []float64) (lower, upper, y []float64) {
	lower, upper, y = make([]float64, len(v)), make([]float64, len(v)), make([]float64, len(v))
	for i := range v {
		lower[i], upper[i] = v[i]-unit[i]*(0.1+random.Float64()), v[i]+unit[i]*(0.1+random.Float64())
		if !k.concave && random.IntN(2) == 0 {
			lower[i] = -inf
		}
		if !k.concave && random.IntN(2) == 0 {
			upper[i] = inf
		}
		size, places := (0.1+random.Float64())/unit[i], 12
		if k.degenerate {
			size, places = size*float64(random.IntN(2)), 7
		}
		switch random.IntN(places) {
		case 0, 1:
			lower[i], y[i] = v[i], size
		case 2, 3:
			upper[i], y[i] = v[i], -size
		case 4:
			lower[i], upper[i], y[i] = v[i], v[i], size*random.NormFloat64()
		}
	}
	return lower, upper, y
}
