//go:build !static && !android && !ios && (linux || darwin) && (amd64 || arm64)

package amplfunc

import (
	"fmt"
	"slices"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/saddle/saddle/nlp/ampl"
)

// Supported reports whether this build can load libraries.
const Supported = true

// A host is the solver as libraries see it. They keep pointers into it, which is safe because
// Go's heap does not move, and because its callbacks keep it alive for as long as the process runs.
type host struct {
	exports   exports
	functions map[string]function

	malloc, free, flush uintptr
	temporary           []uintptr // memory that lasts until the current call returns
	atReset, atExit     []hook
}

// A hook is a C function of one pointer, and that pointer.
type hook struct{ address, argument uintptr }

func (h *host) load(path string) error {
	library, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return err
	}
	opened.Lock()
	opened.handles = append(opened.handles, library)
	opened.Unlock()
	for _, name := range [...]string{"funcadd_ASL", "funcadd"} {
		if funcadd, err := purego.Dlsym(library, name); err == nil {
			purego.SyscallN(funcadd, uintptr(unsafe.Pointer(&h.exports)))
			return nil
		}
	}
	return fmt.Errorf("%s has no funcadd_ASL, so it is no library of imported functions", path)
}

func (h *host) close() {
	for _, hook := range slices.Backward(slices.Concat(h.atExit, h.atReset)) {
		purego.SyscallN(hook.address, hook.argument)
	}
	h.atExit, h.atReset = nil, nil
	purego.SyscallN(h.flush, 0) // Go's exit leaves C's buffers unwritten
}

// opened mirrors the dynamic loader, whose state is global to the process. It holds the handle of each library.
var opened struct {
	sync.Mutex
	handles []uintptr
}

// exitThroughC ends the process as a C program would, if any library was loaded. A build without cgo does not
// start as a C program, so C's exit runs only what libraries have registered, and their destructors need dlclose.
func exitThroughC(code int) {
	opened.Lock()
	defer opened.Unlock()
	if len(opened.handles) == 0 {
		return
	}
	for _, handle := range slices.Backward(opened.handles) {
		purego.Dlclose(handle)
	}
	if exit, err := purego.Dlsym(purego.RTLD_DEFAULT, "exit"); err == nil {
		purego.SyscallN(exit, uintptr(code))
	}
}

// arglist is the struct of that name in funcadd.h.
type arglist struct {
	n, nr           int32
	at              *int32 // for each argument its index in ra, or −1 − its index in sa
	ra              *float64
	sa              **byte
	derivs, hes     *float64
	dig             *bool // for each number, whether its derivatives go unused
	funcinfo        uintptr
	ae              *exports
	_, _            uintptr
	errmsg          *byte
	_, _            uintptr
	nin, _, nsin, _ int32
}

func (h *host) bind(f function, args []ampl.Argument) rawCall {
	var (
		at       []int32
		texts    []*byte
		constant []bool
	)
	for _, a := range args {
		if a.String {
			texts = append(texts, unsafe.SliceData(append([]byte(a.Text), 0)))
			at = append(at, -int32(len(texts)))
		} else {
			at, constant = append(at, int32(len(constant))), append(constant, a.Constant)
		}
	}
	numbers := make([]float64, len(constant)) // a copy, for some functions write to their arguments
	list := &arglist{
		n: int32(len(args)), nr: int32(len(numbers)), nin: int32(len(args)), nsin: int32(len(texts)), funcinfo: f.info, ae: &h.exports,
		at: unsafe.SliceData(at), ra: unsafe.SliceData(numbers), sa: unsafe.SliceData(texts),
	}
	if slices.Contains(constant, true) {
		list.dig = &constant[0]
	}
	var code func(*arglist) float64
	purego.RegisterFunc(&code, f.address)

	return func(gradient, hessian, x []float64) (float64, string, bool) {
		copy(numbers, x)
		list.derivs, list.hes, list.errmsg = unsafe.SliceData(gradient), unsafe.SliceData(hessian), nil
		value := code(list)
		message, failed := goString(list.errmsg), list.errmsg != nil
		list.errmsg = nil // it may point into what is freed next
		for _, block := range h.temporary {
			purego.SyscallN(h.free, block)
		}
		h.temporary = h.temporary[:0]
		return value, message, failed
	}
}

// goString copies a C string. Nil is empty.
func goString(s *byte) string {
	n := 0
	for s != nil && *(*byte)(unsafe.Add(unsafe.Pointer(s), n)) != 0 {
		n++
	}
	return string(unsafe.Slice(s, n))
}
