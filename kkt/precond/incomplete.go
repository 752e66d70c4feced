package precond

// A quasi-definite matrix has the factors LDLᵀ in any order, with D's signs known beforehand. Lin and Moré
// limit their memory by keeping only the largest entries of each column of L, and Orban carries that
// over from definite matrices. Then L|D|Lᵀ is positive definite, and with nothing dropped the
// preconditioned matrix has the eigenvalues 1 and −1.
//
// Dropping can turn a pivot's sign. The factorization then starts again, with the diagonal shifted
// away from zero by α times each row's size.
//
// A semidefinite matrix has pivots that are zero, but for rounding. Pivot k is zᵀAz for z = L⁻ᵀeₖ, so its rounding
// error is about ε·Σ zⱼ²mⱼ, where mⱼ sums the magnitudes that went into pivot j. That is the mean square of entry k
// of L⁻¹ times a vector of √mⱼ with random signs, and the factorization carries a few such vectors along.

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// Incomplete is the inverse of a limited-memory L|D|Lᵀ. On a definite matrix it is incomplete
// Cholesky, and where the whole factors fit, it is those.
type Incomplete struct {
	// MemoryLimit bounds the bytes held. All that it allows goes to the entries of L.
	MemoryLimit int64

	plan
	n     int // zero unless the last Prepare succeeded
	shift float64

	// Rows and columns are in the order of the pivots, and scaled.
	scale, pivots []float64
	start, rows   []int32 // L below its diagonal, by columns
	values        []float64

	work    []float64 // zero between columns
	touched []int32
	columns []pending
}

// pending is the state of column k, and of row k, in a left-looking factorization.
type pending struct {
	cursor int32 // the place in column k of its next row to be eliminated
	next   int32 // another column whose next row is the same, or −1
	first  int32 // a column whose next row is k, or −1
	seen   int32 // the last column that touched row k, plus 1
	noise  noise
}

// noise is one row of the random vectors. With four of them, the mean square falls below
// a hundredth of its expected value only once in 5,000 times.
type noise [4]float32

func (n *noise) meanSquare() (mean float64) {
	for _, v := range n {
		mean += float64(v) * float64(v) / float64(len(n))
	}
	return mean
}

const (
	firstShift, shiftGrowth, largestShift = 1e-5, 4, 1e12
	// A pivot below cancelled times the sum of its terms is taken for the rounding error of a zero.
	cancelled = 0x1p-46
	// leastPivot is the least size of a pivot, relative to the square of its column's largest entry.
	// Such a pivot leaves four correct digits in the entries that it updates.
	leastPivot = 1e-12
)

// Prepare factorizes a, which is positive definite but for its last negative rows, whose own block is
// negative definite. Either block may be semidefinite instead. One that is indefinite is taken too, but
// unless the whole factors fit, it is shifted until it is not.
func (p *Incomplete) Prepare(ctx context.Context, a *sparse.Symmetric, negative int) error {
	p.n = 0
	limit, err := symmetricBudget(p.MemoryLimit, a)
	if err != nil {
		return err
	}
	n := a.SymmetricDim()
	if negative < 0 || negative > n {
		return fmt.Errorf("%w: %d negative rows in a matrix of order %d", ErrInvalid, negative, n)
	}
	if !a.Pattern().Equal(p.pattern) || p.positive != n-negative || p.limit != limit {
		p.plan, err = newPlan(ctx, a.Pattern(), n-negative, limit)
		if err != nil {
			return err
		}
		p.shift, p.start, p.rows, p.values = 0, make([]int32, n+1), make([]int32, p.room), make([]float64, p.room)
		p.scale, p.pivots, p.work = make([]float64, n), make([]float64, n), make([]float64, n)
		p.touched, p.columns = make([]int32, 0, n), make([]pending, n)
	}
	p.measure(a)
	// A sequence of matrices needs much the same shift, so each tries a little less than the last.
	p.shift /= shiftGrowth
	if p.shift < firstShift {
		p.shift = 0
	}
	for ; p.shift <= largestShift; p.shift = max(firstShift, shiftGrowth*p.shift) {
		if done, err := p.factorize(ctx, a.Values()); err != nil {
			return err
		} else if done {
			p.n = n
			return nil
		}
	}
	p.shift = 0
	return fmt.Errorf("%w: no shift of the diagonal keeps its factors finite", ErrUnsuited)
}

