package bench

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/sparse"
)

// A diary is the LDL back end, with a line for each call that describes its arguments.
type diary struct {
	*kkt.LDL
	lines *[]string
}

func (d diary) Prepare(ctx context.Context, sys *kkt.System) error {
	whole, _, err := new(kkt.Assembler).Assemble(sys)
	if err != nil {
		return err
	}
	n, m := sys.Dims()
	*d.lines = append(*d.lines, fmt.Sprint("prepare ", n, m, sys.OnlyIfConvex, sys.C != nil, whole.Values()))
	return d.LDL.Prepare(ctx, sys)
}

func (d diary) Solve(ctx context.Context, u, v, a, b []float64, acc kkt.Accuracy) (kkt.Stats, error) {
	*d.lines = append(*d.lines, fmt.Sprint("solve ", a, b))
	return d.LDL.Solve(ctx, u, v, a, b, acc)
}

// captureRun writes a run that corrects a nonconvex system, solves it three times, and then solves one with a C.
func captureRun(t *testing.T) (folder string, calls []string) {
	folder = t.TempDir()
	s := must(kkt.Capture(diary{kkt.NewLDL(nil), &calls}, folder))
	j, c := sparse.NewBuilder(2, 3), sparse.NewBuilder(2, 2)
	j.Add(0, 0, 1)
	j.Add(1, 1, 2)
	c.Add(0, 0, 2)
	c.Add(1, 0, -1)
	c.Add(1, 1, 3)
	sys := &kkt.System{J: must(j.CSR()), SigmaX: []float64{1, 2, -0.005}, Delta: 0.5}
	u, v := make([]float64, 3), make([]float64, 2)
	must(new(kkt.Corrector).Solve(t.Context(), s, sys, u, v, []float64{1, 2, 3}, []float64{4, 5}, kkt.Accuracy{}))
	for k := range 2 {
		must(s.Solve(t.Context(), u, v, []float64{0, 0, float64(k)}, []float64{0, 0}, kkt.Accuracy{}))
	}
	sys.C = must(c.Symmetric())
	if err := s.Prepare(t.Context(), sys); err != nil {
		t.Fatal(err)
	}
	must(s.Solve(t.Context(), u, v, []float64{6, 7, 8}, []float64{9, 0}, kkt.Accuracy{}))
	return folder, calls
}

