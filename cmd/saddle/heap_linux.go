package main

import (
	"runtime"
	"syscall"
	"unsafe"
)

// useHugePages asks the kernel to back the heap to come with 2 MiB pages, which many systems do only on request.
// If there is a second processor, that has the kernel clear the first of them, up to likely bytes, before they are needed.
//
// madvise(2) attaches its advice to addresses. So a block of that size is allocated, advised and collected,
// and later allocations reuse its addresses, from the lowest up. The block is never touched, and takes no memory itself.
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
// It goes page by page, since each call keeps the process from mapping more.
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
