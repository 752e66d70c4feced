//go:build unix

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// scripted runs a script in a folder that has the model m.nl. In the script, "$@" is the command.
func scripted(t *testing.T, script string) (got outcome, folder string) {
	folder = t.TempDir()
	saved(t, folder, "m.nl", canModel(t))
	return finish(t, inShell(process(t, folder), script)), folder
}

func TestAnOpenLogIsAddedTo(t *testing.T) {
	for _, arguments := range []string{"-o /dev/stdout >> log", "-o log >> log", "-o /dev/stderr >> log 2>&1", "-o /dev/fd/3 3>> log >> log",
		"output_file=/dev/stdout -o /dev/stdout >> log", "output_file=/dev/fd/3 -o /dev/fd/3 3>> log"} {
		got, folder := scripted(t, `echo earlier > log; "$@" solve m.nl `+arguments)
		log := contents(t, filepath.Join(folder, "log"))
		if got.code != exitOK || !strings.HasPrefix(log, "earlier\n") || !strings.Contains(log, "\nstatus ") || !strings.Contains(log, "\nobjno 0 0\n") {
			t.Errorf("%s: got %+v, and the log\n%s", arguments, got, log)
		}
	}
}

func TestAClosedPipeLosesNoSolution(t *testing.T) {
	for _, args := range []string{"m -AMPL", "solve m.nl -o m.sol"} {
		folder := t.TempDir()
		saved(t, folder, "m.nl", canModel(t))
		reader, writer, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		reader.Close()
		var stderr strings.Builder
		cmd := process(t, folder, strings.Fields(args)...)
		cmd.Stdout, cmd.Stderr = writer, &stderr
		err = cmd.Run()
		writer.Close()
		if err != nil || stderr.Len() > 0 || readSolution(t, filepath.Join(folder, "m.sol")).code != 0 {
			t.Errorf("%s: %v, %s", args, err, &stderr)
		}
	}
}

func TestABadOutputIsRefusedBeforeTheWork(t *testing.T) {
	scripts := map[string]string{
		`echo tol 1e-6 > my.opt; "$@" solve m.nl option_file_name=my.opt -o my.opt`:    "overwrite the input my.opt",
		`echo tol 1e-6 > my.opt; "$@" demo option_file_name=my.opt output_file=my.opt`: "overwrite the input my.opt",
		`echo x > m.col; "$@" solve m.nl -o m.col`:                                     "overwrite the input m.col",
		`ln -s m.nl m.sol; "$@" m -AMPL`:                                               "overwrite the input m.nl",
		`"$@" bench nlp . -with auto -o m.nl`:                                          "overwrite the input m.nl",
		`"$@" solve m.nl -o out output_file=./out`:                                     "both go to out",
		`mkdir m.sol; "$@" m -AMPL`:                                                    "it is a folder",
		`"$@" solve m.nl -o m.nl/out`:                                                  "not a directory",
		`"$@" bench nlp m.nl -with auto -o no/out`:                                     "no such file",
	}
	if os.Getuid() != 0 { // nothing is closed to root
		scripts[`mkdir -m 555 closed; "$@" solve m.nl -o closed/out`] = "permission denied"
		scripts[`echo > out; chmod 444 out; "$@" solve m.nl -o out`] = "permission denied"
	}
	for script, cause := range scripts {
		got, folder := scripted(t, script)
		if got.code == exitOK || got.stdout != "" || !strings.Contains(got.stderr, cause) || contents(t, filepath.Join(folder, "m.nl")) != canModel(t) {
			t.Errorf("%s: got %+v", script, got)
		}
	}
}

func TestAFileKeepsItsModeAndItsLink(t *testing.T) {
	got, folder := scripted(t, `echo > old; chmod 664 old; ln -s new link; umask 022; "$@" solve m.nl -o old && "$@" solve m.nl -o link`)
	info, err := os.Stat(filepath.Join(folder, "old"))
	if got.code != exitOK || err != nil || info.Mode() != 0o664 || readSolution(t, filepath.Join(folder, "new")).code != 0 {
		t.Errorf("got %+v, %v, %v", got, info, err)
	}
}

func TestALostLogIsReported(t *testing.T) {
	if !exists("/dev/full") {
		t.Skip("this system has no full device")
	}
	for _, arguments := range []string{"output_file=/dev/full print_level=0", "> /dev/full"} {
		if got, _ := scripted(t, `"$@" solve m.nl `+arguments); !strings.Contains(got.stderr, "no space left") {
			t.Errorf("%s: got %+v", arguments, got)
		}
	}
}

func TestNamesInMessagesAreEscaped(t *testing.T) {
	const name = "a\x1b[31mb\nc"
	for _, args := range [][]string{
		{"solve", name + ".nl"}, {"solve", name + ".mps"}, {name, "-AMPL"}, {"ldl", name}, {"solve", "m.nl", "-o", name + "/out"},
		{"solve", "m.nl", "option_file_name=" + name}, {"solve", "-" + name}, {name + ".nl"}, {"bench", "kkt", name},
	} {
		got := finish(t, process(t, t.TempDir(), args...))
		if strings.Count(got.stderr, "\n") != 1 || strings.Contains(got.stderr, "\x1b") || !strings.Contains(got.stderr, `a\x1b[31mb\nc`) {
			t.Errorf("%q: got %q", args, got.stderr)
		}
	}
}
