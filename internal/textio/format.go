package textio

import (
	"bytes"
	"compress/gzip"
	"io"
	"regexp"
	"slices"
	"sync"
)

// A Format is a kind of file that holds a matrix or a model. Knowing them lets a
// program choose its reader, and lets a reader say what it was given instead.
type Format int

const (
	Unknown Format = iota
	Tar
	MATLAB
	HDF5
	NumPy
	PETSc
	MatrixMarket
	Octave
	RutherfordBoeing
	NL
	PackedMPS
	MPS
	LP
)

// A signature is how the files of a format start: with some bytes at an offset, or with text that matches a pattern.
type signature struct {
	description string
	at          int
	magic       []string
	pattern     string
}

// signatures are tried in order.
var signatures = [...]signature{
	Unknown:          {description: "a file of an unknown format"},
	Tar:              {description: "a tar archive", at: 257, magic: []string{"ustar\x00", "ustar  \x00"}},
	MATLAB:           {description: "a MATLAB .mat file", magic: []string{"MATLAB 5.0 MAT-file", "MATLAB 7.3 MAT-file"}},
	HDF5:             {description: "an HDF5 file", magic: []string{"\x89HDF"}},
	NumPy:            {description: "a NumPy .npy file", magic: []string{"\x93NUMPY"}},
	PETSc:            {description: "a PETSc binary file", magic: []string{"\x00\x12\x7b", "\x00\x00\x00\x00\x00\x12\x7b"}},
	MatrixMarket:     {description: "a Matrix Market file", pattern: `(?i)^\s*%+MatrixMarket`},
	Octave:           {description: "a sparse matrix in Octave's text format", pattern: `(?m)^# type: sparse `},
	RutherfordBoeing: {description: "a Rutherford–Boeing file", pattern: `(?i)^\s*(.*\n\s*)?\d+([ \t]+\d+){2}.*\n\s*[rcipq][suhzr][ae][ \t]+\d.*\n\s*\(`},
	NL:               {description: "an AMPL .nl file", pattern: `(?i)^\s*[gbzh]\d+([ \t].*)?\n\s*\d+[ \t]+\d+[ \t]+\d`},
	PackedMPS:        {description: "a file in Netlib's packed form of MPS, which its program emps expands", pattern: `^NAME .*\n([ \t]+\d+){8}\s*\n`},
	MPS:              {description: "an MPS file", pattern: `(?i)^(\s*[*#].*\n)*\s*(NAME|ROWS|OBJSENSE?|OBJNAME)\s|^(\s*\*.*\n)+\s*(\*.*|\w*)$`},
	LP:               {description: "a file in the LP format", pattern: `(?i)^(\s*(\\.*|/\*.*\*/))*\s*((min|max)(imi[sz]e|imum)?[ \t]*[\n:])`},
}

var patterns = sync.OnceValue(func() (compiled [len(signatures)]*regexp.Regexp) {
	for f, s := range signatures {
		if s.pattern != "" {
			compiled[f] = regexp.MustCompile(s.pattern)
		}
	}
	return compiled
})

// String returns a phrase such as "an MPS file".
func (f Format) String() string { return signatures[f].description }

// hasMagic reports whether a file starts with the bytes that mark the format.
func (f Format) hasMagic(head []byte) bool {
	s := &signatures[f]
	return slices.ContainsFunc(s.magic, func(magic string) bool { return bytes.HasPrefix(head[min(s.at, len(head)):], []byte(magic)) })
}

// Identify returns the format of a file that is not compressed.
func Identify(data []byte) Format {
	head := data[:min(len(data), headSize)]
	for f := range Format(len(signatures)) {
		if f.hasMagic(head) {
			return f
		}
	}
	if text, err := Decode(bytes.Clone(head)); err == nil {
		for f, pattern := range patterns() {
			if pattern != nil && pattern.Match(text) {
				return Format(f)
			}
		}
	}
	return Unknown
}

// Sniff returns the format of what r holds, inside gzip if it is compressed, and
// a reader that gives all the bytes and any error that r would have given.
func Sniff(r io.Reader) (Format, io.Reader) {
	head := make([]byte, headSize)
	n, err := fill(r, head)
	head = head[:n]
	if err != nil {
		r = failedReader{err}
	}
	whole := io.MultiReader(bytes.NewReader(head), r)
	if unzipped, err := gzip.NewReader(bytes.NewReader(head)); err == nil {
		head = make([]byte, headSize)
		n, _ = fill(unzipped, head)
	}
	return Identify(head[:n]), whole
}

type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }
