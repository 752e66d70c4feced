package bench

import (
	"path/filepath"
	"testing"

	"github.com/saddle/saddle/kkt"
)

func TestMINRESOnSystemsFromInteriorPointIterations(t *testing.T) {
	paths, _ := filepath.Glob("../../shared/data/mtx/sqd-*")
	if len(paths) == 0 || testing.Short() {
		t.Skip("no test data, or no time")
	}
	minres := []Backend{{"minres", func() kkt.Solver { return kkt.NewMINRES(&kkt.IterativeSettings{MaxIterations: 500}) }}}
	for _, path := range paths {
		sys, err := ReadSystem(path, nil)
		if err != nil {
			t.Fatal(err)
		}
		if results, err := KKT(t.Context(), sys, minres, &Settings{Budget: 1}); err != nil || results[0].Outcome != Solved {
			t.Errorf("%+v, %v", results, err)
		}
	}
}
