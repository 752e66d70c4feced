package ampl_test

import (
	"strings"
	"testing"

	"github.com/saddle/saddle/nlp"
)

func solution(t *testing.T, file, message string, r *nlp.Result) string {
	t.Helper()
	var b strings.Builder
	if err := read(t, file, nil).WriteSolution(&b, message, r); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestWriteSolution(t *testing.T) {
	r := &nlp.Result{Status: nlp.TimeLimit, X: []float64{5, 1.0 / 3}, Y: []float64{2.5, 0}, Z: []float64{7, -1e-9}}
	const values = "2.5\n0\n5\n0.3333333333333333\nobjno 0 401\n"
	for name, c := range map[string]struct {
		old, new string
		result   *nlp.Result
		want     string
	}{
		"maximizing": {"", "", r, "3\n1\n1\n0\n2\n2\n2\n2\n" + values +
			"suffix 4 2 13 0 0\nipopt_zL_out\n0 0\n1 -1e-09\nsuffix 4 1 13 0 0\nipopt_zU_out\n0 7\n"},
		"minimizing": {"O0 1", "O0 0", r, "3\n1\n1\n0\n2\n2\n2\n2\n" + values +
			"suffix 4 2 13 0 0\nipopt_zL_out\n0 7\n1 0\nsuffix 4 1 13 0 0\nipopt_zU_out\n0 0\n"},
		"failure":    {"", "", nil, "3\n1\n1\n0\n2\n0\n2\n0\nobjno 0 500\n"},
		"vbtol":      {"g3 1 1 0", "g3 1 3 0 0.25", nil, "5\n1\n3\n0\n2\n0\n2\n0\n0.25\nobjno 0 500\n"},
		"no options": {"g3 1 1 0", "g", nil, "3\n1\n1\n0\n2\n0\n2\n0\nobjno 0 500\n"},
	} {
		if got := solution(t, strings.Replace(sample(t), c.old, c.new, 1), "hello", c.result); got != "hello\n\nOptions\n"+c.want {
			t.Errorf("%s: got %q", name, got)
		}
	}
	if err := read(t, sample(t), nil).WriteSolution(new(strings.Builder), "", &nlp.Result{}); err == nil {
		t.Error("another model's result was written")
	}
}

func TestMessageStaysAMessage(t *testing.T) {
	got := solution(t, sample(t), "a\r\n\n \nOptions\n\x1b[2J\bb\n", nil)
	if !strings.HasPrefix(got, "a\n- Options\n[2J b\n\nOptions\n3\n") {
		t.Errorf("got %q", got)
	}
}
