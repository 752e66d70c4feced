package ldl

import (
	"math"
	"slices"

	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/simd"
)

// norms holds one kind of norm for the scaled system and for the original one.
type norms struct{ scaled, original float64 }

// norms returns the infinity norms of S·A·S and of A. It overwrites its arguments with their rows' sums.
func (m *scaled) norms(sums, original []float64) norms {
	for i, si := range m.scale {
		cols, values := m.Row(i)
		var sum, weighted float64
		ri := small.Reciprocal(si)
		for k, j := range cols {
			v := math.Abs(values[k])
			sum, weighted = sum+v, weighted+v*small.Reciprocal(m.scale[j])
			sums[j], original[j] = sums[j]+v, original[j]+v*ri
		}
		sums[i], original[i] = sum, weighted
	}
	for i, s := range m.scale {
		original[i] *= small.Reciprocal(s)
	}
	return norms{simd.NormInf(sums), simd.NormInf(original)}
}

// A longestRow lists both triangles' entries in the row that has the most. Its sum is seldom far below the matrix's norm.
type longestRow struct {
	row     int
	entries []rowEntry
}

type rowEntry struct{ column, source int32 }

func (l *longestRow) find(m *scaled) {
	start, index := m.Pattern().Raw()
	lengths := make([]int32, len(m.scale))
	for _, j := range index {
		lengths[j]++
	}
	for i := range lengths {
		lengths[i] += start[i+1] - start[i]
	}
	l.row = slices.Index(lengths, slices.Max(lengths))
	l.entries = make([]rowEntry, 0, lengths[l.row])
	for i := l.row; i < len(lengths); i++ {
		for k := start[i]; k < start[i+1]; k++ {
			if j := index[k]; i == l.row || int(j) == l.row {
				l.entries = append(l.entries, rowEntry{int32(i-l.row) + j, k}) // whichever of i and j is not the row
			}
		}
	}
}

// bounds raises lower bounds on the matrix's norms to the row's sums.
func (l *longestRow) bounds(m *scaled, least norms) norms {
	if l.entries == nil {
		l.find(m)
	}
	var sum, weighted float64
	values := m.Values()
	for _, e := range l.entries {
		v := math.Abs(values[e.source])
		sum, weighted = sum+v, weighted+v*small.Reciprocal(m.scale[e.column])
	}
	return norms{max(least.scaled, sum), max(least.original, weighted*small.Reciprocal(m.scale[l.row]))}
}
