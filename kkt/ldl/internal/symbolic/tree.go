// Package symbolic plans a multifrontal factorization: it orders the pivots, groups them
// into a tree of fronts, and records where each entry goes, so that the numerical phase
// searches for nothing.
//
// The plan renumbers the matrix. A row's new number, its name, follows the tree's postorder.
package symbolic

const none = -1

// A Tree is the plan of a factorization in which no pivot is delayed.
type Tree struct {
	Order  []int32 // the row of the matrix that has each name
	Fronts []Front // in postorder

	rows    []int32
	places  []int32 // beside rows
	entries []Entry
}

// A Front is a dense matrix in which some rows are eliminated. The others, its border, are rows of its parent.
type Front struct {
	Size, Pivots int32
	Parent       int32 // negative at a root

	// First is the first front of its subtree. So its children are the
	// front before it, the front before that one's First, and so on.
	First int32

	Parity uint8 // of its depth

	firstEntry, endEntry int32
	firstRow             int
}

// An Entry sends the matrix's value number Source to a place in a front's lower triangle.
type Entry struct{ Source, Row, Col int32 }

// Border returns the number of rows that f passes to its parent.
func (f *Front) Border() int { return int(f.Size - f.Pivots) }

// Rows returns the names of f's rows in increasing order, which puts its pivots first.
func (t *Tree) Rows(f *Front) []int32 { return t.rows[f.firstRow:][:f.Size] }

// Places returns the place of each row of f's border among its parent's rows. They increase.
func (t *Tree) Places(f *Front) []int32 { return t.places[f.firstRow:][f.Pivots:f.Size] }

// Entries returns the entries of the matrix that lie in the columns of f's pivots.
func (t *Tree) Entries(f *Front) []Entry { return t.entries[f.firstEntry:f.endEntry] }

// Names returns the range of names that the plan eliminates in a span of fronts.
func (t *Tree) Names(s Span) (from, to int32) {
	last := &t.Fronts[s.To-1]
	return t.rows[t.Fronts[s.From].firstRow], t.rows[last.firstRow] + last.Pivots
}

// Bytes returns the memory that the tree holds.
func (t *Tree) Bytes() int64 {
	return 4*int64(len(t.Order)) + 40*int64(len(t.Fronts)) + 8*int64(len(t.rows)) + 12*int64(len(t.entries))
}

// FactorSize returns the entries of L and D in a front, and the operations that compute them.
func FactorSize(size, pivots int) (entries int64, flops float64) {
	m, p := int64(size), int64(pivots)
	mean := float64(2*m-p+1) / 2 // length of a column; one of length c takes c² operations
	return p * (2*m - p + 1) / 2, float64(p) * (mean*mean + float64(p*p-1)/12)
}

func filled(n int, v int32) []int32 {
	s := make([]int32, n)
	for i := range s {
		s[i] = v
	}
	return s
}
