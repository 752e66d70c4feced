package bench

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/internal/captured"
	"github.com/saddle/saddle/internal/textio"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/mtx"
)

// A System is a linear system to time back ends on.
type System struct {
	Name   string
	Blocks kkt.System
	// RHS joins a and b. The default is that of the solution xⱼ = sin j.
	RHS []float64
	// Negated says that Blocks is minus the user's matrix, whose inertia is the one to report.
	Negated bool
}

// System returns the family's Newton system of the given size, near the objective's
// target. Its right-hand side is pseudo-random, so that no eigenvector is spared.
func (f Family) System(size int) (*System, error) {
	p, err := f.member(size)
	if err != nil {
		return nil, err
	}
	n := len(p.variables)
	diagonal, sigma := sparse.NewBuilder(n, n), make([]float64, n)
	for j, v := range p.variables {
		diagonal.Add(j, j, v.weight+3*p.quartic*v.target*v.target)
		sigma[j] = v.barrier
		if k, ok := p.a.Pattern().Find(j, j); ok {
			p.a.Values()[k] += 3 * p.cubic * v.target * v.target
		}
	}
	h, err := diagonal.Symmetric()
	if err != nil {
		return nil, err
	}
	rhs, random := make([]float64, n+len(p.supply)), rand.New(rand.NewPCG(3, 3))
	for i := range rhs {
		rhs[i] = random.NormFloat64()
	}
	return &System{Name: p.name, Blocks: kkt.System{H: h, J: p.a, SigmaX: sigma}, RHS: rhs}, nil
}

// ReadSystem reads a symmetric matrix as [mtx.ReadSystem] does, with its first right-hand side
// if it has any. It splits the matrix as [Split] does, or where a comment "primal n dual m" says, and then
// a lower block that is not diagonal becomes C. For a file kkt-N.mtx from [kkt.Capture], it also reads rhs-N.mtx if that exists. The limits may be nil.
func ReadSystem(path string, limits *mtx.Settings) (*System, error) {
	sys, _, err := readSystem(path, readerLimits(limits))
	return sys, err
}

// readerLimits returns those of the settings that a benchmark honours.
func readerLimits(limits *mtx.Settings) mtx.Settings {
	if limits == nil {
		return mtx.Settings{}
	}
	return mtx.Settings{MaxEntries: limits.MaxEntries, MaxEmpty: limits.MaxEmpty, OneTriangle: limits.OneTriangle}
}

// readSystem also reports whether its right-hand side was captured with OnlyIfConvex.
func readSystem(path string, s mtx.Settings) (sys *System, onlyIfConvex bool, err error) {
	var n, m int
	s.Comment = func(text string) {
		fmt.Sscanf(text, captured.Split, &n, &m)
		onlyIfConvex = onlyIfConvex || text == captured.OnlyIfConvex
	}
	var b *mat.Dense
	a, err := readFile(path, &s, func(r io.Reader, s *mtx.Settings) (a *sparse.Symmetric, err error) {
		a, b, err = mtx.ReadSystem(r, s)
		return a, err
	})
	if err != nil {
		return nil, false, err
	}
	sys, err = splitAsSaid(a, n, m)
	if err != nil {
		return nil, false, fmt.Errorf("%s: %w", path, err)
	}
	sys.Name, _ = textio.SplitName(path)

	if b != nil {
		sys.RHS = mat.Col(nil, 0, b)
	} else if number, ok := strings.CutPrefix(filepath.Base(path), captured.Matrix); ok {
		path = filepath.Join(filepath.Dir(path), captured.Vector+number)
		sys.RHS, err = readFile(path, &s, mtx.ReadVector)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, false, err
		}
	}
	return sys, onlyIfConvex, nil
}

// splitAsSaid splits a after n rows if that leaves m, and a valid lower block. Otherwise it is [Split].
func splitAsSaid(a *sparse.Symmetric, n, m int) (*System, error) {
	if n+m == a.SymmetricDim() && n >= 1 && m >= 0 {
		sys, err := splitAt(a, n, 1)
		if err != nil || sys.Blocks.Validate() == nil {
			return sys, err
		}
	}
	return Split(a)
}

