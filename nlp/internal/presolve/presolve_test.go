package presolve

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/sparse"
)

// linearSource returns the source with the rows a·x + constant, and the bounds and start of d.
func linearSource(t testing.TB, d problem.Definition, a *sparse.CSR, constant []float64) *problem.Source {
	d.JacobianPattern, d.Linear = a.Pattern(), slices.Repeat([]bool{true}, len(constant))
	d.Constraints = func(c, x []float64) { a.MulVecTo(c, x); floats.Add(c, constant) }
	d.Jacobian = func(values, _ []float64) { copy(values, a.Values()) }
	s, err := problem.NewSource(d)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// planted returns short rows in random units that x meets, many of them and of the bounds with nothing to spare.
func planted(t *testing.T, random *rand.Rand) (s *problem.Source, a *sparse.CSR, x, unit []float64) {
	n, m := 2+random.IntN(8), 1+random.IntN(12)
	draw := func() float64 { return math.Copysign(math.Pow(10, 12*random.Float64()-6), random.NormFloat64()) }
	around := func(v, unit float64) (lower, upper float64) {
		slack := [...]float64{0, 0, math.Abs(unit), math.Inf(1), math.Inf(1)}
		return v - slack[random.IntN(5)], v + slack[random.IntN(5)]
	}
	d := problem.Definition{Maximize: random.IntN(2) == 0}
	for range n {
		u := draw()
		v := u * (1 + random.Float64())
		lower, upper := around(v, u)
		x, unit, d.Start = append(x, v), append(unit, u), append(d.Start, u*random.NormFloat64())
		d.Lower, d.Upper = append(d.Lower, lower), append(d.Upper, upper)
	}
	entries, row, constant := sparse.NewBuilder(m, n), make([]float64, n), make([]float64, m)
	for i := range m {
		if i == 0 || random.IntN(3) > 0 { // or else a multiple of the last row
			clear(row)
			for range random.IntN(4) {
				j := random.IntN(n)
				row[j] = (1 + random.Float64()) / unit[j]
			}
		}
		factor := draw()
		constant[i] = factor * float64(random.IntN(3))
		value := constant[i]
		for j, v := range row {
			value += factor * v * x[j]
			if v != 0 || random.IntN(8) == 0 {
				entries.Add(i, j, factor*v)
			}
		}
		lower, upper := around(value, factor)
		d.ConstraintLower, d.ConstraintUpper = append(d.ConstraintLower, lower), append(d.ConstraintUpper, upper)
	}
	a, err := entries.CSR()
	if err != nil {
		t.Fatal(err)
	}
	return linearSource(t, d, a, constant), a, x, unit
}

// An account is a variable or a row: its value at some x, its bounds, and the size of its terms.
type account struct{ value, lower, upper, size float64 }

func (a account) atLower() bool { return math.Abs(a.value-a.lower) <= 1e-9*a.size }
func (a account) atUpper() bool { return math.Abs(a.value-a.upper) <= 1e-9*a.size }
func (a account) violated() bool {
	return (a.value < a.lower || a.value > a.upper) && !a.atLower() && !a.atUpper()
}

// accounts returns those of the variables, and then those of the rows.
func accounts(s *problem.Source, a *sparse.CSR, x, unit []float64) (all []account) {
	for j, v := range x {
		all = append(all, account{v, s.Lower[j], s.Upper[j], math.Abs(unit[j])})
	}
	c := make([]float64, len(s.ConstraintLower))
	s.Values(c, x)
	for i, v := range c {
		size := math.Abs(v)
		for j, u := range unit {
			size += math.Abs(a.At(i, j) * u)
		}
		all = append(all, account{v, s.ConstraintLower[i], s.ConstraintUpper[i], size})
	}
	return all
}

// Any multipliers of the reduction's active bounds are the solution's for some objective, and must become the original's.
func TestAReductionKeepsThePointsAndRecoversTheMultipliers(t *testing.T) {
	const trials = 3000
	reduced := 0
	for seed := range uint64(trials) {
		random := rand.New(rand.NewPCG(seed, 1))
		s, a, x, unit := planted(t, random)
		r, n := Reduce(t.Context(), s), len(x)
		if r == nil {
			continue
		}
		reduced++
		for moves := range 10 {
			near := slices.Clone(x)
			for range moves / 3 {
				j := random.IntN(n)
				near[j] += unit[j] * random.NormFloat64()
			}
			if slices.ContainsFunc(accounts(s, a, near, unit), account.violated) != slices.ContainsFunc(accounts(r.Source, a, near, unit), account.violated) {
				t.Fatalf("seed %d: only one of the problems allows %v", seed, near)
			}
		}

		sense := map[bool]float64{false: 1, true: -1}[s.Maximize]
		var multipliers []float64
		for _, at := range accounts(r.Source, a, x, unit) {
			v := random.NormFloat64()
			if at.size == 0 || v > 0 && !at.atLower() || v < 0 && !at.atUpper() {
				multipliers = append(multipliers, 0)
			} else {
				multipliers = append(multipliers, sense*v/at.size)
			}
		}
		z, y := multipliers[:n], multipliers[n:]
		gradient := func() []float64 { // in the variables' units
			g := make([]float64, n)
			a.MulTransVecTo(g, y)
			floats.Add(g, z)
			return floats.MulTo(g, g, unit)
		}
		before := gradient()
		r.Recover(y, z)
		if !floats.EqualApprox(before, gradient(), 1e-10) {
			t.Fatalf("seed %d: Jᵀy + z was %v, and is %v", seed, before, gradient())
		}
		for k, at := range accounts(s, a, x, unit) {
			if v := sense * multipliers[k] * at.size; v > 1e-10 && !at.atLower() || v < -1e-10 && !at.atUpper() {
				t.Fatalf("seed %d: %+v has the multiplier %v", seed, at, multipliers[k])
			}
		}
	}
	if reduced < trials*9/10 {
		t.Errorf("only %d problems were reduced", reduced)
	}
}

// chain returns x₀ = 1, xⱼ₊₁ − xⱼ = 1 and Σx ≤ most, with its rows from the last to the first.
func chain(t testing.TB, n int, most float64) *problem.Source {
	entries := sparse.NewBuilder(n+1, n)
	for j := range n {
		entries.Add(0, j, 1)
		entries.Add(n-j, j, 1)
		if j > 0 {
			entries.Add(n-j, j-1, -1)
		}
	}
	a, _ := entries.CSR()
	ones := slices.Repeat([]float64{1}, n)
	return linearSource(t, problem.Definition{
		Start: ones, ConstraintLower: append([]float64{0}, ones...), ConstraintUpper: append([]float64{most}, ones...),
	}, a, make([]float64, n+1))
}

func TestATriangularSystemGoesAsAWhole(t *testing.T) {
	const n, sum = 1000, 1000 * 1001 / 2
	r := Reduce(t.Context(), chain(t, n, sum))
	if r == nil || r.Source.Lower[n-1] != n || !slices.Equal(r.Source.Lower, r.Source.Upper) || slices.Min(r.Source.ConstraintUpper) < math.Inf(1) {
		t.Errorf("the reduction is %+v", r)
	}
	if Reduce(t.Context(), chain(t, n, sum*(1-1e-9))) != nil {
		t.Error("a small contradiction was reduced away")
	}
}

// Row 0 is x₀ + x₁ and n fixed variables, and n short rows repeat its free part. A pass over row 0 for each of them would take minutes.
func TestManyDuplicatesOfALongRow(t *testing.T) {
	const n = 200_000
	entries := sparse.NewBuilder(n+1, n+2)
	d := problem.Definition{
		Start: make([]float64, n+2), Lower: slices.Repeat([]float64{1}, n+2), Upper: slices.Repeat([]float64{1}, n+2),
		ConstraintUpper: make([]float64, n+1),
	}
	d.Upper[0], d.Upper[1] = math.Inf(1), math.Inf(1)
	for i := range n + 1 {
		entries.Add(i, 0, 1)
		entries.Add(i, 1, 1)
		d.ConstraintUpper[i] = float64(3 + n - i)
	}
	for j := range n {
		entries.Add(0, 2+j, 1)
	}
	d.ConstraintUpper[0] = 3 * n
	a, _ := entries.CSR()
	r := Reduce(t.Context(), linearSource(t, d, a, make([]float64, n+1)))
	if r == nil || r.Source.ConstraintUpper[0] != n+3 || slices.Min(r.Source.ConstraintUpper[1:]) < math.Inf(1) {
		t.Fatal("the short rows were not merged into the long one")
	}
	y, z := make([]float64, n+1), make([]float64, n+2)
	y[0] = -1
	r.Recover(y, z)
	if y[0] != 0 || y[n] != -1 {
		t.Errorf("the multipliers of the long row and of the tightest are %v and %v", y[0], y[n])
	}
}
