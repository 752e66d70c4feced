package bench

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/saddle/saddle/kkt"
)

func TestBackendsSolveEveryFamily(t *testing.T) {
	for _, family := range Families() {
		sys := must(family.System(4))
		n, m := sys.Blocks.Dims()
		results := must(KKT(t.Context(), sys, nil, quick))
		for _, r := range results {
			if r.Outcome != Solved || !(r.Residual <= 1e-8) || r.Order != n+m {
				t.Errorf("%+v", r)
			}
		}
		if direct := results[0]; *direct.Inertia != (kkt.Inertia{Positive: n, Negative: m}) || direct.FactorNNZ < int64(n+m) {
			t.Errorf("%v: inertia %v and fill %d", family, direct.Inertia, direct.FactorNNZ)
		}
		for _, size := range []int{1, 1 << 30} {
			if _, err := family.System(size); !errors.Is(err, ErrSettings) {
				t.Errorf("%v-%d: %v", family, size, err)
			}
		}
	}
}

// A sham back end prepares as it is told to, and claims to solve without doing so.
type sham struct {
	prepare func(context.Context) error
	open    *int
}

func (s sham) Prepare(ctx context.Context, _ *kkt.System) error { return s.prepare(ctx) }
func (s sham) Close() error                                     { *s.open--; return nil }

func (sham) Solve(context.Context, []float64, []float64, []float64, []float64, kkt.Accuracy) (kkt.Stats, error) {
	return kkt.Stats{}, nil
}

func TestBackendsAreNotBelieved(t *testing.T) {
	for want, prepare := range map[Outcome]func(context.Context) error{
		Inaccurate:  func(context.Context) error { return nil },
		Failed:      func(context.Context) error { return kkt.ErrSingular },
		Unsupported: func(context.Context) error { return kkt.ErrUnsupported },
		TimeLimit:   func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() },
	} {
		open, s := 0, &Settings{Repeats: 2}
		if want == TimeLimit {
			s.MaxTime = time.Millisecond
		}
		backend := Backend{"sham", func() kkt.Solver { open++; return sham{prepare, &open} }}
		if got := must(KKT(t.Context(), must(Network.System(5)), []Backend{backend}, s))[0].Outcome; got != want || open != 0 {
			t.Errorf("got %v, want %v; %d back ends were left open", got, want, open)
		}
	}
}

func TestFilesAreSplit(t *testing.T) {
	for entries, want := range map[string]struct {
		n       int
		inertia kkt.Inertia
	}{
		"3 3 4\n1 1 2\n2 2 2\n3 1 1\n3 2 1":                    {2, kkt.Inertia{Positive: 2, Negative: 1}},
		"3 3 4\n1 1 -2\n2 2 -2\n3 1 1\n3 3 1":                  {2, kkt.Inertia{Positive: 1, Negative: 2}},
		"3 3 3\n1 1 2\n2 2 2\n3 3 2":                           {3, kkt.Inertia{Positive: 3}},
		"3 3 2\n1 1 2\n3 2 1":                                  {2, kkt.Inertia{Positive: 2, Negative: 1}},
		"3 3 3\n1 1 2\n2 2 -1\n3 1 1":                          {1, kkt.Inertia{Positive: 1, Negative: 2}},
		"% primal 2 dual 1\n3 3 3\n1 1 2\n2 2 -1\n3 1 1":       {2, kkt.Inertia{Positive: 1, Negative: 2}},
		"% primal 1 dual 2\n3 3 4\n1 1 2\n2 2 2\n3 1 1\n3 2 1": {2, kkt.Inertia{Positive: 2, Negative: 1}},
	} {
		path := filepath.Join(t.TempDir(), "a.mtx")
		os.WriteFile(path, []byte("%%MatrixMarket matrix coordinate real symmetric\n"+entries), 0o666)
		sys := must(ReadSystem(path, nil))
		r := must(KKT(t.Context(), sys, Backends()[:1], quick))[0]
		if n, _ := sys.Blocks.Dims(); n != want.n || r.Outcome != Solved || *r.Inertia != want.inertia {
			t.Errorf("%q: %d primal rows, %v, inertia %v", entries, n, r.Outcome, r.Inertia)
		}
	}
}

func TestCaptureIsReadBack(t *testing.T) {
	want, folder := must(Control2D.System(3)), t.TempDir()
	capture := Backend{"capture", func() kkt.Solver { return must(kkt.Capture(kkt.NewLDL(nil), folder)) }}
	must(KKT(t.Context(), want, []Backend{capture}, quick))
	got := must(ReadSystem(filepath.Join(folder, "kkt-000002.mtx"), nil)) // the one that was solved
	if !slices.Equal(got.RHS, want.RHS) {
		t.Errorf("right-hand side %v, want %v", got.RHS, want.RHS)
	}
	wanted := want.multiply(want.RHS)
	for i, v := range got.multiply(want.RHS) {
		if d := v - wanted[i]; d*d > 1e-16 {
			t.Errorf("row %d of a product is %v, want %v", i, v, wanted[i])
		}
	}
}

// Release 0.1.0 wrote the folder, by "saddle solve can.nl max_iter=1 capture=…". It must never be written again.
// It solved with the first and the last system, and refused those between for their inertia.
func TestCaptureOfTheFirstReleaseOpens(t *testing.T) {
	paths := must(filepath.Glob("testdata/capture-0.1.0/kkt-*.mtx"))
	if len(paths) != 6 {
		t.Fatalf("found %v", paths)
	}
	for k, path := range paths {
		sys := must(ReadSystem(path, nil))
		r := must(KKT(t.Context(), sys, Backends()[:1], quick))[0]
		n, m := sys.Blocks.Dims()
		solved := k == 0 || k == 5
		if n != 2 || m != 2 || (sys.RHS != nil) != solved || r.Outcome != Solved || (*r.Inertia == kkt.Inertia{Positive: 2, Negative: 2}) != solved {
			t.Errorf("%s: %d variables, %d constraints, the right-hand side %v, and %+v", path, n, m, sys.RHS, r)
		}
	}
	first := must(ReadSystem(paths[0], nil))
	if want := []float64{-23.561944901923447, -8.068583470577035, 1, -1}; !slices.Equal(first.RHS, want) {
		t.Errorf("right-hand side %v, want %v", first.RHS, want)
	}
	if got, want := first.multiply([]float64{1, 0, 0, 0}), []float64{1, 0, 34.55751918948772, 4}; !slices.Equal(got, want) {
		t.Errorf("first column %v, want %v", got, want)
	}
}
