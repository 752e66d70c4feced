//go:build !static && !android && !ios && (linux || darwin)

package amplfunc

// variadic returns the C library's own function, in which "%.g" has one digit.
func (printer) variadic(own uintptr) uintptr { return own }
