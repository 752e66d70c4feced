//go:build !linux

package memory

// Supervise returns [Alone].
func Supervise() (role Role, code int, err error) { return Alone, 0, nil }

// Watch returns at once.
func Watch(func(error)) {}
