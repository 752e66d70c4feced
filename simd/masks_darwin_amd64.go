//go:build !noasm

package simd

import "syscall"

func systemKeepsMasks() bool {
	release, err := syscall.Sysctl("kern.osrelease")
	return err == nil && darwinKeepsMasks(release)
}
