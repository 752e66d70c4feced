//go:build !static && !android && !ios && (linux || darwin) && (amd64 || arm64)

package amplfunc

import (
	"runtime"
	"slices"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"
)

// exports is AmplExports of funcadd.h: the services that a solver offers to a library.
type exports struct {
	stderr, addFunc            uintptr
	date                       int64
	fprintf, printf, sprintf   uintptr
	vfprintf, vsprintf, strtod uintptr
	crypto, _                  uintptr
	atExit, atReset            uintptr
	tempMem                    uintptr
	addTableHandler, _         uintptr
	qsortv, stdin, stdout      uintptr
	stdio                      [31]uintptr
	_, getenv                  uintptr
	breakFunc, _               uintptr
	snprintf, vsnprintf        uintptr
	addRand, addRandInit       uintptr
}

// stdio names the C library's own functions that fill the field of that name, in order.
const stdio = `clearerr fclose fdopen feof ferror fflush fgetc fgets fileno fopen fputc fputs fread freopen fscanf fseek
	ftell fwrite pclose perror popen puts rewind scanf setbuf setvbuf sscanf tempnam tmpfile tmpnam ungetc`

// interfaceDate tells libraries that exports has every field up to addRandInit.
const interfaceDate = 20120830

func newHost() (*host, error) {
	// Libraries are often linked without -lm, since every AMPL solver has loaded it. Where
	// there is no such file, its functions are in the C library, so a failure does no harm.
	purego.Dlopen("libm.so.6", purego.RTLD_NOW|purego.RTLD_GLOBAL)

	var missing error
	symbol := func(name string) uintptr {
		address, err := purego.Dlsym(purego.RTLD_DEFAULT, name)
		if err != nil {
			missing = err
		}
		return address
	}
	stream := func(name string) uintptr {
		if runtime.GOOS == "darwin" {
			name = "__" + name + "p"
		}
		address := symbol(name)
		if address == 0 {
			return 0
		}
		return **(**uintptr)(unsafe.Pointer(&address))
	}

	h := &host{functions: map[string]function{}, malloc: symbol("malloc"), free: symbol("free"), flush: symbol("fflush")}
	nothing := purego.NewCallback(func() uintptr { return 0 })
	h.exports = exports{
		date: interfaceDate, stdin: stream("stdin"), stdout: stream("stdout"), stderr: stream("stderr"), getenv: symbol("getenv"),
		crypto: nothing, addTableHandler: nothing, breakFunc: nothing,
		addFunc: purego.NewCallback(h.add),
		tempMem: purego.NewCallback(h.allocate),
		qsortv:  purego.NewCallback(sortWith),
		atExit:  purego.NewCallback(func(_, f, argument uintptr) { h.atExit = append(h.atExit, hook{f, argument}) }),
		atReset: purego.NewCallback(func(_, f, argument uintptr) { h.atReset = append(h.atReset, hook{f, argument}) }),
		addRand: purego.NewCallback(func(name *byte) { h.add(name, 0, isRandom, 0, 0) }),
		// No random function is ever called, but a library may set up more than those when it gets a seed.
		addRandInit: purego.NewCallback(func(_, setSeed, argument uintptr) { purego.SyscallN(setSeed, argument, 1) }),
	}
	e := &h.exports
	for k, name := range strings.Fields(stdio) {
		e.stdio[k] = symbol(name)
	}
	toFile, toString, toBounded := printer{symbol("vfprintf"), 1}, printer{symbol("vsprintf"), 1}, printer{symbol("vsnprintf"), 2}
	e.printf = printer{symbol("vprintf"), 0}.variadic(symbol("printf"))
	e.fprintf, e.vfprintf = toFile.variadic(symbol("fprintf")), toFile.listed()
	e.sprintf, e.vsprintf = toString.variadic(symbol("sprintf")), toString.listed()
	e.snprintf, e.vsnprintf = toBounded.variadic(symbol("snprintf")), toBounded.listed()
	e.strtod = symbol("strtod")
	if missing != nil {
		return nil, missing
	}
	return h, nil
}

func (h *host) add(name *byte, address uintptr, kind, arity int32, info uintptr) {
	key := goString(name)
	if _, taken := h.functions[key]; !taken {
		h.functions[key] = function{address, info, kind, int(arity)}
	}
}

func (h *host) allocate(_, size uintptr) uintptr {
	block, _, _ := purego.SyscallN(h.malloc, size)
	h.temporary = append(h.temporary, block)
	return block
}

// sortWith is qsort with a third argument for the comparison. The C libraries disagree on their own.
func sortWith(base *byte, count, size int, compare, argument uintptr) {
	if count*size == 0 {
		return
	}
	data := unsafe.Slice(base, count*size)
	items := slices.Collect(slices.Chunk(data, size))
	slices.SortStableFunc(items, func(a, b []byte) int {
		order, _, _ := purego.SyscallN(compare, uintptr(unsafe.Pointer(&a[0])), uintptr(unsafe.Pointer(&b[0])), argument)
		return int(int32(order))
	})
	copy(data, slices.Concat(items...))
}
