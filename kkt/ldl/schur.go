package ldl

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt/ldl/internal/frontal"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// A Schur eliminates all rows of a matrix but some that are kept. With those last, the system is
//
//	[ A₁₁ A₁₂ ] [ x₁ ]   [ b₁ ]
//	[ A₂₁ A₂₂ ] [ x₂ ] = [ b₂ ],
//
// and x₂ solves C·x₂ = g for the complement C = A₂₂ − A₂₁A₁₁⁻¹A₁₂ and g = b₂ − A₂₁A₁₁⁻¹b₁.
// C, g and x₂ are numbered as the kept rows were listed. Its methods may not run concurrently.
type Schur struct {
	pattern          *sparse.Pattern
	kept, eliminated []int
	block            *sparse.Symmetric // A₁₁
	factors          *Factorization
	sources          []int32 // of the values of A₁₁, among those of A
	border, corner   []entry // A₁₂ and the lower triangle of A₂₂

	complement simd.Block // in its lower triangle
	ready      bool
	couplings  []frontal.Coupling
	names      []int32
	named      *frontal.Factors // whose names those are
	reducer    frontal.Reducer
	x, g       []float64
}

// An entry is value number source of A, in its block's numbering.
type entry struct {
	row, col, source int32
	value            float64
}

// NewSchur analyzes and factorizes a without the kept rows and columns, and forms the complement.
// The error is [ErrSingular] if A₁₁ is singular. A permutation in the settings is one of all the rows,
// and a threshold below the default counts as that.
func NewSchur(ctx context.Context, a *sparse.Symmetric, kept []int, s *Settings) (*Schur, error) {
	settings, err := s.resolve()
	if err != nil {
		return nil, err
	}
	if a == nil || a.Pattern() == nil {
		return nil, fmt.Errorf("ldl: %w: no matrix", sparse.ErrShape)
	}
	k := len(kept)
	c := &Schur{pattern: a.Pattern(), kept: slices.Clone(kept)}
	number, err := c.partition()
	if err != nil {
		return nil, err
	}
	if bytes := 8 * float64(k) * float64(k); bytes >= float64(settings.MemoryLimit) {
		return nil, fmt.Errorf("%w: a complement of order %d needs %.0f bytes, and the limit is %d", ErrMemoryLimit, k, bytes, settings.MemoryLimit)
	}
	settings.Threshold = max(settings.Threshold, defaultThreshold) // the complement cannot be refined
	settings.MemoryLimit -= 8 * int64(k) * int64(k)
	settings.Permutation, err = restrict(settings.Permutation, number)
	if err != nil {
		return nil, err
	}
	if err := c.split(number); err != nil {
		return nil, err
	}
	c.complement = simd.Block{Rows: k, Cols: k, Stride: k, Data: make([]float64, k*k)}
	c.x, c.g = make([]float64, len(c.eliminated)), make([]float64, k)
	if err := c.load(a); err != nil {
		return nil, err
	}
	c.factors, err = Analyze(ctx, c.block, &settings)
	if err != nil {
		return nil, err
	}
	if err := c.Factorize(ctx, a); err != nil {
		return nil, err
	}
	return c, nil
}

// partition returns each row's number in A₁₁, or for a kept row the bitwise complement of its number in A₂₂.
func (c *Schur) partition() ([]int32, error) {
	n, _ := c.pattern.Dims()
	number := make([]int32, n)
	for k, i := range c.kept {
		switch {
		case i < 0 || i >= n:
			return nil, fmt.Errorf("ldl: %w: kept row %d of a matrix of order %d", sparse.ErrIndex, i, n)
		case number[i] < 0:
			return nil, fmt.Errorf("ldl: %w: row %d is kept twice", sparse.ErrIndex, i)
		}
		number[i] = ^int32(k)
	}
	for i := range number {
		if number[i] == 0 {
			number[i], c.eliminated = int32(len(c.eliminated)), append(c.eliminated, i)
		}
	}
	return number, nil
}

// restrict returns the order that a permutation gives to the rows of A₁₁.
func restrict(permutation []int, number []int32) (restricted []int, err error) {
	if permutation == nil {
		return nil, nil
	}
	for k, i := range slices.Sorted(slices.Values(permutation)) {
		if i != k || len(permutation) != len(number) {
			return nil, fmt.Errorf("%w: the permutation is not one of %d rows", ErrSettings, len(number))
		}
	}
	restricted = []int{}
	for _, i := range permutation {
		if number[i] >= 0 {
			restricted = append(restricted, int(number[i]))
		}
	}
	return restricted, nil
}

// split sorts the entries of the pattern into the blocks.
func (c *Schur) split(number []int32) error {
	from, columns := c.pattern.Raw()
	start, index := make([]int32, 1, len(c.eliminated)+1), make([]int32, 0, len(columns))
	for row, i := range number {
		for k := from[row]; k < from[row+1]; k++ {
			j := number[columns[k]]
			switch low, high := min(i, j), max(i, j); {
			case low >= 0:
				index, c.sources = append(index, j), append(c.sources, k)
			case high >= 0:
				c.border = append(c.border, entry{row: high, col: ^low, source: k})
			default:
				c.corner = append(c.corner, entry{row: ^low, col: ^high, source: k})
			}
		}
		if i >= 0 {
			start = append(start, int32(len(index)))
		}
	}
	p, err := sparse.AdoptPattern(len(c.eliminated), len(c.eliminated), start, index)
	if err == nil {
		c.block, err = sparse.NewSymmetric(p, nil)
	}
	return err
}

