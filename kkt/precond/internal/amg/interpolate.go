package amg

// A smooth error has aᵢᵢeᵢ + Σ aᵢⱼeⱼ ≈ 0, which gives a fine eᵢ from a set C of coarse neighbours once
// the other terms are removed. A weak neighbour counts as eᵢ itself. A strong fine one, k, counts as
// the mean of its own neighbours in C and i, weighted by its negative entries. So that this mean says
// something, a k that depends on nothing in C adds a coarse neighbour of its own.

import (
	"context"

	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/sparse"
)

const (
	// leastWeight is the part of a row's largest weight below which another is dropped.
	leastWeight = 0.2
	// longRow is the number of entries beyond which a neighbour's row is not read, since it would be read once for each entry.
	longRow = 500
)

func interpolation(ctx context.Context, team *parallel.Team, a *sparse.CSR, g graph, number []int32, coarse int) (*sparse.CSR, error) {
	couplings := coarseEntries(a, number)
	return byRows(ctx, team, len(number), coarse, func() func(int32, *accumulator) {
		return func(i int32, row *accumulator) {
			if number[i] != fine {
				row.add(number[i], 1)
			} else if strong := g.of(i); len(strong) > 0 {
				couplings.choose(row, strong, number)
				couplings.weigh(row, a, i, strong, number)
			}
		}
	})
}

// coarseCouplings holds the negative entries that fine rows have in coarse columns, which it numbers as on the next level.
type coarseCouplings entries

func coarseEntries(a *sparse.CSR, number []int32) coarseCouplings {
	room := 0
	for i, c := range number {
		if c != fine {
			room += len(a.Pattern().Row(i)) - 1 // as many as its column has
		}
	}
	p := coarseCouplings{graph{make([]int32, len(number)+1), make([]int32, 0, room)}, make([]float64, 0, room)}
	for i := range number {
		if cols, values := a.Row(i); number[i] == fine && len(cols) <= longRow {
			for k, j := range cols {
				if values[k] < 0 && number[j] != fine {
					p.index, p.values = append(p.index, number[j]), append(p.values, values[k])
				}
			}
		}
		p.start[i+1] = int32(len(p.index))
	}
	return p
}

// choose puts the set C in row, with zeros.
func (p *coarseCouplings) choose(row *accumulator, strong, number []int32) {
	for _, j := range strong {
		if number[j] != fine {
			row.add(number[j], 0)
		}
	}
	cells, stamp := row.cells, row.stamp
	for _, k := range strong {
		var best int32
		var most, within float64
		cols := p.of(k)
		values := p.values[p.start[k]:][:len(cols)]
		for at, c := range cols {
			pull := -values[at]
			if pull > most {
				best, most = c, pull
			}
			if cells[c].stamp == stamp {
				within += pull
			}
		}
		if within < strength*most {
			row.add(best, 0)
		}
	}
}

// weigh sets the weights of row i on the set C.
func (p *coarseCouplings) weigh(row *accumulator, a *sparse.CSR, i int32, strong, number []int32) {
	var d float64
	cells, stamp := row.cells, row.stamp
	cols, values := a.Row(int(i))
	for at, k := range cols {
		v, isStrong := values[at], len(strong) > 0 && strong[0] == k
		if isStrong {
			strong = strong[1:]
		}
		if c := number[k]; c != fine && row.has(c) {
			row.add(c, v)
			continue
		}
		if !isStrong {
			d += v
			continue
		}
		from := p.of(k)
		couplings := p.values[p.start[k]:][:len(from)]
		sum := v // which stands for aₖᵢ
		for at, c := range from {
			if cells[c].stamp == stamp {
				sum += couplings[at]
			}
		}
		share := v / sum
		for at, c := range from {
			if cell := &cells[c]; cell.stamp == stamp {
				cell.value += share * couplings[at]
			}
		}
		d += share * v
	}
	row.truncate(d)
}

// truncate turns the sums in a row into its weights, by the diagonal d. It drops the small ones, and
// keeps their total, though not above 1.
func (row *accumulator) truncate(d float64) {
	var total, least, kept float64
	for _, c := range row.index {
		v := row.cells[c].value
		total, least = total+v, min(least, v)
	}
	index := row.index[:0]
	for _, c := range row.index {
		if v := row.cells[c].value; total < 0 && v <= leastWeight*least {
			index, kept = append(index, c), kept+v
		}
	}
	row.index = index
	for _, c := range index {
		row.cells[c].value *= -total / max(d, -total) / kept
	}
}
