// Package amplfunc calls a model's imported functions in shared libraries, which
// have the interface of the AMPL Solver Library's funcadd.h. It needs no cgo.
//
// A library runs with all the rights of the process. So only the environment names
// libraries: a model file names functions, and can make nothing else be loaded.
package amplfunc

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/saddle/saddle/nlp/ampl"
	"github.com/saddle/saddle/nlp/model"
)

// Libraries are those that the environment names. They are loaded when
// a function is first asked for, and serve one call at a time.
//
// A library may keep its state in thread-local storage. So loading ties the goroutine to its thread until
// [Libraries.Close], and that goroutine must be the one that reads the model, solves it, and closes the libraries.
type Libraries struct {
	paths     []string
	noHessian bool

	mu       sync.Mutex
	host     *host // nil until the libraries have been loaded
	unloaded []error
	failures int
	last     string // failure
}

// Paths returns the libraries in AMPLFUNC, and those that AMPL's command load has put in ampl_funclibs.
func Paths() []string { return splitPaths(os.Getenv("AMPLFUNC") + "\n" + os.Getenv("ampl_funclibs")) }

// FromEnvironment returns the libraries of [Paths]. With noHessian, their functions are not asked for second derivatives.
func FromEnvironment(noHessian bool) *Libraries {
	return &Libraries{paths: Paths(), noHessian: noHessian}
}

// Exit is [os.Exit], but first runs the destructors of any libraries that were loaded.
func Exit(code int) {
	exitThroughC(code)
	os.Exit(code)
}

// splitPaths takes one path from each line, or several if blanks part files that exist. It makes
// them absolute, so that a bare name means the working folder and not the system's search path.
func splitPaths(list string) (paths []string) {
	missing := func(path string) bool {
		_, err := os.Stat(path)
		return err != nil
	}
	for line := range strings.Lines(list) {
		names := []string{strings.Trim(line, " \t\r\n\"'")}
		if words := strings.Fields(line); missing(names[0]) && !slices.ContainsFunc(words, missing) {
			names = words
		}
		for _, name := range names {
			if path, err := filepath.Abs(name); err == nil && name != "" && !slices.Contains(paths, path) {
				paths = append(paths, path)
			}
		}
	}
	return paths
}

// Function implements [ampl.Library]. If several libraries have the function, the first one's is used.
func (l *Libraries) Function(name string, args []ampl.Argument) (model.Func, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.load(); err != nil {
		return nil, err
	}
	f, found := l.host.functions[name]
	if !found {
		cause := fmt.Sprintf("it is in none of the libraries that AMPLFUNC names (%s)", strings.Join(l.paths, ", "))
		for _, err := range l.unloaded {
			cause += "; " + err.Error()
		}
		return nil, errors.New(cause)
	}
	if err := f.accepts(args); err != nil {
		return nil, err
	}
	c := &call{name: name, args: args, raw: l.host.bind(f, args)}
	return func(gradient, hessian, x []float64) float64 {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.noHessian {
			hessian = nil
		}
		value, failure := c.evaluate(gradient, hessian, x)
		if failure != "" {
			l.failures, l.last = l.failures+1, failure
		}
		return value
	}, nil
}

func (l *Libraries) load() (err error) {
	if l.host != nil {
		return nil
	}
	if len(l.paths) == 0 {
		return errors.New("the variable AMPLFUNC names no library")
	}
	l.host, err = newHost()
	if err != nil {
		return err
	}
	runtime.LockOSThread()
	for _, path := range l.paths {
		if err := l.host.load(path); err != nil {
			l.unloaded = append(l.unloaded, fmt.Errorf("cannot load a library: %w", err))
		}
	}
	return nil
}

// Troubles describes the libraries that could not be loaded, and the calls that failed.
// Neither need have harmed a solve.
func (l *Libraries) Troubles() (lines []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, err := range l.unloaded {
		lines = append(lines, err.Error())
	}
	if l.failures > 0 {
		lines = append(lines, fmt.Sprintf("%d calls of imported functions failed; the last was %s", l.failures, l.last))
	}
	return lines
}

// Close lets the libraries tidy up. No function may be called after it.
func (l *Libraries) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.host != nil {
		l.host.close()
		runtime.UnlockOSThread()
	}
}
