package memory

import (
	"bufio"
	"bytes"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"regexp"
	"runtime"
	"strconv"
	"syscall"
)

// workerVariable marks the process that does the work, and holds the descriptor of the user's standard error.
const workerVariable = "SADDLE_WORKER"

// toSupervisor keeps a worker's first standard error from the collector, which would close it.
var toSupervisor = os.Stderr

// Supervise looks after the limits of ulimit. Go cannot survive an allocation that one of those refuses,
// so under them the command runs again as a worker, and this process waits to explain its end.
// Then the role is [Supervisor], and the results are the worker's. In any other role the caller does the work.
func Supervise() (role Role, code int, err error) {
	l, room, limited := tightestUlimit()
	if !limited {
		return Alone, 0, nil
	}
	collectBelow(room / 4 * 3) // the rest is for threads' stacks, and gaps in the heap
	if fd, err := strconv.Atoi(os.Getenv(workerVariable)); err == nil {
		os.Unsetenv(workerVariable)
		syscall.CloseOnExec(fd)
		runtime.KeepAlive(toSupervisor)
		os.Stderr = os.NewFile(uintptr(fd), "/dev/stderr") // so only Go's runtime and C write to the supervisor
		return Worker, 0, nil
	}

	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	defer signal.Stop(signals)
	runtime.LockOSThread() // the worker dies with the thread that started it
	defer runtime.UnlockOSThread()
	worker, complaints, err := startWorker()
	if err != nil {
		return Alone, 0, nil
	}
	go func() {
		s := <-signals
		signal.Stop(signals) // a second one ends both processes
		worker.Process.Signal(s)
	}()
	trace := passUntilTrace(os.Stderr, complaints)
	worker.Wait()
	status := worker.ProcessState.Sys().(syscall.WaitStatus)
	if !worker.ProcessState.Success() && lacksMemory(trace) {
		return Supervisor, 0, l.exceeded()
	}
	os.Stderr.Write(trace)
	if status.Signaled() {
		return Supervisor, 128 + int(status.Signal()), nil // as a shell reports it
	}
	return Supervisor, status.ExitStatus(), nil
}

func startWorker() (worker *exec.Cmd, complaints io.Reader, err error) {
	self, err := os.Executable()
	if err != nil {
		return nil, nil, err
	}
	stderr, err := syscall.Dup(syscall.Stderr) // which the worker inherits
	if err != nil {
		return nil, nil, err
	}
	defer syscall.Close(stderr)
	worker = &exec.Cmd{Path: self, Args: os.Args, Stdin: os.Stdin, Stdout: os.Stdout, SysProcAttr: &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}}
	// By default glibc reserves 64 MiB of addresses for each thread.
	worker.Env = append(append([]string{"MALLOC_ARENA_MAX=1"}, os.Environ()...), workerVariable+"="+strconv.Itoa(stderr))
	complaints, err = worker.StderrPipe()
	if err != nil {
		return nil, nil, err
	}
	return worker, complaints, worker.Start()
}

// passUntilTrace copies lines until Go's runtime starts to report a crash, and returns that report.
func passUntilTrace(w io.Writer, r io.Reader) (trace []byte) {
	for lines := bufio.NewReader(r); ; {
		line, err := lines.ReadBytes('\n')
		for _, start := range [...]string{"runtime:", "runtime/cgo:", "fatal error:", "SIGSEGV:"} {
			if bytes.HasPrefix(line, []byte(start)) {
				rest, _ := io.ReadAll(lines)
				return append(line, rest...)
			}
		}
		w.Write(line)
		if err != nil {
			return nil
		}
	}
}

// lacksMemory reports whether a crash came from a refused allocation. The runtime says so, but
// for the queues of its collector, where it goes on with a nil pointer.
func lacksMemory(trace []byte) bool {
	const pattern = `\A.*\n?.*(out of memory|cannot allocate|failed to (create new OS thread|reserve)|pthread_create failed)` +
		`|\ASIGSEGV.*\n.*addr=0x0\n\ngoroutine .*\nruntime\.`
	found, _ := regexp.Match(pattern, trace)
	return found
}