// load copies the values of a to the blocks, and those of A₂₂ to the complement.
func (c *Schur) load(a *sparse.Symmetric) error {
	values, block := a.Values(), c.block.Values()
	for k, source := range c.sources {
		block[k] = values[source]
	}
	for k := range c.border {
		c.border[k].value = values[c.border[k].source]
	}
	clear(c.complement.Data)
	for _, e := range c.corner {
		c.complement.Data[int(e.col)*len(c.kept)+int(e.row)] = values[e.source]
	}
	return checkFinite(a)
}

// Factorize does the same for new values, which must have the pattern of the first.
// After an error there is no complement until a later call succeeds.
func (c *Schur) Factorize(ctx context.Context, a *sparse.Symmetric) error {
	c.ready = false
	if a == nil || c.factors == nil || !a.Pattern().Equal(c.pattern) {
		return ErrPattern
	}
	if err := c.load(a); err != nil {
		return err
	}
	f := c.factors
	if err := f.Factorize(ctx, c.block); err != nil {
		return err
	}
	if zeros := f.inertia.Zero; zeros > 0 {
		return fmt.Errorf("%w: without the %d kept rows it has nullity %d, so more must be kept", ErrSingular, len(c.kept), zeros)
	}
	f, err := f.stableFactors(ctx)
	if err != nil {
		return err
	}
	if c.named != f.factors {
		c.named, c.names = f.factors, f.factors.Names()
		slices.SortFunc(c.border, func(a, b entry) int {
			return cmp.Or(cmp.Compare(c.names[a.row], c.names[b.row]), cmp.Compare(a.col, b.col))
		})
	}
	c.couplings = c.couplings[:0]
	for _, e := range c.border {
		c.couplings = append(c.couplings, frontal.Coupling{Name: c.names[e.row], Column: e.col, Value: e.value * f.matrix.scale[e.row]})
	}
	if err := c.reducer.Reduce(ctx, f.factors, &c.complement, c.couplings); err != nil {
		return err
	}
	if !vector.Finite(c.complement.Data) {
		return fmt.Errorf("%w in the Schur complement", ErrOverflow)
	}
	c.ready = true
	return nil
}

// Inertia returns that of A₁₁, or zeros if there is no complement. The inertia of A is its sum with that of C.
func (c *Schur) Inertia() Inertia {
	if !c.ready {
		return Inertia{}
	}
	return c.factors.Inertia()
}

// ComplementTo overwrites dst with C. An empty dst is resized.
func (c *Schur) ComplementTo(dst *mat.SymDense) error {
	k := len(c.kept)
	if !c.ready {
		return ErrNotFactorized
	}
	if dst.IsEmpty() && k > 0 {
		dst.ReuseAsSym(k)
	}
	if dst.SymmetricDim() != k {
		return fmt.Errorf("ldl: %w: order %d for a complement of order %d", sparse.ErrShape, dst.SymmetricDim(), k)
	}
	for i, raw := 0, dst.RawSymmetric(); i < k; i++ { // its upper triangle, by rows
		copy(raw.Data[i*raw.Stride:][i:k], c.complement.Data[i*k:][i:k])
	}
	return nil
}

// CondenseTo overwrites g with b₂ − A₂₁A₁₁⁻¹b₁, for a b that has all the rows. It solves as [Factorization.SolveTo] does.
func (c *Schur) CondenseTo(g, b []float64) error {
	if err := c.pose(g, b); err != nil {
		return err
	}
	err := c.factors.SolveTo(c.x, c.x)
	for k, i := range c.kept {
		c.g[k] = b[i]
	}
	for _, e := range c.border {
		c.g[e.col] -= e.value * c.x[e.row]
	}
	copy(g, c.g)
	return err
}

// ExpandTo overwrites x, which has all the rows, with x₂ and x₁ = A₁₁⁻¹(b₁ − A₁₂x₂). It solves as [Factorization.SolveTo] does.
func (c *Schur) ExpandTo(x, x2, b []float64) error {
	if err := c.pose(x2, b); err != nil {
		return err
	}
	switch {
	case len(x) != len(b):
		return fmt.Errorf("ldl: %w: a solution of length %d for a matrix of order %d", sparse.ErrShape, len(x), len(b))
	case !vector.Finite(x2):
		return fmt.Errorf("ldl: the kept unknowns: %w", sparse.ErrNotFinite)
	}
	copy(c.g, x2)
	for _, e := range c.border {
		c.x[e.row] -= e.value * c.g[e.col]
	}
	err := c.factors.SolveTo(c.x, c.x)
	for k, i := range c.eliminated {
		x[i] = c.x[k]
	}
	for k, i := range c.kept {
		x[i] = c.g[k]
	}
	return err
}

// pose checks a vector of the kept rows and a right-hand side, and sets c.x to b₁.
func (c *Schur) pose(short, b []float64) error {
	switch n := len(c.kept) + len(c.eliminated); {
	case !c.ready:
		return ErrNotFactorized
	case len(short) != len(c.kept) || len(b) != n:
		return fmt.Errorf("ldl: %w: vectors of length %d and %d for %d kept rows of %d", sparse.ErrShape, len(short), len(b), len(c.kept), n)
	case !vector.Finite(b):
		return errRightHandSide
	}
	for k, i := range c.eliminated {
		c.x[k] = b[i]
	}
	return nil
}
