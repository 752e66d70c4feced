package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// With this variable set, the test binary is the command.
const actAsCommand = "SADDLE_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(actAsCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

// process returns the command as a process of its own, which runs in a folder.
func process(t *testing.T, folder string, args ...string) *exec.Cmd {
	if runtime.GOARCH == "wasm" {
		t.Skip("no processes here")
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), self, args...)
	cmd.Dir, cmd.Env = folder, append(os.Environ(), actAsCommand+"=1", "saddle_options=", "GORACE=atexit_sleep_ms=0")
	return cmd
}

// An outcome is what a run of the command left behind.
type outcome struct {
	code           int
	stdout, stderr string
}

func finish(t *testing.T, cmd *exec.Cmd) outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// inProcess runs the command without a process of its own.
func inProcess(t *testing.T, stdin string, args ...string) outcome {
	var stdout, stderr strings.Builder
	code := run(t.Context(), args, strings.NewReader(stdin), &stdout, &stderr)
	return outcome{code, stdout.String(), stderr.String()}
}

func contents(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

// saved writes a file in a folder, and returns its path.
func saved(t *testing.T, folder, name, text string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// canModel maximizes πr²h subject to 2πr² + 2πrh ≤ 600, 4r − h ≥ 0 and r ≤ 5.
// At its solution r = 5, the sheet's multiplier is r/2, and the bound's is 300 − 3πr².
func canModel(t *testing.T) string { return contents(t, "../../nlp/ampl/testdata/can.nl") }

// freeModel minimizes an expression, given as words, in n free variables that start at −1.2.
func freeModel(n int, words string) string {
	var b strings.Builder
	fmt.Fprintf(&b, "g3 1 1 0\n %d 0 1 0 0\n 0 1\n 0 0\n 0 %[1]d 0\n 0 0 0 1\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0\n", n)
	fmt.Fprintf(&b, "O0 0\n%s\nb\n%sx%d\n", strings.Join(strings.Fields(words), "\n"), strings.Repeat("3\n", n), n)
	for j := range n {
		fmt.Fprintf(&b, "%d -1.2\n", j)
	}
	return b.String()
}
