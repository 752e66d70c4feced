package ampl

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/saddle/saddle/internal/ad"
	"github.com/saddle/saddle/internal/textio"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl/internal/complement"
	"github.com/saddle/saddle/simd"
)

// Settings control the reading of a model. The zero value, or a nil pointer, is the default.
type Settings struct {
	// RelaxIntegrality reads integer variables as continuous ones, and ignores special
	// ordered sets. The default refuses them with [ErrInteger].
	RelaxIntegrality bool
	// Complementarity reads complementarity constraints. Only [Model.Solve] can solve a model
	// that has any. The default refuses them.
	Complementarity bool
	// Objective chooses among several objectives, counting from 1. The default is the
	// first, and a negative value chooses none.
	Objective int
	// Reverse maximizes an objective that the file minimizes, and the other way round.
	Reverse bool
	// Functions supplies the model's imported functions. The default refuses a model that has any.
	Functions Library
	// CompleteJacobian keeps the derivatives that [Model.Unlisted] counts. The default takes them
	// as zero, as the format says and as the AMPL Solver Library does.
	CompleteJacobian bool
	// NoHessian spares the time and memory that the Hessian's pattern takes. The problem then
	// has only products with the Hessian. The default gives its entries too.
	NoHessian bool
	// MaxBytes limits a file's size after decompression. The default is 1 GiB, and no more
	// than 2 GiB less one byte is ever read.
	MaxBytes int64
	// MaxNonzeros limits the entries of the Hessian, and those of the Jacobian that the file does
	// not list. Beyond it the problem has only products with that matrix. The default is 50,005,000,
	// which is a dense Hessian of order 10,000.
	MaxNonzeros int
}

func (s *Settings) withDefaults() (out Settings) {
	if s != nil {
		out = *s
	}
	out.MaxBytes = min(cmp.Or(out.MaxBytes, 1<<30), 1<<31-1)
	out.MaxNonzeros = cmp.Or(out.MaxNonzeros, ad.DefaultMaxNonzeros)
	return out
}

// Model is a nonlinear program that was read from a file. It is immutable, and safe for
// concurrent use if its imported functions are.
type Model struct {
	program   *ad.Program
	data      nlp.Problem // all but the callbacks
	objective int         // its index in the file
	options   []int
	vbtol     float64
	relaxed   relaxed
	pairs     []complement.Pair
}

// Problem returns the model as a problem for [nlp.Solve]. Each call returns a separate one,
// which the caller may change, and which serves one goroutine at a time.
func (m *Model) Problem() *nlp.Problem {
	p := m.data
	for _, v := range [...]*[]float64{&p.Start, &p.StartY, &p.StartZ, &p.Lower, &p.Upper, &p.ConstraintLower, &p.ConstraintUpper,
		&p.VariableScale, &p.ConstraintScale} {
		*v = slices.Clone(*v)
	}
	p.VariableNames, p.ConstraintNames = slices.Clone(p.VariableNames), slices.Clone(p.ConstraintNames)
	m.program.NewEvaluator(new([]float64)).Install(&p)
	if checkDims := p.Validate; len(m.pairs) > 0 {
		p.Validate = func(p *nlp.Problem) error { return cmp.Or(checkDims(p), errPairs) }
	}
	return &p
}

// Unlisted returns the number of Jacobian entries that are taken as zero because a constraint's J segment
// omits a variable that its expression uses. It is zero for a consistent file. Otherwise the Jacobian is not
// that of the expressions, and a solution's multipliers, or even its point, may be wrong: tell the user,
// or read the file with [Settings.CompleteJacobian].
func (m *Model) Unlisted() int { return m.program.Unlisted() }

// Relaxed returns what [Settings.RelaxIntegrality] has left out: the number of integer
// variables, and whether there are special ordered sets.
func (m *Model) Relaxed() (integers int, sets bool) { return m.relaxed.integers, m.relaxed.sets }

