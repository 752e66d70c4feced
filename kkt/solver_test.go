package kkt_test

import (
	"errors"
	"os"
	"testing"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
)

func TestTakesProducts(t *testing.T) {
	products := &kkt.System{H: krylov.Func(2, func(dst, x []float64) { copy(dst, x) })}
	for _, s := range []kkt.Solver{kkt.NewLDL(nil), kkt.NewMINRES(nil), kkt.NewLSMR(nil), kkt.NewLSQR(nil), new(kkt.Iterative)} {
		want := !errors.Is(s.Prepare(t.Context(), products), kkt.ErrUnsupported)
		if got := s.(kkt.ProductTaker).TakesProducts(); got != want {
			t.Errorf("%T declares %v", s, got)
		}
		folder, silent := t.TempDir(), struct{ kkt.Solver }{s}
		captured, err := kkt.Capture(silent, folder)
		if err != nil {
			t.Fatal(err)
		}
		if kkt.TakesProducts(silent) != want || kkt.TakesProducts(captured) != want {
			t.Errorf("a wrapped %T does not answer %v", s, want)
		}
		if files, _ := os.ReadDir(folder); len(files) > 0 {
			t.Errorf("the question was captured as %s", files[0].Name())
		}
	}
}