func readFile[T any](path string, s *mtx.Settings, read func(io.Reader, *mtx.Settings) (T, error)) (none T, err error) {
	file, err := os.Open(path)
	if err != nil {
		return none, fmt.Errorf("bench: %w", err)
	}
	defer file.Close()
	return read(file, s)
}

// Split returns a as a block system. The constraints are the longest run of last
// rows whose own block is diagonal, with no two signs. If that diagonal is positive,
// the system is −a. A matrix with no such rows is all H.
func Split(a *sparse.Symmetric) (*System, error) {
	if a == nil || a.SymmetricDim() == 0 {
		return nil, fmt.Errorf("bench: %w: the matrix is empty", sparse.ErrShape)
	}
	// The leading block of a saddle-point matrix leans the other way from its last.
	if n := primalOrder(a, -1); n < primalOrder(a, 1) {
		trace := 0.0
		for i := range n {
			trace += a.At(i, i)
		}
		if trace < 0 {
			return splitAt(a, n, -1)
		}
	}
	return splitAt(a, primalOrder(a, 1), 1)
}

// primalOrder returns the least n ≥ 1 from which on sign·a is diagonal and not positive.
func primalOrder(a *sparse.Symmetric, sign float64) int {
	n, reach := a.SymmetricDim(), 0 // the later rows have no other entry from the column reach on
	for ; n > 1 && reach < n && sign*a.At(n-1, n-1) <= 0; n-- {
		for _, j := range a.Pattern().Row(n - 1) {
			if int(j) < n-1 {
				reach = max(reach, int(j)+1)
			}
		}
	}
	return n
}

func splitAt(a *sparse.Symmetric, n int, sign float64) (*System, error) {
	m := a.SymmetricDim() - n
	top, bottom, sigma := sparse.NewBuilder(n, n), sparse.NewBuilder(m, n), make([]float64, m)
	lower, coupled := sparse.NewBuilder(m, m), false
	for i := range n + m {
		cols, values := a.Row(i)
		for k, j := range cols {
			switch v := sign * values[k]; {
			case i < n:
				top.Add(i, int(j), v)
			case int(j) < n:
				bottom.Add(i-n, int(j), v)
			case int(j) == i:
				sigma[i-n] = 0 - v // which is never −0
				lower.Add(i-n, i-n, -v)
			default:
				coupled = true
				lower.Add(i-n, int(j)-n, -v)
			}
		}
	}
	h, topErr := top.Symmetric()
	j, bottomErr := bottom.CSR()
	blocks := kkt.System{H: h, J: j, SigmaY: sigma}
	var lowerErr error
	if coupled {
		blocks.SigmaY = nil
		blocks.C, lowerErr = lower.Symmetric()
	}
	if err := errors.Join(topErr, bottomErr, lowerErr); err != nil {
		return nil, fmt.Errorf("bench: %w", err)
	}
	return &System{Blocks: blocks, Negated: sign < 0}, nil
}

// residual returns ‖b − Kx‖₂/‖b‖₂, which is zero for an exact solution even if b is.
func (s *System) residual(x, b []float64) float64 {
	r := s.multiply(x)
	simd.Axpy(r, -1, b)
	norm := simd.Norm2(r)
	if norm == 0 {
		return 0
	}
	return norm / simd.Norm2(b)
}

// multiply returns Kx.
func (s *System) multiply(x []float64) []float64 {
	n, _ := s.Blocks.Dims()
	product := make([]float64, len(x))
	s.Blocks.MulTo(product[:n], product[n:], x[:n], x[n:], make([]float64, n))
	return product
}

func (s *System) rightHandSide() ([]float64, error) {
	if err := s.Blocks.Validate(); err != nil {
		return nil, fmt.Errorf("bench: %s: %w", s.Name, err)
	}
	n, m := s.Blocks.Dims()
	if s.RHS != nil {
		if len(s.RHS) != n+m {
			return nil, fmt.Errorf("bench: %s: %w: the right-hand side has %d numbers, for %d rows", s.Name, kkt.ErrInvalid, len(s.RHS), n+m)
		}
		return s.RHS, nil
	}
	x := make([]float64, n+m)
	for j := range x {
		x[j] = math.Sin(float64(j + 1))
	}
	return s.multiply(x), nil
}
