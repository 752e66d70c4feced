package kkt

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/saddle/saddle/internal/captured"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/mtx"
)

// maxProbed is the largest n for which a capture finds an operator's entries, by n products.
const maxProbed = 5000

// Capture returns a back end that does what s does, and writes to a folder each
// system that s prepares, in Matrix Market format: kkt-000001.mtx, and so on. The first
// right-hand side solved for goes to rhs-000001.mtx, and any more to further/rhs-000001-2.mtx
// and so on. The folder is made if need be, and must not hold an earlier capture. A nil s is the default [LDL].
//
// A matrix has the comment "primal n dual m", and its right-hand sides "only if convex" if that was asked.
// A system with a [Lifted] H is written as it is
// factorized, with one more variable and row for each link. A block that is only an operator is
// written out through its products, up to n = 5,000; beyond that, Prepare gives [ErrUnsupported].
func Capture(s Solver, folder string) (Solver, error) {
	if s == nil {
		s = NewLDL(nil)
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return nil, fmt.Errorf("kkt: capture: %w", err)
	}
	files, err := os.ReadDir(folder)
	if err != nil {
		return nil, fmt.Errorf("kkt: capture: %w", err)
	}
	for _, file := range files {
		if name := file.Name(); strings.HasSuffix(name, ".mtx") && (strings.HasPrefix(name, captured.Matrix) || strings.HasPrefix(name, captured.Vector)) {
			return nil, fmt.Errorf("kkt: capture: %s: %w; choose another folder", filepath.Join(folder, name), fs.ErrExist)
		}
	}
	// Right-hand sides that are left over from an earlier capture would be replayed with this one's systems.
	if left, _ := os.ReadDir(filepath.Join(folder, captured.Further)); len(left) > 0 {
		return nil, fmt.Errorf("kkt: capture: %s: %w; choose another folder", filepath.Join(folder, captured.Further), fs.ErrExist)
	}
	c := &capture{wrapping: wrap(s), folder: folder}
	c.forms.MatrixFree = false // so that a caller who has entries gives them
	if reporter := AbilitiesOf(s).InertiaReporter; reporter != nil {
		return struct {
			*capture
			InertiaReporter
		}{c, reporter}, nil
	}
	return c, nil
}

type capture struct {
	wrapping
	lifting       lifting
	folder        string
	assembler     Assembler
	count, solves int      // the systems written, and the right-hand sides of the last
	comments      []string // for its right-hand sides
	written       bool     // the last system was written
	refused       bool     // it never reached the back end
}

func (c *capture) Prepare(ctx context.Context, sys *System) error {
	c.written, c.solves = false, 0
	refusal := checkTakes(c.inner, sys)
	c.refused = refusal != nil
	if c.refused {
		return refusal
	}
	outcome := c.inner.Prepare(ctx, sys)
	if errors.Is(outcome, ErrInvalid) || errors.Is(outcome, ErrUnsupported) {
		return outcome
	}
	explicit, err := withEntries(ctx, *sys)
	if err != nil {
		return err
	}
	explicit, err = c.lifting.extend(explicit)
	if err != nil {
		return err
	}
	k, _, err := c.assembler.Assemble(explicit)
	if err != nil {
		return err
	}
	c.count++
	n, m := explicit.Dims()
	c.comments = nil
	if sys.OnlyIfConvex {
		c.comments = []string{captured.OnlyIfConvex}
	}
	if err := c.write(captured.System(c.count), func(w io.Writer) error { return mtx.WriteSymmetric(w, k, fmt.Sprintf(captured.Split, n, m)) }); err != nil {
		return err
	}
	c.written = true
	return outcome
}

func (c *capture) Solve(ctx context.Context, u, v, a, b []float64, acc Accuracy) (Stats, error) {
	if c.refused {
		return Stats{}, ErrNotPrepared
	}
	stats, outcome := c.inner.Solve(ctx, u, v, a, b, acc)
	if c.written && !errors.Is(outcome, ErrInvalid) {
		c.solves++
		links := make([]float64, c.lifting.k)
		if err := c.write(captured.RightHandSide(c.count, c.solves), func(w io.Writer) error { return mtx.WriteVector(w, slices.Concat(a, links, b, links), c.comments...) }); err != nil {
			return stats, err
		}
	}
	return stats, outcome
}

// write makes a file whole or not at all.
func (c *capture) write(name string, fill func(io.Writer) error) error {
	path := filepath.Join(c.folder, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return fmt.Errorf("kkt: capture: %w", err)
	}
	draft, err := os.Create(path + ".tmp")
	if err == nil {
		defer os.Remove(draft.Name())
		err = errors.Join(fill(draft), draft.Close())
		if err == nil {
			err = os.Rename(draft.Name(), path)
		}
	}
	switch {
	case errors.Is(err, sparse.ErrNotFinite):
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	case err != nil:
		return fmt.Errorf("kkt: capture: %w", err)
	}
	return nil
}

// withEntries returns sys with a sparse matrix in place of each operator but a lifted H.
func withEntries(ctx context.Context, sys System) (_ *System, err error) {
	if _, lifted := sys.H.(*Lifted); sys.H != nil && !lifted && entriesOf(sys.H) == nil {
		sys.H, err = probe(ctx, sys.H, true, (*sparse.Builder).Symmetric)
		if err != nil {
			return nil, err
		}
	}
	if _, ok := sys.J.(*sparse.CSR); sys.J != nil && !ok {
		sys.J, err = probe(ctx, sys.J, false, (*sparse.Builder).CSR)
	}
	return &sys, err
}

// probe finds the entries of a, or of its lower triangle, column by column.
func probe[M any](ctx context.Context, a krylov.Operator, lower bool, build func(*sparse.Builder) (M, error)) (matrix M, err error) {
	rows, cols := a.Dims()
	if cols > maxProbed {
		return matrix, fmt.Errorf("%w: a capture needs the entries of a %T, and finds them for at most %d variables, not %d", ErrUnsupported, a, maxProbed, cols)
	}
	entries, unit, column := sparse.NewBuilder(rows, cols), make([]float64, cols), make([]float64, rows)
	for j := range unit {
		if err := ctx.Err(); err != nil {
			return matrix, err
		}
		unit[j] = 1
		a.MulVecTo(column, unit)
		unit[j] = 0
		for i, v := range column {
			if v != 0 && (i >= j || !lower) {
				entries.Add(i, j, v)
			}
		}
	}
	matrix, err = build(entries)
	if err != nil {
		err = fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return matrix, err
}
