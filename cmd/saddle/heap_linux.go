package main

import (
	"math/bits"
	"runtime"
	"syscall"
)

// useHugePages asks the kernel to back the next size bytes of the heap with 2 MiB pages, which many
// systems do only on request. The advice belongs to addresses, so it outlives a block that is
// allocated, advised and freed. The block is never touched, and so takes no memory itself.
func useHugePages(size int) {
	const worthwhile = 4 << 20
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_AS, &limit); err == nil {
		size = int(min(uint64(size), limit.Cur/16))
	}
	if size < worthwhile || bits.UintSize < 64 {
		return
	}
	_ = syscall.Madvise(make([]byte, size), syscall.MADV_HUGEPAGE) // it is only advice
	runtime.GC()
}
