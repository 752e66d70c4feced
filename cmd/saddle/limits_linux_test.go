//go:build !race

package main

import (
	"fmt"
	"strings"
	"testing"
)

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
		cmd := process(t, folder, "solve", saved(t, folder, "m.nl", c.model))
		cmd.Path, cmd.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -v 4000000 && exec "$@"`, "sh"}, cmd.Args...)
		if got := finish(t, cmd); got.code != c.code || !strings.Contains(got.stdout+got.stderr, c.says) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}
