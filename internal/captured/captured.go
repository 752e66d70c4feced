// Package captured names the files and the comments that kkt.Capture writes and package bench reads.
package captured

import (
	"fmt"
	"path/filepath"
)

const (
	// Matrix and Vector begin the names of a system and of its right-hand sides.
	Matrix, Vector = "kkt-", "rhs-"
	// Further is the folder, within a capture, for the right-hand sides after each system's first.
	// So the capture's own folder keeps at most one vector for each matrix, as it had in the first releases.
	Further = "further"

	// Split is the format of the comment that gives n and m.
	Split = "primal %d dual %d"
	// OnlyIfConvex is the comment on a right-hand side whose system was prepared with that field set.
	OnlyIfConvex = "only if convex"
)

// System returns the file name of a system. They are numbered from 1.
func System(number int) string { return fmt.Sprintf("%s%06d.mtx", Matrix, number) }

// RightHandSide returns the path, within the capture, of a system's right-hand side. Its solves are numbered from 1.
func RightHandSide(number, solve int) string {
	if solve == 1 {
		return fmt.Sprintf("%s%06d.mtx", Vector, number)
	}
	return filepath.Join(Further, fmt.Sprintf("%s%06d-%d.mtx", Vector, number, solve))
}
