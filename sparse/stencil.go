package sparse

// A matrix from a grid or a time horizon has long runs of rows, each of which is the
// one before it moved one column right. The k-th entries of a run's rows lie on a
// diagonal, evenly spaced among the values, and multiply a contiguous part of x into
// a contiguous part of dst. That needs no indices and suits vector instructions, for
// the transpose as well. A stencil plan lists these diagonals by the piece of dst that
// they add to, and the remaining entries one by one.

import (
	"cmp"
	"slices"

	"github.com/saddle/saddle/simd"
)

const (
	// shortestRun is the number of rows from which a diagonal repays its call.
	shortestRun = 24
	// stencilPiece is the length of a piece of dst, which then stays in the first-level cache.
	stencilPiece = 2048
)

type stencilPlan []planPiece

type planPiece struct {
	first     int      // its first index in dst
	widest    diagonal // one with the largest stride
	diagonals []diagonal
	singles   []single
}

// A single adds values[place]·x[from] to dst[to], and a diagonal does so length times.
type (
	single   struct{ to, from, place int32 }
	diagonal struct {
		single
		length, stride int32
	}
)

// runAt returns the number of rows in the run that begins at row i.
func (p *Pattern) runAt(i int) int {
	width := p.start[i+1] - p.start[i]
	for next := i + 1; next < p.rows; next++ {
		if p.start[next+1]-p.start[next] != width {
			return next - i
		}
		for k := p.start[next]; k < p.start[next+1]; k++ {
			if p.index[k] != p.index[k-width]+1 {
				return next - i
			}
		}
	}
	return p.rows - i
}

// mostlyRuns reports whether seven eighths of the entries are in long runs.
func (p *Pattern) mostlyRuns() bool {
	outside := 0
	for i, run := 0, 0; i < p.rows && outside <= p.NNZ()/8; i += run {
		run = p.runAt(i)
		if run < shortestRun {
			outside += int(p.start[i+run] - p.start[i])
		}
	}
	return outside <= p.NNZ()/8
}

// newStencilPlan returns the plan of a product of that length, or nil if p has too few runs.
func newStencilPlan(p *Pattern, how traversal, length int) stencilPlan {
	if !p.mostlyRuns() {
		return nil
	}
	plan := make(stencilPlan, (length-1)/stencilPiece+1)
	for k := range plan {
		plan[k].first = k * stencilPiece
	}
	for i, run := 0, 0; i < p.rows; i += run {
		run = p.runAt(i)
		row := p.Row(i)
		for k, j := range row {
			d := diagonal{single{int32(i), j, p.start[i] + int32(k)}, int32(run), int32(len(row))}
			if how&byRows != 0 {
				plan.add(d)
			}
			d.to, d.from = d.from, d.to
			if how == byColumns || how == byBoth && d.to != d.from {
				plan.add(d)
			}
		}
	}
	// Pieces that read the same values, as a block and its transpose do, then run side by side.
	slices.SortStableFunc(plan, func(a, b planPiece) int { return cmp.Compare(a.widest.place, b.widest.place) })
	return plan
}

// add cuts d at the edges of the pieces.
func (plan stencilPlan) add(d diagonal) {
	for d.length > 0 {
		piece, part := &plan[d.to/stencilPiece], d
		part.length = min(d.length, stencilPiece-d.to%stencilPiece)
		if part.length >= shortestRun {
			piece.diagonals = append(piece.diagonals, part)
			if part.stride > piece.widest.stride {
				piece.widest = part
			}
		} else {
			part.length = 1
			piece.singles = append(piece.singles, d.single)
		}
		d.to += part.length
		d.from += part.length
		d.place += part.length * d.stride
		d.length -= part.length
	}
}

// multiply sets the k-th piece's part of dst.
func (plan stencilPlan) multiply(k int, dst, values, x []float64) {
	part := dst[plan[k].first:]
	clear(part[:min(stencilPiece, len(part))])
	for _, d := range plan[k].diagonals {
		simd.AddMulStrided(dst[d.to:][:d.length], values[d.place:], int(d.stride), x[d.from:][:d.length])
	}
	for _, s := range plan[k].singles {
		dst[s.to] += values[s.place] * x[s.from]
	}
}
