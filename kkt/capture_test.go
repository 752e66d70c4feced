package kkt_test

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/kkt/kkttest"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/mtx"
)

func TestCaptureConforms(t *testing.T) {
	kkttest.Run(t, func() kkt.Solver {
		s, err := kkt.Capture(nil, t.TempDir())
		if err != nil {
			panic(err)
		}
		return s
	})
}

func TestCapturedFilesHoldTheSolvedSystem(t *testing.T) {
	h, _ := qn.NewLBFGS(3, nil)
	h.Update([]float64{1, 2, 0}, []float64{2, 3, 1})
	rows := sparse.NewBuilder(1, 3)
	rows.Add(0, 0, 1)
	rows.Add(0, 2, -2)
	j, _ := rows.CSR()
	sys := &kkt.System{H: h, J: j, SigmaX: []float64{1, 0, 2}, Rho: 0.5, Delta: 0.1}

	for _, inner := range []kkt.Solver{kkt.NewLDL(nil), kkt.NewLSMR(nil)} {
		folder := filepath.Join(t.TempDir(), "new")
		s, err := kkt.Capture(inner, folder)
		if err != nil {
			t.Fatal(err)
		}
		_, reports := s.(kkt.InertiaReporter)
		if _, want := inner.(kkt.InertiaReporter); reports != want {
			t.Errorf("%T: the capture reports inertia: %v", inner, reports)
		}
		x := make([]float64, 4)
		if _, err := new(kkt.Corrector).Solve(t.Context(), s, sys, x[:3], x[3:], []float64{1, 2, 3}, []float64{4}, kkt.Accuracy{}); err != nil {
			t.Fatal(err)
		}

		open := func(name string) *os.File {
			file, err := os.Open(filepath.Join(folder, name))
			if err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { file.Close() })
			return file
		}
		var comment string
		k, matrixErr := mtx.ReadSymmetric(open("kkt-000001.mtx"), &mtx.Settings{Comment: func(c string) { comment = c }})
		rhs, rhsErr := mtx.ReadVector(open("rhs-000001.mtx"), nil)
		if err := errors.Join(matrixErr, rhsErr); err != nil || comment != "primal 3 dual 1" {
			t.Fatalf("comment %q, error %v", comment, err)
		}
		product := make([]float64, 4)
		k.MulVecTo(product, x)
		for i, v := range product {
			if rhs[i] != float64(i+1) || math.Abs(v-rhs[i]) > 1e-10 {
				t.Errorf("%T: Kx = %v, and the right-hand side is %v", inner, product, rhs)
			}
		}
		if _, err := kkt.Capture(inner, folder); !errors.Is(err, fs.ErrExist) {
			t.Errorf("a second capture in one folder gave %v", err)
		}
	}
}
