//go:build (amd64 || arm64) && !race

package main

import (
	"runtime/debug"
	"slices"
	"syscall"
	"unsafe"
)

const (
	mebibyte = 1 << 20
	hugePage = 2 * mebibyte
)

// advise ignores a refusal, which does no harm.
func advise(address, size, advice uintptr) {
	syscall.Syscall(syscall.SYS_MADVISE, address, size, advice)
}

// useHugePages asks the kernel to back the heap to come with 2 MiB pages, which many systems do only on
// request. The advice belongs to addresses, so it outlives a block that is allocated, advised and freed.
// That block is a goroutine's stack, the one kind that the runtime frees without a collection,
// which would take as long as a small solve. It is never touched, and so takes no memory itself.
func useHugePages(size int) {
	const collapse = 25 // MADV_COLLAPSE, from Linux 6.1 on
	var system syscall.Sysinfo_t
	if size == 0 || syscall.Sysinfo(&system) != nil {
		return
	}
	// A block that the kernel refused would end the process, so they stay well within the machine's
	// memory, and within the room that ulimit leaves, which package memory has told the collector.
	room := min(uint64(debug.SetMemoryLimit(-1))/16, system.Totalram*uint64(system.Unit)/16)
	if room < uint64(stacks[0].size) {
		return
	}
	first := adviseStacks(uintptr(min(uint64(size), room)))
	advise(first, hugePage, collapse) // the heap so far has small pages
}

// adviseStacks advises at least size bytes and less than twice that, and returns the first huge page.
func adviseStacks(size uintptr) uintptr {
	s := stacks[len(stacks)-1]
	if k := slices.IndexFunc(stacks, func(s stack) bool { return s.size >= size }); k >= 0 {
		s = stacks[k]
	}
	done := make(chan uintptr)
	go func() {
		first := (s.grow() - s.size) &^ (hugePage - 1)
		advise(first, s.size, syscall.MADV_HUGEPAGE)
		if size > s.size {
			adviseStacks(size - s.size)
		}
		done <- first
	}()
	return <-done
}

// A stack is a way to grow one to a size. That is a power of two, so a frame of three quarters of it will do.
type stack struct {
	size uintptr
	grow func() (top uintptr)
}

var stacks = []stack{
	{16 * mebibyte, func() uintptr { return growStack[[12 * mebibyte]byte](nil) }},
	{32 * mebibyte, func() uintptr { return growStack[[24 * mebibyte]byte](nil) }},
	{64 * mebibyte, func() uintptr { return growStack[[48 * mebibyte]byte](nil) }},
	{128 * mebibyte, func() uintptr { return growStack[[96 * mebibyte]byte](nil) }},
	{256 * mebibyte, func() uintptr { return growStack[[192 * mebibyte]byte](nil) }},
}

// growStack has room in its frame for the result of a call that it never makes. It returns an address near the stack's top.
//
//go:noinline
func growStack[Frame any](never func() Frame) (top uintptr) {
	if never != nil {
		never()
	}
	return uintptr(unsafe.Pointer(&never))
}
