//go:build !race

package main

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"
)

// limited returns the command as a process under the limits that ulimit's flags set.
func limited(t *testing.T, flags string, args ...string) *exec.Cmd {
	cmd := inShell(process(t, t.TempDir(), args...), "ulimit "+flags+` && exec "$@"`)
	cmd.Env = append(cmd.Env, "GOMAXPROCS=2") // each thread's stack counts
	return cmd
}

// expander returns the order and the edges of a sparse graph whose factors are nearly dense: about 700 MB.
func expander() (n int, edges [][2]int) {
	n = 30_000
	random := rand.New(rand.NewPCG(1, 2))
	for i := 1; i < n; i++ {
		for range 5 {
			edges = append(edges, [2]int{i, random.IntN(i)})
		}
	}
	return n, edges
}

func TestMemoryLimitsGiveAnAnswerOrAnError(t *testing.T) {
	n, edges := expander()
	var matrix, objective strings.Builder
	fmt.Fprintf(&matrix, "%%%%MatrixMarket matrix coordinate real symmetric\n%d %[1]d %d\n", n, len(edges))
	fmt.Fprintf(&objective, "o54 %d", len(edges))
	for k, e := range edges {
		fmt.Fprintf(&matrix, "%d %d 1\n", e[0]+1, e[1]+1)
		fmt.Fprintf(&objective, " o5 o54 3 v%d v%d n%d n4", e[0], e[1], k%3)
	}
	folder := t.TempDir()
	saved(t, folder, "a.mtx", matrix.String())
	saved(t, folder, "m.nl", freeModel(n, objective.String()))

	for _, flags := range []string{"-d 400000", "-v 2000000"} {
		exceeded := "MB (ulimit " + flags[:2] + ")"
		for args, want := range map[string]struct {
			code   int
			stderr string
		}{
			"demo -grid 10":            {exitOK, ""},
			"demo -grid 10 max_iter=1": {exitLimit, ""},
			"solve missing.nl":         {exitError, "missing.nl"},
			"ldl a.mtx":                {exitError, exceeded},
			"solve m.nl":               {exitError, exceeded},
			"m -AMPL":                  {exitError, exceeded},
		} {
			cmd := limited(t, flags, strings.Fields(args)...)
			cmd.Dir = folder
			got := finish(t, cmd)
			if got.code != want.code || !strings.Contains(got.stderr, want.stderr) || strings.Count(got.stderr, "\n") > 1 {
				t.Errorf("%s under %s: exit code %d, and %.300s", args, flags, got.code, got.stderr)
			}
		}
	}
}

func TestUnderFourGigabytesOfAddressSpace(t *testing.T) {
	const n = 100_000
	var sum strings.Builder
	for j := range n {
		fmt.Fprintf(&sum, " v%d", j)
	}
	can := canModel(t)
	for name, c := range map[string]struct {
		model string
		code  int
		says  string
	}{
		"variables":         {strings.Replace(can, " 2 2 1 0 0", " 2000000000 2 1 0 0", 1), exitError, "more than a file"},
		"constraints":       {strings.Replace(can, " 2 2 1 0 0", " 2 2000000000 1 0 0", 1), exitError, "more than a file"},
		"nonzeros":          {strings.Replace(can, " 4 2\t", " 2000000000 2\t", 1), exitError, "more than a file"},
		"defined variables": {strings.Replace(can, " 1 0 0 0 0\t", " 2000000000 0 0 0 0\t", 1), exitError, "more than a file"},
		"operands":          {strings.Replace(can, "\n3\n", "\n2000000000\n", 1), exitError, "cannot follow"},
		"dense Hessian":     {freeModel(n, fmt.Sprintf("o5 o54 %d %s n2", n, &sum)), exitOK, "optimal"},
	} {
		folder := t.TempDir()
		cmd := limited(t, "-v 4000000", "solve", saved(t, folder, "m.nl", c.model))
		if got := finish(t, cmd); got.code != c.code || !strings.Contains(got.stdout+got.stderr, c.says) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}
