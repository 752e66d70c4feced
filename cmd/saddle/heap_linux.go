package main

import (
	"runtime"
	"syscall"
	"unsafe"
)

// useHugePages asks the kernel to back the heap to come with 2 MiB pages, which many systems do only on request.
// A second processor, if there is one, takes the faults of the first likely bytes before the solve comes to them.
//
// madvise(2) attaches its advice to addresses. So a block of that size is allocated, advised and collected,
// and later allocations reuse its addresses, from the lowest up. Only pages that are touched take memory.
func useHugePages(size, likely int) {
	// A block that the kernel refused would end the process, so it stays well within the machine's memory.
	var system syscall.Sysinfo_t
	if syscall.Sysinfo(&system) != nil {
		return
	}
	size = int(min(uint64(size), uint64(system.Totalram)*uint64(system.Unit)/memoryPerHugeHeap))

	// A refusal of the advice does no harm. A large block starts on a page's boundary, as the call requires.
	block := make([]byte, size)
	_ = syscall.Madvise(block, syscall.MADV_HUGEPAGE)
	start := uintptr(unsafe.Pointer(unsafe.SliceData(block)))
	runtime.GC()
	if runtime.GOMAXPROCS(0) > 1 {
		go populate(start, start+uintptr(min(likely, size)))
	}
}

// populate gives memory to a range of addresses, and changes none of their contents.
// It takes one huge page at a time, since each call holds the lock that mmap(2) needs.
func populate(from, to uintptr) {
	const (
		hugePage      = 2 << 20
		populateWrite = 23 // MADV_POPULATE_WRITE, which kernels before 5.14 refuse
	)
	for ; from < to; from += hugePage {
		if _, _, errno := syscall.Syscall(syscall.SYS_MADVISE, from, min(hugePage, to-from), populateWrite); errno != 0 {
			return
		}
	}
}
