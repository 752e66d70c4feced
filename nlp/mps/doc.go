// Package mps reads linear and quadratic programs from MPS and QPS files, in fixed or free format.
//
// [Read] and [ReadFile] return a [Model], whose [Model.Problem] is for [nlp.Solve]. The text may be
// compressed with gzip, in UTF-8 or UTF-16, and with any line ends. Keywords may be in any case.
//
// A broken file gives an [*Error] that names the line and the cause. So does one that programs read
// in different ways, unless most of them agree: then [Model.Warnings] says what was assumed.
//
// # Sections
//
//	NAME               optional, and ignored
//	OBJSENSE           MIN or MAX, on the same line or the next
//	OBJNAME            the objective's row. The default is the first of type N, and other N rows are dropped
//	ROWS, LAZYCONS     E, L, G or N, and a name
//	COLUMNS            the coefficients. A column's lines need not be together
//	RHS                b, which is zero by default. The objective's constant is −b
//	RANGES             R makes an L row [b − |R|, b], a G row [b, b + |R|], and an E row reach from b to b + R
//	BOUNDS             UP, LO, FX, FR, MI or PL. The default is [0, ∞), and a size from 1e30 on is infinite
//	QUADOBJ, QSECTION  one triangle of Q. The objective, or the row that QSECTION names, gains ½xᵀQx
//	QMATRIX            the same, with both triangles
//	QCMATRIX           both triangles of Q. The row that it names gains xᵀQx
//	ENDATA             required. Only a quadratic section may follow, and text that is no section is ignored
//
// A model with integer markers, the bounds BV, LI, UI, SC or SI, or an SOS section is refused, unless the settings ask for its
// relaxation. Then a marked column with no bound lies in [0, 1], a semi-continuous one may take any value between zero and
// its bounds, and the sets are ignored. Cones, indicators, user cuts, general constraints, the LP format and Netlib's
// packed MPS are refused by name.
//
// # Fields
//
// Fields are separated by blanks or tabs. Names are exact, and may have any length. One may hold blanks if the whole file
// keeps to the fixed columns 2, 5, 15, 25, 40 and 50, where a blank in place of a column's name repeats the one above.
// The name of a set of right-hand sides, ranges or bounds may be left out. A comment is a line that starts
// with * or #, or the rest of a line from a $ in its third field or later.
package mps
