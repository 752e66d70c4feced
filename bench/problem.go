package bench

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/saddle/saddle/internal/textio"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
	"github.com/saddle/saddle/nlp/mps"
)

// A Problem is a nonlinear program, in the form that every AMPL solver reads, or else as callbacks.
type Problem struct {
	Name string
	NL   []byte // the contents of an .nl file, not compressed

	// Callbacks, if it is set, takes the place of NL, and only package nlp can solve it. For the check of an
	// answer it needs a Gradient with its Objective, and the products with J with its Constraints.
	Callbacks *nlp.Problem
	// Dual, if it is set, gives a solver that names no back end LSMR with this [kkt.IterativeSettings.Dual].
	Dual krylov.Operator
}

// ReadProblem reads an .nl, MPS or QPS file of up to 1 GiB, which may be compressed with gzip.
// It converts the last two, so that every solver is given the same .nl file.
func ReadProblem(path string) (*Problem, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("bench: %w", err)
	}
	defer file.Close()
	data, err := textio.ReadAll(file, 1<<30)
	if err != nil {
		return nil, fmt.Errorf("bench: %s: %w", path, err)
	}
	name, format := textio.SplitName(path)
	if format != textio.MPS && textio.Identify(data) != textio.MPS {
		return &Problem{Name: name, NL: data}, nil
	}
	model, err := mps.Read(bytes.NewReader(data), nil)
	if e := (*mps.Error)(nil); errors.As(err, &e) {
		e.File = path
	}
	if err != nil {
		return nil, err
	}
	var nl bytes.Buffer
	err = model.WriteNL(&nl)
	return &Problem{Name: name, NL: nl.Bytes()}, err
}

// read returns the problem as callbacks, with every bound stated and with a Hessian if that is wanted and to be had.
func (p *Problem) read(hessian bool) (*nlp.Problem, error) {
	if p.Callbacks == nil {
		model, err := ampl.Read(bytes.NewReader(p.NL), &ampl.Settings{NoHessian: !hessian})
		if err != nil {
			return nil, err
		}
		return model.Problem(), nil
	}
	c := *p.Callbacks
	n, m := c.Dims()
	if c.Objective != nil && c.Gradient == nil || m > 0 && c.JacobianTransProduct == nil {
		return nil, fmt.Errorf("%w: %s lacks the Gradient or the JacobianTransProduct that would check an answer", ErrSettings, p.Name)
	}
	c.Lower, c.Upper = stated(c.Lower, n, -1), stated(c.Upper, n, 1)
	c.ConstraintLower, c.ConstraintUpper = stated(c.ConstraintLower, m, -1), stated(c.ConstraintUpper, m, 1)
	return &c, nil
}

// stated returns the bounds, or so many infinities of that sign if there are none.
func stated(bounds []float64, count, sign int) []float64 {
	if len(bounds) == 0 {
		return slices.Repeat([]float64{math.Inf(sign)}, count)
	}
	return bounds
}

// Problem returns the family's problem of the given size.
func (f Family) Problem(size int) (*Problem, error) {
	p, err := f.member(size)
	if err != nil {
		return nil, err
	}
	var nl bytes.Buffer
	p.writeFunctions(&nl)
	p.writeBounds(&nl)
	p.writeLinearParts(&nl)
	return &Problem{Name: p.name, NL: nl.Bytes()}, nil
}

// writeFunctions writes the header and the nonlinear expressions, in prefix notation:
// o0 is a sum of two, o54 of many, o2 a product and o5 a power.
func (p *separable) writeFunctions(w *bytes.Buffer) {
	m, n := p.a.Dims()
	nonlinear := 0
	if p.cubic != 0 {
		nonlinear = m
	}
	fmt.Fprintf(w, "g3 1 1 0\n %d %d 1 0 %[2]d\n %d 1\n 0 0\n %[3]d %[1]d %[3]d\n 0 0 0 1\n 0 0 0 0 0\n %d %[1]d\n 0 0\n 0 0 0 0 0\n",
		n, m, nonlinear, p.a.NNZ())
	for i := range m {
		if i < nonlinear {
			fmt.Fprintf(w, "C%d\no2\nn%v\no5\nv%[1]d\nn3\n", i, p.cubic)
		} else {
			fmt.Fprintf(w, "C%d\nn0\n", i)
		}
	}
	fmt.Fprintf(w, "O0 0\no54\n%d\n", n)
	for j, v := range p.variables {
		if p.quartic != 0 {
			fmt.Fprintf(w, "o0\no2\nn%v\no5\nv%d\nn4\n", p.quartic/4, j)
		}
		fmt.Fprintf(w, "o2\nn%v\no5\no0\nv%d\nn%v\nn2\n", v.weight/2, j, -v.target)
	}
}

func (p *separable) writeBounds(w *bytes.Buffer) {
	w.WriteString("r\n")
	for _, v := range p.supply {
		fmt.Fprintln(w, 4, v)
	}
	w.WriteString("b\n")
	for _, v := range p.variables {
		switch {
		case math.IsInf(v.upper, 1):
			fmt.Fprintln(w, 3)
		case math.IsInf(v.lower, -1):
			fmt.Fprintln(w, 1, v.upper)
		default:
			fmt.Fprintln(w, 0, v.lower, v.upper)
		}
	}
}

func (p *separable) writeLinearParts(w *bytes.Buffer) {
	m, n := p.a.Dims()
	byColumns, _ := p.a.Pattern().Transpose()
	start, _ := byColumns.Raw()
	fmt.Fprintf(w, "k%d\n", n-1)
	for _, end := range start[1:n] {
		fmt.Fprintln(w, end)
	}
	for i := range m {
		cols, values := p.a.Row(i)
		fmt.Fprintf(w, "J%d %d\n", i, len(cols))
		for k, j := range cols {
			fmt.Fprintln(w, j, values[k])
		}
	}
	fmt.Fprintf(w, "G0 %d\n", n)
	for j := range n {
		fmt.Fprintln(w, j, 0)
	}
}
