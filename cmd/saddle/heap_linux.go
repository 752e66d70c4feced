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
	var (
		space  syscall.Rlimit
		system syscall.Sysinfo_t
	)
	if bits.UintSize < 64 || syscall.Getrlimit(syscall.RLIMIT_AS, &space) != nil || syscall.Sysinfo(&system) != nil {
		return
	}
	// A block that the kernel refused would end the process, so it stays well within both limits.
	size = int(min(uint64(size), space.Cur/16, uint64(system.Totalram)*uint64(system.Unit)/8))
	if size < worthwhile {
		return
	}
	_ = syscall.Madvise(make([]byte, size), syscall.MADV_HUGEPAGE) // it is only advice
	runtime.GC()
}
