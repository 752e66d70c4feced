package ipopt

// Pyomo's APPSI interface reads a .sol file by counting lines. It wants a message of two lines, with the ending in the
// second, and after the values both suffixes of the bounds' duals, the upper first. Other clients read any layout.

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/saddle/saddle/nlp"
)

// Message returns the message of a .sol file: Ipopt's, and then saddle's own on one line,
// with the ending again after its summary. Accepted is the outcome of [Acceptable.Met].
func Message(s nlp.Status, accepted bool, own string) string {
	e := endingOf(s, accepted)
	ending := cmp.Or(e.file, e.log)
	parts := slices.Insert(strings.Split(strings.TrimSpace(own), "\n"), 1, ending)
	return fmt.Sprintf("Ipopt %s: %s\n%s\n", release, ending, strings.Join(parts, "; "))
}

// WriteSolution passes on the .sol file that write gives, with its suffixes in Ipopt's order, and an empty one for each that it lacks.
func WriteSolution(w io.Writer, write func(io.Writer) error) error {
	var buffer bytes.Buffer
	if err := write(&buffer); err != nil {
		return err
	}
	file := buffer.Bytes()
	end := bytes.LastIndex(file, []byte("\nobjno ")) // of the values
	suffixes := bytes.Split(file[end:], []byte("suffix "))
	out := [][]byte{file[:end+len(suffixes[0])]}
	for _, name := range []string{"ipopt_zU_out", "ipopt_zL_out"} {
		suffix := fmt.Appendf(nil, "4 0 %d 0 0\n%s\n", len(name)+1, name)
		for _, given := range suffixes[1:] {
			if bytes.Contains(given, []byte(name)) {
				suffix = given
			}
		}
		out = append(out, suffix)
	}
	_, err := w.Write(bytes.Join(out, []byte("suffix ")))
	return err
}