// Read reads an .nl file: text or binary, and compressed with gzip or not.
func Read(r io.Reader, s *Settings) (*Model, error) {
	settings := s.withDefaults()
	data, err := textio.ReadAll(r, settings.MaxBytes)
	if err == nil && !isBinary(data) {
		data, err = textio.Decode(data)
	}
	var system *fs.PathError
	switch {
	case errors.Is(err, textio.ErrTooLarge):
		return nil, &Error{Cause: fmt.Sprintf("the file is larger than the limit of %d bytes", settings.MaxBytes), Err: ErrTooLarge}
	case errors.Is(err, textio.ErrEncoding):
		return nil, &Error{Cause: err.Error(), Err: ErrFormat}
	case errors.As(err, &system):
		return nil, fmt.Errorf("ampl: %w", err)
	case err != nil:
		return nil, &Error{Cause: err.Error(), Err: err}
	}
	return parse(data, settings)
}

func isBinary(data []byte) bool {
	if len(data) < 2 || data[1] == 0 { // a zero there marks UTF-16
		return false
	}
	f, _ := formOf(data[0])
	return f.binary
}

// scan reads a whole file. Some writers leave the places out of the segments J that precede k,
// and in a binary file only a failure shows that. If both readings fail, the longer one is right.
func scan(data []byte, s Settings) *reader {
	attempt := func(placed bool) *reader {
		r := &reader{scanner: scanner{data: data}, settings: s, placed: placed}
		r.readHeader()
		if r.err == nil {
			r.readSegments()
		}
		return r
	}
	r := attempt(true)
	if r.err != nil && r.binary && r.sawPlaces {
		if other := attempt(false); other.err == nil || other.err.Offset > r.err.Offset {
			return other
		}
	}
	return r
}

func parse(data []byte, s Settings) (*Model, error) {
	r := scan(data, s)
	if r.err != nil {
		return nil, r.err
	}
	if s.Objective > r.objectives {
		return nil, &Error{Cause: fmt.Sprintf("objective %d was chosen, and the model has %d", s.Objective, r.objectives), Err: ErrUnsupported}
	}
	r.data = nil // the collector may have it during compilation

	m := &Model{data: r.problem, objective: max(s.Objective, 1) - 1, options: r.options, vbtol: r.vbtol, relaxed: r.relaxed, pairs: r.pairs}
	for _, start := range [...]*[]float64{&m.data.StartY, &m.data.StartZ} {
		if simd.NormInf(*start) == 0 {
			*start = nil // some writers list zeros, which make no warm start
		}
	}
	f := ad.Functions{Vars: r.vars, Objective: ad.None, LinearTerms: r.terms.jacobian, Constraints: make([]ad.Ref, len(r.rows))}
	if s.Objective >= 0 && r.objectives > 0 {
		f.Objective, m.data.Maximize = r.whole(r.goals[m.objective]), r.maximize[m.objective] != s.Reverse
		if r.goalScales != nil {
			m.data.ObjectiveScale = r.goalScales[m.objective]
		}
	}
	for i, row := range r.rows {
		f.Constraints[i] = r.whole(row)
	}
	m.program = ad.Compile(&r.graph, f, ad.Settings{NoHessian: s.NoHessian, MaxNonzeros: s.MaxNonzeros, ListedOnly: !s.CompleteJacobian})
	return m, nil
}

// ReadFile reads the .nl file at path. For STUB.nl or STUB.nl.gz, it takes the names of the variables
// and the constraints from STUB.col and STUB.row, where those exist and have enough lines.
func ReadFile(path string, s *Settings) (*Model, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("ampl: %w", err)
	}
	defer file.Close()
	m, err := Read(file, s)
	if err != nil {
		if e := (*Error)(nil); errors.As(err, &e) {
			e.File = path
		}
		return nil, err
	}
	stub, limit := strings.TrimSuffix(strings.TrimSuffix(path, ".gz"), ".nl"), s.withDefaults().MaxBytes
	vars, constraints := m.data.Dims()
	if names := readNames(stub+".col", limit); len(names) >= vars { // the defined variables come last
		m.data.VariableNames = names[:vars]
	}
	if names := readNames(stub+".row", limit); len(names) >= constraints { // the objectives come last
		m.data.ConstraintNames = names[:constraints]
	}
	return m, nil
}

// readNames returns the lines of a file, or nil: names only improve messages, so no solve fails for them.
func readNames(path string, limit int64) (names []string) {
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	data, err := textio.ReadAll(file, limit)
	if err == nil {
		data, err = textio.Decode(data)
	}
	if err != nil {
		return nil
	}
	for line := range bytes.Lines(data) {
		line = bytes.TrimSpace(line)
		if len(line) > 0 {
			names = append(names, string(line))
		}
	}
	return names
}
