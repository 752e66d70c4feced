package ampl_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
)

// FuzzRead checks that any bytes give an error with a cause, or a model that is safe to use.
func FuzzRead(f *testing.F) {
	files := []string{sample(f), sample(f) + "d1\n1 0.5\nS4 1 ipopt_zL_in\n1 2\n", withPair("5 3 1")}
	for _, words := range slices.Sorted(maps.Keys(operators)) {
		files = append(files, withObjective(words))
	}
	for _, file := range files {
		f.Add([]byte(file), uint8(0))
		f.Add([]byte(toBinary(file, binary.LittleEndian)), uint8(0))
	}
	f.Add([]byte(calling("f0,3 h2:ab f0,0 v1")), uint8(0))
	for _, form := range []byte("bzh") {
		f.Add([]byte(toForm(sample(f), form, binary.BigEndian)), uint8(1))
	}
	f.Fuzz(func(t *testing.T, data []byte, limit uint8) {
		m, err := ampl.Read(bytes.NewReader(data), &ampl.Settings{
			RelaxIntegrality: true, Complementarity: true, Functions: new(squares), MaxBytes: 1 << 20, MaxNonzeros: int(limit),
		})
		if err != nil {
			if e := (*ampl.Error)(nil); !errors.As(err, &e) || e.Cause == "" {
				t.Fatalf("an error without a cause: %v", err)
			}
			return
		}
		p := m.Problem()
		q := newProbe(p)
		q.checksums()
		if err := m.WriteSolution(io.Discard, "", &nlp.Result{X: q.x, Y: q.w, Z: q.v}); err != nil {
			t.Fatal(err)
		}
	})
}
