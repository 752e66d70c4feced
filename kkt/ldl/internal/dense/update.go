package dense

import "github.com/saddle/saddle/simd"

const (
	// tiledFrom is the number of products from which an update is cut
	// into tiles, for the team to share and for cancellation to come between.
	tiledFrom = 1 << 20
	tileUnit  = 24 // a multiple of the height and width of simd's register tiles
	maxTile   = 32 * tileUnit
)

// An update subtracts L·Wᵀ from the lower trapezoid of C. It is a [team.Job].
type update struct {
	c, l, w    simd.Block
	side, down int           // of a tile, and how many there are in a column
	panels     []simd.Panels // for each member
}

// updateWindow applies the pending pivots to the window's columns.
func (e *Eliminator) updateWindow() error {
	first := e.pending
	e.pending = e.done
	return e.subtract(e.Panel, e.done*(e.m+1), e.m, e.done, e.end, first)
}

// updateRest applies the window's pivots to every column beyond it.
func (e *Eliminator) updateRest() error {
	if err := e.subtract(e.Panel, e.end*(e.m+1), e.m, e.end, e.Summed, e.base); err != nil {
		return err
	}
	return e.subtract(e.Schur, 0, e.m-e.Summed, e.Summed, e.m, e.base)
}

// subtract applies the pivots from first on to the front's columns [left, right),
// whose first diagonal entry is data[corner].
func (e *Eliminator) subtract(data []float64, corner, stride, left, right, first int) error {
	rows, cols, depth := e.m-left, right-left, e.done-first
	if cols == 0 || depth == 0 {
		return nil
	}
	c := simd.Block{Rows: rows, Cols: cols, Stride: stride, Data: data[corner:]}
	l := simd.Block{Rows: rows, Cols: depth, Stride: e.m, Data: e.Panel[first*e.m+left:]}
	w := simd.Block{Rows: cols, Cols: depth, Stride: e.ldw, Data: e.w[(first-e.base)*e.ldw+left:]}
	u := &e.update
	if len(u.panels) < e.Team.Size() {
		u.panels = make([]simd.Panels, e.Team.Size())
	}
	if int64(rows)*int64(cols)*int64(depth) < tiledFrom {
		simd.UpdateLower(&c, &l, &w, &u.panels[0])
		return nil
	}
	u.c, u.l, u.w, u.side = c, l, w, maxTile
	if members := e.Team.Size(); members > 1 {
		for u.side > 2*tileUnit && rows*cols-cols*cols/2 < 4*members*u.side*min(u.side, cols) {
			u.side -= tileUnit
		}
	}
	u.down = (rows + u.side - 1) / u.side
	return e.Team.Run(u, u.down*((cols+u.side-1)/u.side))
}

// Do updates one tile.
func (u *update) Do(member, tile int) {
	i, j := tile%u.down*u.side, tile/u.down*u.side
	if i < j {
		return
	}
	c, l, w := u.c, u.l, u.w
	c.Rows, c.Cols, c.Data = min(u.side, c.Rows-i), min(u.side, c.Cols-j), c.Data[i+j*c.Stride:]
	l.Rows, l.Data = c.Rows, l.Data[i:]
	w.Rows, w.Data = c.Cols, w.Data[j:]
	if i == j {
		simd.UpdateLower(&c, &l, &w, &u.panels[member])
	} else {
		simd.Update(&c, &l, &w, &u.panels[member])
	}
}
