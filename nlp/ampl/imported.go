package ampl

import (
	"github.com/saddle/saddle/internal/ad"
	"github.com/saddle/saddle/internal/textio"
	"github.com/saddle/saddle/nlp/model"
)

// A Library supplies the functions that a model imports.
type Library interface {
	// Function is asked about each call in the model, while the file is read. It returns the named
	// function of that call's numbers, in their order, with its strings bound. Its error ends the reading.
	// The function is not called in a branch of an if that is not taken.
	Function(name string, args []Argument) (model.Func, error)
}

// An Argument describes one argument in a call of an imported function.
type Argument struct {
	// String marks a string, whose value is Text.
	String bool
	Text   string
	// Constant marks a number that no variable changes, so that derivatives by it are not used.
	Constant bool
}

// maxArguments limits a call, whose Hessian is dense.
const maxArguments = 1000

// imports is the reader's knowledge of imported functions.
type imports struct {
	names map[int]string // by their index in the file
	calls []int          // the functions of the calls that wait for operands
	texts []text         // the strings among those operands
}

// A text is a string, and its place on the stack of operands.
type text struct {
	operand int
	value   string
}

// readFunction reads a segment F.
func (r *reader) readFunction() {
	i := r.integer()
	r.integer() // whether it takes strings, and
	r.integer() // how many arguments: the library knows best
	name := r.name()
	if r.settings.Functions == nil {
		r.fail(ErrUnsupported, "the model calls the imported function %s, and no library of functions was given", textio.Quote(name))
	}
	if _, seen := r.names[i]; seen {
		r.fail(ErrFormat, "imported function %d is declared twice", i)
	}
	r.end()
	if r.names == nil {
		r.names = map[int]string{}
	}
	r.names[i] = string(name)
}

// openCall reads the head of a call, puts it on the stack of operators, and returns its number of arguments.
func (r *reader) openCall() int {
	i := r.integer()
	if _, declared := r.names[i]; !declared {
		r.fail(ErrFormat, "imported function %d is called before its segment F%d", i, i)
	}
	count := r.count("arguments")
	if count > maxArguments {
		r.fail(ErrUnsupported, "a call of %q has %d arguments, and the limit is %d", r.names[i], count, maxArguments)
	}
	r.push(opCall, count)
	r.calls = append(r.calls, i)
	return count
}

// readString reads the next argument of a call. In a text file it is its length, a colon and its bytes.
func (r *reader) readString() {
	if len(r.operators) == 0 || r.operators[len(r.operators)-1].code != opCall {
		r.fail(ErrUnsupported, "the model has a string that is no argument of an imported function")
		return
	}
	var length int
	if r.binary {
		length = r.integer()
	} else if v, n := textio.Int(r.data[r.at:]); n > 0 && n < r.remaining() && r.data[r.at+n] == ':' {
		length, r.at = v, r.at+n+1
	} else {
		r.expected("a string's length and a colon")
	}
	if length < 0 || length > r.remaining() {
		r.fail(ErrFormat, "a string of %d bytes cannot follow in the %d that are left", length, r.remaining())
		return
	}
	r.texts = append(r.texts, text{len(r.operands), string(r.data[r.at : r.at+length])})
	r.at += length
}

// closeCall makes the innermost call, whose arguments are the operands from first on.
func (r *reader) closeCall(first int) ad.Ref {
	name := r.names[r.calls[len(r.calls)-1]]
	r.calls = r.calls[:len(r.calls)-1]
	args := make([]Argument, len(r.operands)-first)
	for k := len(r.texts) - 1; k >= 0 && r.texts[k].operand >= first; k-- {
		args[r.texts[k].operand-first], r.texts = Argument{String: true, Text: r.texts[k].value}, r.texts[:k]
	}
	var numbers []ad.Ref
	for k, operand := range r.operands[first:] {
		if !args[k].String {
			_, args[k].Constant = r.graph.Constant(operand)
			numbers = append(numbers, operand)
		}
	}
	f, err := r.settings.Functions.Function(name, args)
	switch {
	case err != nil:
		r.fail(ErrUnsupported, "the imported function %q: %v", name, err)
	case f == nil:
		r.fail(ErrUnsupported, "the library has no imported function %q", name)
	default:
		return r.guardedCall(r.guard(), f, numbers)
	}
	return absent
}
