//go:build !static && !android && !ios && (linux || darwin)

package amplfunc

import (
	"math"
	"reflect"
	"runtime"
	"slices"
	"unsafe"

	"github.com/ebitengine/purego"
)

// A call passes its first integers and floats in so many registers, and the other arguments on the stack.
// A callback cannot know how many those are, so it takes about as many words as purego allows.
const integerRegisters, floatRegisters, stackWords = 6, 8, 48

// A vaList is the va_list of the System V ABI for AMD64 (section 3.5.7), followed by the arguments that it points to.
type vaList struct {
	integerOffset, floatOffset uint32 // are those of the next arguments among the registers
	overflow, registers        unsafe.Pointer

	integers [integerRegisters]uintptr
	floats   [floatRegisters][2]uint64
	stack    [stackWords]uintptr
}

// variadic returns a C function that takes the printer's va_list as "...". The C library's own is not needed here.
func (p printer) variadic(uintptr) uintptr {
	word, float := []reflect.Type{reflect.TypeFor[uintptr]()}, []reflect.Type{reflect.TypeFor[float64]()}
	parameters := slices.Concat(slices.Repeat(word, integerRegisters), slices.Repeat(float, floatRegisters), slices.Repeat(word, stackWords))
	function := reflect.MakeFunc(reflect.FuncOf(parameters, word, false), func(args []reflect.Value) []reflect.Value {
		list := newVAList(args, p.leading+1)
		var pinner runtime.Pinner
		defer pinner.Unpin()
		pinner.Pin(list)
		return []reflect.Value{reflect.ValueOf(p.print(list.integers[:], uintptr(unsafe.Pointer(list))))}
	})
	return purego.NewCallback(function.Interface())
}

// newVAList returns a list of the arguments that follow some named integers.
func newVAList(args []reflect.Value, named int) *vaList {
	const wordSize = 8
	list := &vaList{integerOffset: uint32(named * wordSize), floatOffset: integerRegisters * wordSize}
	list.overflow, list.registers = unsafe.Pointer(&list.stack), unsafe.Pointer(&list.integers)
	for k := range list.integers {
		list.integers[k] = uintptr(args[k].Uint())
	}
	for k := range list.floats {
		list.floats[k][0] = math.Float64bits(args[integerRegisters+k].Float())
	}
	for k := range list.stack {
		list.stack[k] = uintptr(args[integerRegisters+floatRegisters+k].Uint())
	}
	return list
}
