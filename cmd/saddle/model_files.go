package main

import (
	"fmt"
	"io"
	"os"

	"github.com/saddle/saddle/internal/textio"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
	"github.com/saddle/saddle/nlp/mps"
)

// A modelFile is a model that was read from an .nl or an MPS file.
type modelFile interface {
	Problem() *nlp.Problem
	WriteSolution(w io.Writer, message string, r *nlp.Result) error
}

// An mpsModel is posed as the options for reading say.
type mpsModel struct {
	*mps.Model
	reverse bool
}

func (m mpsModel) Problem() *nlp.Problem {
	p := m.Model.Problem()
	p.Maximize = p.Maximize != m.reverse
	return p
}

// readModelFile chooses the reader by the file's name, or else by its content.
func readModelFile(path string, stdin io.Reader, s *ampl.Settings) (modelFile, error) {
	var stream io.Reader // if the input cannot be opened again
	_, format := textio.SplitName(path)
	if path == "-" {
		format, stream = textio.Sniff(stdin)
	} else if format != textio.NL && format != textio.MPS {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		format, stream = textio.Sniff(file)
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			stream = nil
		}
	}
	switch format {
	case textio.NL, textio.Unknown:
		return readEither(path, stream, s, ampl.ReadFile, ampl.Read)
	case textio.MPS:
		settings := &mps.Settings{RelaxIntegrality: s.RelaxIntegrality, Objective: s.Objective, MaxBytes: s.MaxBytes}
		m, err := readEither(path, stream, settings, mps.ReadFile, mps.Read)
		return mpsModel{m, s.Reverse}, err
	}
	return nil, fmt.Errorf("%s is %v, and a model must be an .nl or an MPS file", plain(path), format)
}

func readEither[S, M any](path string, stream io.Reader, s S, readFile func(string, S) (M, error), read func(io.Reader, S) (M, error)) (M, error) {
	if stream != nil {
		return read(stream, s)
	}
	return readFile(path, s)
}

// warning returns lines about what is amiss in a model that could be read, or nothing.
func warning(m modelFile) (lines string) {
	switch m := m.(type) {
	case mpsModel:
		for _, w := range m.Warnings() {
			lines += "warning: " + w + "\n"
		}
	case *ampl.Model:
		if m.Unlisted() > 0 {
			lines = fmt.Sprintf("warning: the file's J segments omit %d derivatives that its constraints have. They are taken as zero, "+
				"so the result may be wrong; complete_jacobian=yes keeps them\n", m.Unlisted())
		}
	}
	return lines
}
