package kkt_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/sparse/mtx"
)

// timed hides every method of its back end but those of Solver, and says what it wraps.
type timed struct{ kkt.Solver }

func (t timed) Unwrap() kkt.Solver { return t.Solver }

// stubborn embeds a back end, and overrides one of its abilities.
type stubborn struct{ *kkt.Iterative }

func (stubborn) MatrixFree() bool { return false }

func TestAbilitiesShowThroughWrappers(t *testing.T) {
	for name, backend := range map[string]kkt.Solver{"ldl": kkt.NewLDL(nil), "lsmr": kkt.NewLSMR(nil), "minres": kkt.NewMINRES(nil)} {
		want := kkt.AbilitiesOf(backend)
		for _, wrapped := range []kkt.Solver{timed{backend}, kkt.Lift(backend), &kkt.Held{Backend: timed{kkt.Lift(timed{backend})}}} {
			got := kkt.AbilitiesOf(wrapped)
			if got.Forms != want.Forms || (got.InertiaReporter == nil) != (want.InertiaReporter == nil) || kkt.TakesProducts(wrapped) != want.Products {
				t.Errorf("%s behind a %T has %+v, want %+v", name, wrapped, got, want)
			}
		}
	}
	if kkt.AbilitiesOf(stubborn{kkt.NewLSMR(nil)}).MatrixFree {
		t.Error("an embedded back end's declaration hides the method that overrides it")
	}
}

// The capture of a lifted system is the sparse one that is factorized, with the same solution in its first variables.
func TestCaptureWritesALiftedSystemAsItIsFactorized(t *testing.T) {
	const n, k = 7, 3
	random, folder := rand.New(rand.NewPCG(2, 8)), t.TempDir()
	h, _ := liftedHessian(random, n, k)
	backend, err := kkt.Capture(nil, folder)
	if err != nil || !kkt.AbilitiesOf(backend).Lifted {
		t.Fatal("the capture takes no lifted H", err)
	}
	want, _ := solveOnce(t, backend, &kkt.System{H: h, Rho: 1}, gaussian(random, n), kkt.Accuracy{})
	matrix, errK := os.ReadFile(filepath.Join(folder, "kkt-000001.mtx"))
	vector, errB := os.ReadFile(filepath.Join(folder, "rhs-000001.mtx"))
	if err := errors.Join(errK, errB); err != nil || !bytes.Contains(matrix, []byte("primal 10 dual 3")) {
		t.Fatalf("%v:\n%s", err, matrix)
	}
	whole, errK := mtx.ReadSymmetric(bytes.NewReader(matrix), nil)
	rhs, errB := mtx.ReadVector(bytes.NewReader(vector), nil)
	if err := errors.Join(errK, errB); err != nil {
		t.Fatal(err)
	}
	got, _ := solveOnce(t, kkt.NewLDL(nil), &kkt.System{H: whole}, rhs, kkt.Accuracy{})
	if !floats.EqualApprox(got[:n], want, 1e-8) {
		t.Errorf("the captured system gives %v, want %v", got[:n], want)
	}
}
