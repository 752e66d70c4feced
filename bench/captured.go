package bench

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/saddle/saddle/internal/captured"
	"github.com/saddle/saddle/internal/textio"
	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/mtx"
)

// A captureFolder reads what [kkt.Capture] wrote, one system after another.
type captureFolder struct {
	path    string
	limits  mtx.Settings
	systems []numberedFile
	last    *System
}

type numberedFile struct {
	number int
	name   string
}

// A capturedSystem is a system with all that the optimizer solved it for.
type capturedSystem struct {
	*System
	number         int
	rightHandSides [][]float64
}

func openCapture(path string, limits *mtx.Settings) (*captureFolder, error) {
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, fmt.Errorf("bench: a sequence is a folder of captured systems: %w", err)
	}
	folder := &captureFolder{path: path, limits: readerLimits(limits)}
	for _, entry := range entries {
		stem, format := textio.SplitName(entry.Name())
		digits, isSystem := strings.CutPrefix(stem, captured.Matrix)
		number, err := strconv.Atoi(digits)
		if isSystem && err == nil && format == textio.MatrixMarket {
			folder.systems = append(folder.systems, numberedFile{number, entry.Name()})
		}
	}
	if len(folder.systems) == 0 {
		return nil, fmt.Errorf("bench: %s has no captured system, such as kkt-000001.mtx: %w", path, fs.ErrNotExist)
	}
	slices.SortStableFunc(folder.systems, func(a, b numberedFile) int { return cmp.Compare(a.number, b.number) })
	return folder, nil
}

// read returns system k of the folder.
func (f *captureFolder) read(k int) (*capturedSystem, error) {
	file := f.systems[k]
	sys, onlyIfConvex, err := readSystem(filepath.Join(f.path, file.name), f.limits)
	if err != nil {
		return nil, err
	}
	// An optimizer leaves a system unsolved when a trial factorization has shown the wrong inertia.
	sys.Blocks.OnlyIfConvex = onlyIfConvex || sys.RHS == nil
	if err := f.sharePatterns(sys); err != nil {
		return nil, err
	}
	result := &capturedSystem{System: sys, number: file.number}
	for sys.RHS != nil {
		rhs, err := sys.rightHandSide()
		if err != nil {
			return nil, err
		}
		result.rightHandSides = append(result.rightHandSides, rhs)
		name := captured.RightHandSide(file.number, len(result.rightHandSides)+1)
		_, compression, _ := strings.Cut(file.name, ".mtx")
		sys.RHS, err = readFile(filepath.Join(f.path, name+compression), &f.limits, mtx.ReadVector)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return result, nil
}

// sharePatterns gives sys the last system's patterns where they are equal. An optimizer keeps its
// own, and with them whatever the products have worked out from them.
func (f *captureFolder) sharePatterns(sys *System) (err error) {
	last := f.last
	f.last = sys
	if last == nil {
		return nil
	}
	h, lastH := sys.Blocks.H.(*sparse.Symmetric), last.Blocks.H.(*sparse.Symmetric)
	if h.Pattern().Equal(lastH.Pattern()) {
		sys.Blocks.H, err = sparse.NewSymmetric(lastH.Pattern(), h.Values())
	}
	j, lastJ := sys.Blocks.J.(*sparse.CSR), last.Blocks.J.(*sparse.CSR)
	if err == nil && j.Pattern().Equal(lastJ.Pattern()) {
		sys.Blocks.J, err = sparse.NewCSR(lastJ.Pattern(), j.Values())
	}
	return err
}
