package main

import (
	"math/bits"
	"runtime"
	"runtime/debug"
	"syscall"
)

// useHugePages asks the kernel to back the next size bytes of the heap with 2 MiB pages, which many
// systems do only on request. The advice belongs to addresses, so it outlives a block that is
// allocated, advised and freed. The block is never touched, and so takes no memory itself.
func useHugePages(size int) {
	const worthwhile = 4 << 20
	var system syscall.Sysinfo_t
	if bits.UintSize < 64 || syscall.Sysinfo(&system) != nil {
		return
	}
	// A block that the kernel refused would end the process, so it stays well within the machine's
	// memory, and within the room that ulimit leaves, which package memory has told the collector.
	size = int(min(uint64(size), uint64(debug.SetMemoryLimit(-1))/8, uint64(system.Totalram)*uint64(system.Unit)/8))
	if size < worthwhile {
		return
	}
	_ = syscall.Madvise(make([]byte, size), syscall.MADV_HUGEPAGE) // it is only advice
	runtime.GC()
}
