//go:build !static && !android && !ios && (linux || darwin) && (amd64 || arm64)

package amplfunc

import (
	"regexp"
	"runtime"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"
)

// In the AMPL Solver Library's printf, "%.g" asks for as many digits as tell a number from its neighbours.
// In the C library's it asks for one. So each format is respelled on its way to the C library.

// zeroPrecision matches "%%", and a conversion g whose precision is zero, with what precedes and follows that.
var zeroPrecision = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`%%|(%[-+ #*\d]*)\.0*(l?[gG])`) })

// withAllDigits returns a C string in which those conversions have 17 digits, which every float64 reads back from.
func withAllDigits(format *byte) []byte {
	respelled := zeroPrecision().ReplaceAllStringFunc(goString(format), func(conversion string) string {
		if conversion == "%%" {
			return conversion
		}
		return zeroPrecision().ReplaceAllString(conversion, "${1}.17${2}")
	})
	return append([]byte(respelled), 0)
}

// A printer is one of C's functions that end in a format and a va_list, such as vsnprintf.
type printer struct {
	address uintptr
	leading int // is the number of arguments before the format
}

// print calls the function. The words are its arguments, up to the format.
func (p printer) print(words []uintptr, list uintptr) uintptr {
	format := withAllDigits(*(**byte)(unsafe.Pointer(&words[p.leading])))
	var pinner runtime.Pinner // keeps the format where it is while only an integer points to it
	defer pinner.Unpin()
	pinner.Pin(&format[0])
	args := append(words[:p.leading:p.leading], uintptr(unsafe.Pointer(&format[0])), list)
	count, _, _ := purego.SyscallN(p.address, args...)
	return count
}

// listed returns a C function with the printer's own arguments. Every ABI here passes a va_list as one word.
func (p printer) listed() uintptr {
	return purego.NewCallback(func(a, b, c, d uintptr) uintptr {
		words := []uintptr{a, b, c, d}
		return p.print(words, words[p.leading+1])
	})
}