// measure sets the scale that gives a positive row the largest entry 1 within its block, and a negative row the
// pivot −1 once the positive ones are eliminated, if those are diagonal.
func (p *Incomplete) measure(a *sparse.Symmetric) {
	size := p.pivots
	clear(size)
	for i := range p.positive {
		size[i] = math.Abs(diagonalAt(a, i))
	}
	// An entry above the mean of its two diagonal entries shows an indefinite block, which the diagonal does not measure.
	for i := range p.positive {
		cols, values := a.Row(i)
		for k, j := range cols {
			if v := math.Abs(values[k]); v > math.Sqrt(size[i])*math.Sqrt(size[j])*(1+cancelled) {
				size[i], size[j] = max(size[i], v), max(size[j], v)
			}
		}
	}
	fillZeros(size[:p.positive])
	for i := p.positive; i < len(size); i++ {
		cols, values := a.Row(i)
		for k, j := range cols {
			if int(j) < p.positive {
				size[i] += values[k] / size[j] * values[k]
			} else if int(j) == i {
				size[i] += math.Abs(values[k])
			}
		}
	}
	fillZeros(size[p.positive:])
	for k, i := range p.perm {
		p.scale[k] = 1 / math.Sqrt(size[i])
	}
}

func diagonalAt(a *sparse.Symmetric, i int) float64 {
	if cols, values := a.Row(i); len(cols) > 0 && int(cols[len(cols)-1]) == i {
		return values[len(cols)-1]
	}
	return 0
}

// factorize computes the factors with the present shift, and reports false if they break down.
func (p *Incomplete) factorize(ctx context.Context, a []float64) (bool, error) {
	clear(p.work)
	for k := range p.columns {
		p.columns[k] = pending{first: -1}
	}
	var random rand.PCG
	for k := range int32(len(p.perm)) {
		if k%256 == 0 && ctx.Err() != nil {
			return false, ctx.Err()
		}
		sign := 1.0
		if int(p.perm[k]) >= p.positive {
			sign = -1
		}
		pivot, terms := p.gather(k, a, sign)
		noise := &p.columns[k].noise
		largest := 0.0
		for _, i := range p.touched {
			largest = max(largest, math.Abs(p.work[i]))
		}
		switch {
		case !(terms+largest <= math.MaxFloat64):
			return false, nil
		case math.Abs(pivot) <= cancelled*(terms+noise.meanSquare()) && (terms > 0 || largest == 0 || !p.complete):
			// This is a dependent row or a free variable, for which any pivot of the usual size will do.
			pivot = sign * max(terms, 1)
			clear(noise[:])
		case pivot*sign < 0 && !p.complete:
			return false, nil
		case math.Abs(pivot) < leastPivot*min(largest*largest, 1):
			pivot = sign * leastPivot * min(largest*largest, 1)
		}
		for probe := range noise {
			noise[probe] += float32(math.Sqrt(3*terms) * centred(&random))
		}
		p.pivots[k] = pivot
		p.store(k)
	}
	return true, nil
}

// gather leaves column k of the Schur complement in work and touched. It returns the
// diagonal entry, and the sum of the magnitudes that went into that. It also gathers the noise of the earlier rows.
func (p *Incomplete) gather(k int32, a []float64, sign float64) (pivot, terms float64) {
	work, columns, touched := p.work, p.columns, p.touched[:0]
	for _, e := range p.entries[p.first[k]:p.first[k+1]] {
		if v := p.scale[k] * a[e.place] * p.scale[e.row]; e.row == k {
			pivot = v
		} else {
			work[e.row], columns[e.row].seen, touched = v, k+1, append(touched, e.row)
		}
	}
	if pivot != 0 || sign < 0 {
		pivot += sign * p.shift
	}
	terms = math.Abs(pivot)
	for j := columns[k].first; j >= 0; {
		at, end, next := columns[j].cursor, p.start[j+1], columns[j].next
		by := p.values[at] * p.pivots[j]
		pivot, terms = pivot-by*p.values[at], terms+math.Abs(by*p.values[at])
		for probe, v := range &columns[j].noise {
			columns[k].noise[probe] -= float32(p.values[at]) * v
		}
		values := p.values[at+1 : end]
		for n, i := range p.rows[at+1 : end] {
			if columns[i].seen != k+1 {
				columns[i].seen, touched = k+1, append(touched, i)
			}
			work[i] -= by * values[n]
		}
		p.wait(j, at+1)
		j = next
	}
	p.touched = touched
	return pivot, terms
}

