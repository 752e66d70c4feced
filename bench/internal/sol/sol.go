// Package sol reads the .sol files that AMPL solvers write, in text or binary form.
package sol

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"strconv"
	"strings"
)

// ErrFormat is a file that is no .sol file.
var ErrFormat = errors.New("the .sol file is malformed or cut short")

// A Solution is a solver's answer. X and Y are empty where it left them out.
type Solution struct {
	X, Y []float64
	Code int // AMPL's solve_result_num. A file without one claims optimality, as clients read it.
}

// Optimal reports whether the solver claims a solution.
func (s *Solution) Optimal() bool { return s.Code/100 == 0 && s.Code >= 0 }

// Claim returns the meaning of the code.
func (s *Solution) Claim() string {
	if meanings := [...]string{"optimal", "acceptable", "infeasible", "unbounded", "limit"}; s.Code >= 0 && s.Code/100 < len(meanings) {
		return meanings[s.Code/100]
	}
	return "failed"
}

// Parse reads a whole file.
func Parse(file []byte) (*Solution, error) {
	if bytes.HasPrefix(file, []byte("\x06\x00\x00\x00binary")) {
		return parseBinary(file)
	}
	_, body, _ := strings.Cut(strings.ReplaceAll(string(file), "\r", ""), "\n\nOptions\n")
	words := strings.Fields(body)
	var numbers []float64
	for ; len(words) > 0 && words[0] != "objno" && words[0] != "suffix"; words = words[1:] {
		v, err := strconv.ParseFloat(words[0], 64)
		if errors.Is(err, strconv.ErrSyntax) {
			if !strings.EqualFold(words[0], "-nan") {
				return nil, ErrFormat
			}
			v = math.NaN()
		}
		numbers = append(numbers, v)
	}
	s, err := fromNumbers(numbers)
	if err == nil && len(words) > 0 && words[0] == "objno" {
		if len(words) < 3 {
			return nil, ErrFormat
		}
		s.Code, err = strconv.Atoi(words[2])
		if err != nil {
			return nil, ErrFormat
		}
	}
	return s, err
}

// fromNumbers reads the count of options, the options, four sizes, and the values.
func fromNumbers(numbers []float64) (*Solution, error) {
	if len(numbers) < 5 || !(numbers[0] >= 0 && numbers[0] <= float64(len(numbers))) {
		return nil, ErrFormat
	}
	options, extra := int(numbers[0]), 0
	if options > 3 && numbers[2] == 3 { // a tolerance follows the sizes, and is counted twice among the options
		options, extra = options-2, 1
	}
	if len(numbers) < options+5+extra {
		return nil, ErrFormat
	}
	duals, primals, values := numbers[options+2], numbers[options+4], numbers[options+5+extra:]
	if duals < 0 || primals < 0 || duals+primals != float64(len(values)) {
		return nil, ErrFormat
	}
	return &Solution{Y: values[:int(duals)], X: values[int(duals):]}, nil
}

// parseBinary reads Fortran records, each between two copies of its length: the message up to an
// empty record, the options and sizes, the multipliers, the variables, and the code.
func parseBinary(file []byte) (*Solution, error) {
	order := binary.LittleEndian
	var records [][]byte
	for inMessage := true; len(file) > 0; {
		if len(file) < 8 || int64(order.Uint32(file)) > int64(len(file)-8) {
			return nil, ErrFormat
		}
		length := int(order.Uint32(file))
		if !inMessage {
			records = append(records, file[4:4+length])
		}
		inMessage, file = inMessage && length > 0, file[8+length:]
	}
	if len(records) < 3 || !bytes.HasPrefix(records[0], []byte("Options")) {
		return nil, ErrFormat
	}
	s := &Solution{Y: make([]float64, len(records[1])/8), X: make([]float64, len(records[2])/8)}
	binary.Decode(records[1], order, s.Y)
	binary.Decode(records[2], order, s.X)
	if len(records) > 3 && len(records[3]) >= 8 {
		s.Code = int(int32(order.Uint32(records[3][4:])))
	}
	return s, nil
}
