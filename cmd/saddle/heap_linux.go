package main

import (
	"runtime"
	"syscall"
)

// useHugePages asks the kernel to back the heap to come with 2 MiB pages, which many systems do only on request.
//
// madvise(2) attaches its advice to addresses. So a block of that size is allocated, advised and collected,
// and later allocations reuse its addresses. The block is never touched, and takes no memory itself.
func useHugePages(size int) {
	// A block that the kernel refused would end the process, so it stays well within the machine's memory.
	var system syscall.Sysinfo_t
	if syscall.Sysinfo(&system) != nil {
		return
	}
	size = int(min(uint64(size), uint64(system.Totalram)*uint64(system.Unit)/memoryPerHugeHeap))

	// A refusal of the advice does no harm. A large block starts on a page's boundary, as the call requires.
	_ = syscall.Madvise(make([]byte, size), syscall.MADV_HUGEPAGE)
	runtime.GC()
}
