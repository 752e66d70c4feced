package frontal

import (
	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/kkt/ldl/internal/symbolic"
)

// factorizeInTile assembles and eliminates a small front in the worker's tile, and only then moves it to its place.
func (w *worker) factorizeInTile(s int32, front *symbolic.Front, st *store) (pivots int, err error) {
	f, t := w.factors, w.Tile
	fronts, corner := f.Tree.Fronts, small.Order-int(front.Size)
	if w.delayed > 0 {
		w.Rows = w.listRows(w.Names[:0])
		w.copyDelayed(t.Entries[(corner-w.delayed)*(small.Order+1):], small.Order)
	}
	for c := s - 1; c >= front.First; c = fronts[c].First - 1 {
		t.Add(corner, f.updates[c].schur, f.Tree.Places(&fronts[c]))
		w.free(c, 1-front.Parity)
	}
	values := f.values
	for _, e := range f.Tree.Entries(front) {
		t.Entries[((corner+int(e.Col))*small.Order+corner+int(e.Row))&(len(t.Entries)-1)] += values[e.Source]
	}
	pivots = w.EliminateTile()
	if !w.place(s, front, st) || &w.Rows[0] == &w.Names[0] && !w.ownRows(st) {
		*t = small.Tile{}
		return 0, ErrMemory
	}
	t.Store(w.Panel, w.Schur, len(w.Rows), front.Border())
	return pivots, nil
}
