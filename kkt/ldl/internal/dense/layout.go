package dense

// A Front is a frontal matrix of order len(Rows), stored by columns.
//
// Panel is a full rectangle. Schur is cut into bands of bandWidth columns, and each band
// stores the rows from its first diagonal entry down: little more than the lower triangle.
type Front struct {
	Rows   []int32 // the name of each row; permuted with them
	Summed int     // the columns of Panel
	Panel  []float64
	Schur  []float64
}

// bandWidth is tileUnit times a power of two, so that the tiles of an update, which are halved until
// a team has enough of them, each lie within one band. Wider bands take more memory, and are no faster.
const bandWidth = 8 * tileUnit

// Column returns column j from its diagonal down.
func (f *Front) Column(j int) []float64 {
	m := len(f.Rows)
	if j < f.Summed {
		return f.Panel[j*m+j:][:m-j]
	}
	return SchurColumn(f.Schur, m-f.Summed, j-f.Summed)
}

// SchurSize returns the length of the storage for a Schur complement.
func SchurSize(order int) int64 {
	n := int64(order)
	if n <= bandWidth {
		return n * n
	}
	last := n % bandWidth
	return (n-last)*(n+last+bandWidth)/2 + last*last
}

// SchurColumn returns column j of a Schur complement, from its diagonal down.
func SchurColumn(schur []float64, order, j int) []float64 {
	at, _ := schurDiagonal(order, j)
	return schur[at:][:order-j]
}

// schurDiagonal returns the place of the entry (j, j), and the stride of its band.
func schurDiagonal(order, j int) (at, stride int) {
	left := j - int(uint(j)%bandWidth)
	return left*(order-left/2+bandWidth/2) + (j-left)*(order-left+1), order - left
}
