//go:build unix

package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

const chainLength = 20_000

// slowFolder returns a folder with the model m.nl, a chain of Rosenbrock functions.
// With hessian=lbfgs it takes thousands of iterations, whose log is more than a pipe holds.
func slowFolder(t *testing.T) string {
	var words strings.Builder
	fmt.Fprintf(&words, "o54 %d", 2*(chainLength-1))
	for j := range chainLength - 1 {
		fmt.Fprintf(&words, " o2 n100 o5 o1 v%d o5 v%d n2 n2 o5 o1 n1 v%[2]d n2", j+1, j)
	}
	folder := t.TempDir()
	saved(t, folder, "m.nl", freeModel(chainLength, words.String()))
	return folder
}

// signalled runs a solve, and sends it a signal at each of its iterations from the second on, so many times.
func signalled(t *testing.T, cmd *exec.Cmd, s os.Signal, times int) {
	log, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	lines := bufio.NewScanner(log)
	for lines.Scan() && !strings.HasPrefix(lines.Text(), "    2") {
	}
	for range times {
		cmd.Process.Signal(s)
		lines.Scan()
	}
	io.Copy(io.Discard, log)
	cmd.Wait()
}

func TestASignalWritesTheBestPoint(t *testing.T) {
	folder := slowFolder(t)
	for _, c := range []struct {
		args   string
		signal os.Signal
		times  int
		end    string
	}{
		{"m -AMPL", os.Interrupt, 1, "exit status 0"},
		{"solve m.nl -o m.sol", os.Interrupt, 1, "signal: interrupt"}, // which makes a shell leave its loop
		{"solve m.nl -o m.sol", syscall.SIGTERM, 3, "exit status 130"},
	} {
		cmd := process(t, folder, strings.Fields(c.args+" hessian=lbfgs")...)
		signalled(t, cmd, c.signal, c.times)
		s := readSolution(t, filepath.Join(folder, "m.sol"))
		if cmd.ProcessState.String() != c.end || s.code != 403 || len(s.x) != chainLength || s.x[chainLength/2] == -1.2 {
			t.Errorf("%+v: %v, code %d, %q", c, cmd.ProcessState, s.code, s.message)
		}
		os.Remove(filepath.Join(folder, "m.sol"))
	}
}

// inShell makes cmd the arguments of a script.
func inShell(cmd *exec.Cmd, script string) *exec.Cmd {
	cmd.Path, cmd.Args = "/bin/sh", append([]string{"sh", "-c", script, "sh"}, cmd.Args...)
	return cmd
}

func TestAnIgnoredCtrlCStaysIgnored(t *testing.T) {
	cmd := inShell(process(t, slowFolder(t), "solve", "m.nl", "hessian=lbfgs", "max_iter=100"), `trap "" INT && exec "$@"`)
	signalled(t, cmd, os.Interrupt, 1)
	if cmd.ProcessState.ExitCode() != exitLimit {
		t.Errorf("got %v", cmd.ProcessState)
	}
}
