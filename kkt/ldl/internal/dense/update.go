package dense

import "github.com/saddle/saddle/simd"

const (
	// tiledFrom is the number of products from which an update is cut
	// into tiles, for the team to share and for cancellation to come between.
	tiledFrom = 1 << 19
	// The window is needed again at once, and moving it between caches costs more than sharing a small update saves.
	windowTiledFrom = 1 << 23

	tileUnit = 24 // a multiple of the height and width of simd's register tiles
	tallest  = 64 * tileUnit
)

// An update subtracts L·Wᵀ from a lower trapezoid of the front. It is a [team.Job].
type update struct {
	data   []float64 // from the first diagonal entry
	stride int       // 0 for a Schur complement
	l, w   simd.Block

	height, width, down int           // of a tile, and the most tiles in a column
	panels              []simd.Panels // for each member
}

// updateWindow applies the pending pivots to the window's columns.
func (e *Eliminator) updateWindow() error {
	first := e.pending
	e.pending = e.done
	return e.subtract(e.done, e.end, first, windowTiledFrom)
}

// updateRest applies the window's pivots to every column beyond it.
func (e *Eliminator) updateRest() error {
	if err := e.subtract(e.end, e.Summed, e.base, tiledFrom); err != nil {
		return err
	}
	return e.subtract(e.Summed, e.m, e.base, tiledFrom)
}

// subtract applies the pivots from first on to the columns [left, right), which are all in Panel or all of Schur.
func (e *Eliminator) subtract(left, right, first int, tiledFrom int64) error {
	rows, cols, depth := e.m-left, right-left, e.done-first
	if cols == 0 || depth == 0 {
		return nil
	}
	u, members := &e.update, e.Team.Size()
	if len(u.panels) < members {
		u.panels = make([]simd.Panels, members)
	}
	u.data, u.stride = e.Schur, 0
	if left < e.Summed {
		u.data, u.stride = e.Panel[left*(e.m+1):], e.m
	}
	u.l = simd.Block{Rows: rows, Cols: depth, Stride: e.m, Data: e.Panel[first*e.m+left:]}
	u.w = simd.Block{Rows: cols, Cols: depth, Stride: e.ldw, Data: e.w[(first-e.base)*e.ldw+left:]}
	area := int64(cols) * int64(rows-cols/2)
	if cols <= bandWidth && area*int64(depth) < tiledFrom {
		c := simd.Block{Rows: rows, Cols: cols, Stride: max(u.stride, rows), Data: u.data}
		simd.UpdateLower(&c, &u.l, &u.w, &u.panels[0])
		return nil
	}
	u.height, u.width = tallest, bandWidth
	for members > 1 && u.height > 2*tileUnit && area < int64(4*members*u.height*min(u.width, cols)) {
		u.height /= 2
		u.width = min(u.width, u.height)
	}
	u.down = (rows + u.height - 1) / u.height
	return e.Team.Run(u, u.down*((cols+u.width-1)/u.width))
}

// Do updates one tile. Each column of tiles begins at the diagonal.
func (u *update) Do(member, tile int) {
	j, below := tile/u.down*u.width, tile%u.down*u.height
	l, w := u.l, u.w
	if j+below >= l.Rows {
		return
	}
	at, stride := j*(u.stride+1), u.stride
	if stride == 0 {
		at, stride = schurDiagonal(l.Rows, j)
	}
	l.Rows, l.Data = min(u.height, l.Rows-j-below), l.Data[j+below:]
	w.Rows, w.Data = min(u.width, w.Rows-j), w.Data[j:]
	c := simd.Block{Rows: l.Rows, Cols: w.Rows, Stride: stride, Data: u.data[at+below:]}
	if below == 0 {
		simd.UpdateLower(&c, &l, &w, &u.panels[member])
	} else {
		simd.Update(&c, &l, &w, &u.panels[member])
	}
}
