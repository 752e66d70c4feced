package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// Most of a short solve can go to the first touch of its memory, one page fault for each 4 KiB,
// and to collecting a heap that only grows. tuneHeap avoids both, unless GOGC or GOMEMLIMIT
// shows that the user has other wishes.
func tuneHeap(args []string) {
	const (
		firstPercent  = 1600 // puts the first collection at 64 MiB
		steadyPercent = 50   // the heap has few pointers, so collecting often costs little
	)
	runtime.MemProfileRate = 0
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	debug.SetGCPercent(firstPercent)
	useHugePages(expectedHeap(args))

	// The cleanup runs after the first collection, which finds its object dead.
	runtime.AddCleanup(new([32]byte), func(percent int) { debug.SetGCPercent(percent) }, steadyPercent)
}

// expectedHeap guesses generously at the bytes that a command will use, from the files that it names.
func expectedHeap(args []string) int {
	const (
		perByte  = 128
		unknown  = 256 << 20
		greatest = 1 << 30
	)
	size := int64(0)
	for _, arg := range args {
		if arg == "-" || arg == "demo" || arg == "bench" {
			size += unknown
		}
		for _, path := range [...]string{arg, arg + ".nl"} {
			if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
				size += perByte * min(info.Size(), greatest)
				break
			}
		}
	}
	return int(min(size, greatest))
}
