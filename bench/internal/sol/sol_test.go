package sol

import (
	"encoding/binary"
	"reflect"
	"testing"
)

func records(parts ...any) (file []byte) {
	for _, part := range parts {
		for _, v := range []any{int32(binary.Size(part)), part, int32(binary.Size(part))} {
			file, _ = binary.Append(file, binary.LittleEndian, v)
		}
	}
	return file
}

func TestParse(t *testing.T) {
	want := &Solution{X: []float64{1.5, -2}, Y: []float64{7}, Code: 200}
	for _, file := range [][]byte{
		[]byte("two\nlines\n\nOptions\n3\n1\n1\n0\n1\n1\n2\n2\n7\n1.5\n-2\nobjno 0 200\nsuffix 4 1 2 0 0\nz\n0 1\n"),
		[]byte("windows\r\n\r\nOptions\r\n5\r\n1\r\n3\r\n0\r\n1\r\n1\r\n2\r\n2\r\n1e-6\r\n7\r\n1.5\r\n-2\r\nobjno 0 200\r\n"),
		records([]byte("binary"), []byte("hello"), []byte{}, []byte("Options..."), want.Y, want.X, []int32{0, 200}),
	} {
		if got, err := Parse(file); err != nil || !reflect.DeepEqual(got, want) || got.Optimal() || got.Claim() != "infeasible" {
			t.Errorf("%q: got %v, %v", file, got, err)
		}
		for cut := range file {
			if got, err := Parse(file[:cut]); err == nil && !reflect.DeepEqual(got.X, want.X) {
				t.Errorf("%q was read as %v", file[:cut], got)
			}
		}
	}
}