func TestReplayMakesTheOptimizersCalls(t *testing.T) {
	folder, want := captureRun(t)
	var got []string
	made := 0
	recorder := Backend{"diary", func() kkt.Solver { made++; return diary{kkt.NewLDL(nil), &got} }}
	results := must(Replay(t.Context(), folder, nil, append(Backends(), recorder), &Settings{Repeats: 2, Budget: time.Hour}))
	if made != 2 || !slices.Equal(got, slices.Concat(want, want)) {
		t.Errorf("%d back ends had the calls\n%s\nwant twice\n%s", made, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	for _, s := range results.sequences() {
		if len(s.steps) != 4 || s.missed != 0 || s.solves != 4 || len(s.total) != 2 {
			t.Errorf("%s: %+v", s.backend, s)
		}
	}
	var csv strings.Builder
	if err := results.Write(&csv, CSV); err != nil || !strings.Contains(csv.String(), ",lsmr,2,prepared,") || !strings.Contains(csv.String(), ",lsmr,3,solved,") {
		t.Errorf("error %v, and\n%s", err, csv.String())
	}
}

// A failing back end prepares its first systems, and then gives an error. Its solutions are wrong if it lies.
type failing struct {
	*kkt.LDL
	left int
	err  error
	lies bool
}

func (f *failing) Prepare(ctx context.Context, sys *kkt.System) error {
	f.left--
	if f.left == -1 {
		return f.err
	}
	return f.LDL.Prepare(ctx, sys)
}

func (f *failing) Solve(ctx context.Context, u, v, a, b []float64, acc kkt.Accuracy) (kkt.Stats, error) {
	stats, err := f.LDL.Solve(ctx, u, v, a, b, acc)
	if f.lies {
		u[0]++
	}
	return stats, err
}

func TestReplayTrustsNoBackEnd(t *testing.T) {
	folder, _ := captureRun(t)
	for _, c := range []struct {
		solver failing
		want   []Outcome
	}{
		{failing{left: 9, lies: true}, []Outcome{Solved, Solved, Inaccurate, Inaccurate}},
		{failing{left: 2, err: kkt.ErrSingular}, []Outcome{Solved, Solved, Failed, Solved}},
		{failing{left: 3, err: kkt.ErrCurvature}, []Outcome{Solved, Solved, Solved, Unsupported}},
		{failing{left: 1, err: context.DeadlineExceeded}, []Outcome{Solved, TimeLimit, TimeLimit, TimeLimit}},
	} {
		c.solver.LDL = kkt.NewLDL(nil)
		results := must(Replay(t.Context(), folder, nil, []Backend{{"bad", func() kkt.Solver { return &c.solver }}}, &Settings{Repeats: 1}))
		if !slices.EqualFunc(results, c.want, func(r ReplayResult, o Outcome) bool { return r.Outcome == o }) {
			t.Errorf("got %+v, want %v", results, c.want)
		}
		var table, benchstat strings.Builder
		err := errors.Join(results.Write(&table, Table), results.Write(&benchstat, Benchstat))
		if err != nil || !strings.Contains(table.String(), "bad first missed system") || strings.Contains(benchstat.String(), "Benchmark") {
			t.Errorf("error %v, and\n%s%s", err, table.String(), benchstat.String())
		}
	}
}

func TestReplayOfASystemThatMINRESTookForConvex(t *testing.T) {
	folder := t.TempDir()
	sys := &kkt.System{SigmaX: []float64{1, -1}}
	must(new(kkt.Corrector).Solve(t.Context(), must(kkt.Capture(kkt.NewMINRES(nil), folder)), sys, make([]float64, 2), nil, []float64{2, 1}, nil, kkt.Accuracy{}))
	results := must(Replay(t.Context(), folder, nil, Backends()[:1], quick))
	if len(results) != 1 || results[0].Outcome != Solved || results[0].Solves != 1 {
		t.Errorf("%+v", results)
	}
}

// Release 0.2.0 wrote its folder by "saddle solve can.nl hessian=lbfgs kkt=lsmr max_iter=1 capture=…". It must never be written again.
func TestReplayOfEarlierReleases(t *testing.T) {
	for folder, solves := range map[string][]int{"testdata/capture-0.1.0": {1, 0, 0, 0, 0, 1}, "testdata/capture-0.2.0": {1, 1}} {
		results := must(Replay(t.Context(), folder, nil, Backends()[:2], quick))
		same := func(r ReplayResult, solves int) bool { return r.Outcome == Solved && r.Solves == solves }
		if !slices.EqualFunc(results, slices.Concat(solves, solves), same) {
			t.Errorf("%s: %+v", folder, results)
		}
	}
	sys := must(ReadSystem("testdata/capture-0.2.0/kkt-000002.mtx", nil))
	if got, want := sys.multiply([]float64{0, 0, 0, 1}), []float64{4, -1, 0, -3.5000000000850005}; !slices.Equal(got, want) || sys.RHS[2] != 437.15199007729905 {
		t.Errorf("last column %v, want %v; right-hand side %v", got, want, sys.RHS)
	}
}

func TestReplayOfABrokenFolder(t *testing.T) {
	if _, err := Replay(t.Context(), t.TempDir(), nil, nil, nil); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("an empty folder gave %v", err)
	}
	folder, _ := captureRun(t)
	if err := os.WriteFile(filepath.Join(folder, "further", "rhs-000003-3.mtx"), []byte("%%MatrixMarket matrix array real general\n1 1\n1\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	results, err := Replay(t.Context(), folder, nil, Backends()[:1], quick)
	if len(results) != 2 || !errors.Is(err, kkt.ErrInvalid) || !strings.Contains(err.Error(), "kkt-000003") {
		t.Errorf("a short right-hand side gave %d results, and %v", len(results), err)
	}
}