// wait adds column j to the list of the row of its entry number at, unless the column has no such entry.
func (p *Incomplete) wait(j, at int32) {
	if at < p.start[j+1] {
		row := &p.columns[p.rows[at]]
		p.columns[j].cursor, p.columns[j].next, row.first = at, row.first, j
	}
}

// store keeps the largest entries of work as column k, and clears it.
func (p *Incomplete) store(k int32) {
	kept := p.touched
	if room := max(0, int(p.first[k+1]-p.first[k])+p.extra); len(kept) > room {
		selectLargest(kept, p.work, room)
		kept = kept[:room]
	}
	slices.Sort(kept)
	at := p.start[k]
	for _, i := range kept {
		p.rows[at], p.values[at] = i, p.work[i]/p.pivots[k]
		at++
	}
	for _, i := range p.touched {
		p.work[i] = 0
	}
	p.start[k+1] = at
	p.wait(k, p.start[k])
}

// selectLargest moves to the front of index the count whose values are largest in magnitude, by Hoare's partition.
func selectLargest(index []int32, values []float64, count int) {
	for lo, hi := 0, len(index)-1; lo < hi; {
		i, j, middle := lo, hi, math.Abs(values[index[(lo+hi)/2]])
		for i <= j {
			for math.Abs(values[index[i]]) > middle {
				i++
			}
			for math.Abs(values[index[j]]) < middle {
				j--
			}
			if i <= j {
				index[i], index[j], i, j = index[j], index[i], i+1, j-1
			}
		}
		switch {
		case count <= j:
			hi = j
		case count >= i:
			lo = i
		default:
			return
		}
	}
}

// Dims returns the order of the prepared matrix, twice.
func (p *Incomplete) Dims() (r, c int) { return p.n, p.n }

// MulVecTo sets dst ← (L|D|Lᵀ)⁻¹x. The two may be the same slice.
func (p *Incomplete) MulVecTo(dst, x []float64) {
	checkLengths(p.n, dst, x)
	w := p.work[:p.n]
	for k := range w {
		w[k] = p.scale[k] * x[p.perm[k]]
	}
	p.solve(w, false)
	for k, i := range p.perm {
		dst[i] = p.scale[k] * w[k]
	}
}

// solve overwrites w with (LDLᵀ)⁻¹w if signed is set, and otherwise with (L|D|Lᵀ)⁻¹w.
func (p *Incomplete) solve(w []float64, signed bool) {
	for k, wk := range w {
		values := p.values[p.start[k]:p.start[k+1]]
		for n, i := range p.rows[p.start[k]:p.start[k+1]] {
			w[i] -= values[n] * wk
		}
	}
	for k := len(w) - 1; k >= 0; k-- {
		pivot := p.pivots[k]
		if !signed {
			pivot = math.Abs(pivot)
		}
		wk, values := w[k]/pivot, p.values[p.start[k]:p.start[k+1]]
		for n, i := range p.rows[p.start[k]:p.start[k+1]] {
			wk -= values[n] * w[i]
		}
		w[k] = wk
	}
}

// Dual returns an operator near the inverse of the Schur complement JG⁻¹Jᵀ + D of a matrix [G Jᵀ; J −D], for
// any sparse positive definite G. It is that inverse if the factors are complete. It follows each Prepare.
func (p *Incomplete) Dual() krylov.Operator { return incompleteDual{p} }

// The last block of the inverse is −S⁻¹. Factors with entries dropped need not keep that definite, unless their signs are dropped too.
type incompleteDual struct{ *Incomplete }

func (d incompleteDual) Dims() (r, c int) { return max(d.n-d.positive, 0), max(d.n-d.positive, 0) }

func (d incompleteDual) MulVecTo(dst, x []float64) {
	m, _ := d.Dims()
	checkLengths(m, dst, x)
	w, sign := d.work[:d.n], 1.0
	for k := range w {
		w[k] = 0
		if int(d.perm[k]) >= d.positive {
			w[k] = d.scale[k] * x[int(d.perm[k])-d.positive]
		}
	}
	d.solve(w, d.complete)
	if d.complete {
		sign = -1
	}
	for k, wk := range w {
		if i := int(d.perm[k]) - d.positive; i >= 0 {
			dst[i] = sign * d.scale[k] * wk
		}
	}
}

// Complete reports whether the whole factors fit, so that nothing is dropped.
func (p *Incomplete) Complete() bool { return p.n > 0 && p.complete }

// Bytes returns the memory held.
func (p *Incomplete) Bytes() int64 {
	return overhead(len(p.perm), len(p.entries)) + entryBytes*int64(p.room)
}
