package amplfunc

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/saddle/saddle/nlp/ampl"
)

// A function is what a library has declared.
type function struct {
	address, info uintptr
	kind          int32
	arity         int // a negative one is at least −arity − 1
}

// These are the bits of a function's kind.
const (
	takesStrings = 1
	givesString  = 2
	isRandom     = 4
	hasOutputs   = 16
)

func (f function) accepts(args []ampl.Argument) error {
	switch {
	case f.kind&(givesString|isRandom|hasOutputs) != 0:
		return errors.New("it is random, gives a string or changes its arguments, so no solver can use it")
	case f.arity >= 0 && len(args) != f.arity:
		return fmt.Errorf("it takes %d arguments, and is called with %d", f.arity, len(args))
	case len(args) < -f.arity-1:
		return fmt.Errorf("it takes at least %d arguments, and is called with %d", -f.arity-1, len(args))
	case f.kind&takesStrings == 0 && slices.ContainsFunc(args, func(a ampl.Argument) bool { return a.String }):
		return errors.New("it takes no strings, and is called with one")
	}
	return nil
}

// A rawCall runs a function's code, and asks for the derivatives that are not nil.
// A message that starts with ' says that only first derivatives fail, and with " only second ones.
type rawCall func(gradient, hessian, x []float64) (value float64, message string, failed bool)

// A call is one place in a model where a function is used.
type call struct {
	name string
	args []ampl.Argument
	raw  rawCall
}

// evaluate leaves NaN in whatever the function cannot give, and then says why.
func (c *call) evaluate(gradient, hessian, x []float64) (value float64, failure string) {
	value, message, failed := c.raw(gradient, hessian, x)
	if !failed {
		return value, ""
	}
	// A function that stops at a derivative may not have set the rest, so it is asked again for less.
	undefine(hessian)
	switch {
	case strings.HasPrefix(message, `"`) && hessian != nil:
		clear(gradient)
		value, failure = c.evaluate(gradient, nil, x)
		if failure == "" {
			failure = c.describe(x, message[1:]+" (hessian=lbfgs needs no second derivatives)")
		}
		return value, failure
	case strings.HasPrefix(message, "'") && gradient != nil:
		undefine(gradient)
		value, failure = c.evaluate(nil, nil, x)
		if failure == "" {
			failure = c.describe(x, message[1:])
		}
		return value, failure
	}
	undefine(gradient)
	return math.NaN(), c.describe(x, message)
}

func undefine(v []float64) {
	for i := range v {
		v[i] = math.NaN()
	}
}

// describe returns a text such as `enthalpy("water", -3): the pressure is negative`.
func (c *call) describe(x []float64, message string) string {
	var args []string
	for _, a := range c.args {
		if a.String {
			args = append(args, strconv.Quote(a.Text))
		} else {
			args, x = append(args, fmt.Sprint(x[0])), x[1:]
		}
	}
	return fmt.Sprintf("%s(%s): %s", c.name, strings.Join(args, ", "), strings.TrimSpace(message))
}
