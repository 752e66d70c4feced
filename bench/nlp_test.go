package bench

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/saddle/saddle/nlp"
)

// TestMain lets the test binary play an AMPL solver, whose option says what it does.
func TestMain(m *testing.M) {
	if len(os.Args) != 4 || os.Args[2] != "-AMPL" {
		os.Exit(m.Run())
	}
	switch act := os.Args[3]; act {
	case "hang":
		time.Sleep(time.Minute)
	case "crash":
		fmt.Fprintln(os.Stderr, "no licence")
		os.Exit(3)
	case "nothing":
	default:
		os.WriteFile(os.Args[1]+".sol", []byte("hello\n\nOptions\n3 1 1 0 1 1 2 2 "+act), 0o666)
	}
}

// plane is: maximize x + 2y subject to x + y ≤ 3, with both in [0, 2]. Its solution
// is (1, 2), where the constraint's multiplier is 1.
var plane = &Problem{Name: "plane", NL: []byte("g3 1 1 0\n 2 1 1 0 0\n 0 0\n 0 0\n 0 0 0\n 0 0 0 1\n 0 0 0 0 0\n 2 2\n 0 0\n 0 0 0 0 0\n" +
	"C0\nn0\nO0 1\nn0\nr\n1 3\nb\n0 0 2\n0 0 2\nk1\n1\nJ0 2\n0 1\n1 1\nG0 2\n0 1\n1 2\n")}

func TestProgramsAreNotBelieved(t *testing.T) {
	self, err := os.Executable()
	if err != nil {
		t.Skip(err)
	}
	for act, want := range map[string]Outcome{
		"1 1 2 objno 0 0":   Solved,
		"1 1 2 objno 0 500": Solved,
		"0 2 2 objno 0 0":   False, // infeasible
		"2 2 1 objno 0 0":   False, // the other vertex
		"-1 1 2":            False, // the multiplier's sign
		"1 nan 2 objno 0 0": False,
		"0 0 0 objno 0 400": Inaccurate,
		"1 1":               Failed,
		"nothing":           Failed,
		"crash":             Failed,
		"hang":              TimeLimit,
	} {
		s := *quick
		if want == TimeLimit {
			s.MaxTime = 50 * time.Millisecond
		}
		r := must(NLP(t.Context(), plane, []Solver{{Command: []string{self, act}}}, &s))[0]
		if r.Outcome != want || want == Solved && r.Objective != 5 || act == "crash" && !strings.Contains(r.Err.Error(), "no licence") {
			t.Errorf("%q: got %+v, want %v", act, r, want)
		}
	}
}

func TestMethodsOnEveryFamily(t *testing.T) {
	solvers := []Solver{
		{Name: "auto"},
		{Name: "regsqp", Settings: func() *nlp.Settings { return &nlp.Settings{Method: nlp.RegSQP} }},
		{Name: "cut short", Settings: func() *nlp.Settings { return &nlp.Settings{MaxIterations: 1} }},
	}
	for _, family := range Families() {
		r := must(NLP(t.Context(), must(family.Problem(4)), solvers, quick))
		if r[0].Outcome != Solved || len(r[0].History) < 2 || r[2].Outcome != Inaccurate {
			t.Errorf("%v: %+v", family, r)
		}
		if bounded := family <= Control3D || family == Mesh2D; bounded && r[1].Outcome != Unsupported || !bounded && !(math.Abs(r[1].Objective-r[0].Objective) < 1e-6) {
			t.Errorf("%v: %+v", family, r[1])
		}
	}
}
