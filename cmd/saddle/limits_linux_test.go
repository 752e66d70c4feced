//go:build !race

package main

import (
	"fmt"
	"io"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

// limited returns the command as a process under the limits that ulimit's flags set.
func limited(t *testing.T, flags string, args ...string) *exec.Cmd {
	cmd := process(t, t.TempDir(), args...)
	cmd.Path, cmd.Args = "/bin/sh", append([]string{"sh", "-c", "ulimit " + flags + ` && exec "$@"`, "sh"}, cmd.Args...)
	cmd.Env = append(cmd.Env, "GOMAXPROCS=2") // each thread's stack counts
	return cmd
}

func TestMemoryLimitsGiveAnAnswerOrAnError(t *testing.T) {
	for _, flags := range []string{"-d 200000", "-v 2000000"} {
		if testing.Short() && flags[1] == 'v' {
			continue // it takes seconds to fill
		}
		for args, want := range map[string]struct {
			code   int
			stderr string
		}{
			"demo -grid 10":            {exitOK, ""},
			"demo -grid 10 max_iter=1": {exitLimit, ""},
			"solve missing.nl":         {exitError, "missing.nl"},
			"demo -grid 2000":          {exitError, "MB (ulimit " + flags[:2] + ")"},
		} {
			got := finish(t, limited(t, flags, strings.Fields(args)...))
			if got.code != want.code || !strings.Contains(got.stderr, want.stderr) || strings.Count(got.stderr, "\n") > 1 {
				t.Errorf("%s under %s: exit code %d, and %.300s", args, flags, got.code, got.stderr)
			}
		}
	}
}

// A terminal sends Ctrl-C to the worker and to its supervisor, which passes it on. That is still one signal.
func TestInterruptUnderALimit(t *testing.T) {
	for _, group := range []int{1, -1} {
		cmd := limited(t, "-v 4000000", "demo", "-grid", "250")
		cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
		stdout, _ := cmd.StdoutPipe()
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		stdout.Read(make([]byte, 1))
		syscall.Kill(group*cmd.Process.Pid, syscall.SIGINT)
		log, _ := io.ReadAll(stdout)
		cmd.Wait()
		if cmd.ProcessState.ExitCode() != exitInterrupted || !strings.Contains(string(log), "interrupted") {
			t.Errorf("%v, after\n%s", cmd.ProcessState, log)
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
