package frontal

import (
	"os"
	"syscall"
	"unsafe"
)

// preferHugePages asks for 2 MB pages under a large new chunk. First touching
// it page by page can take several times as long as the factorization.
func preferHugePages[T any](chunk []T) {
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(&chunk[0])), uintptr(len(chunk))*unsafe.Sizeof(chunk[0]))
	if len(bytes) >= 4<<20 {
		skip := -uintptr(unsafe.Pointer(&bytes[0])) % uintptr(os.Getpagesize())
		_ = syscall.Madvise(bytes[skip:], syscall.MADV_HUGEPAGE) // only advice
	}
}
