package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// Huge pages round each use of memory up, so they cover at most one part in memoryPerHugeHeap of what there is.
const memoryPerHugeHeap = 16

// tuneHeap saves a short solve most of its page faults and its collections, unless GOGC or GOMEMLIMIT
// shows that the user has other wishes. Left alone, such a solve spends much of its time on the first
// touch of each 4 KiB, and on collecting a heap that only grows.
func tuneHeap(args []string) {
	const (
		firstPercent  = 1600 // puts the first collection at 64 MiB
		steadyPercent = 50   // is affordable because the heap has few pointers

		// Huge pages cost one collection, which a smaller heap than this does not repay.
		leastHugeHeap = 4 << 20
		// Advice costs nothing for pages that stay unused, and a small file says little of its factors.
		leastAdvised = 32 << 20
		// The guess is some four times what a solve uses. Past the first collection, it reuses what it has.
		generosity, leastUsed, mostUsed = 4, 6 << 20, 64 << 20
	)
	runtime.MemProfileRate = 0
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	forFiles, forOthers := expectedHeap(args)
	if expected, room := forFiles+forOthers, memoryLimit().Heap()/memoryPerHugeHeap; min(expected, room) >= leastHugeHeap {
		debug.SetGCPercent(-1) // so that the block starts no collection of its own
		useHugePages(min(max(expected, leastAdvised), room), min(leastUsed+forFiles/generosity, mostUsed))
	}
	debug.SetGCPercent(firstPercent)

	// The cleanup runs after the first collection, which finds its object dead.
	runtime.AddCleanup(new([32]byte), func(percent int) { debug.SetGCPercent(percent) }, steadyPercent)
}

// expectedHeap guesses generously at the bytes that a command will use for the files that it names, and for inputs of unknown size.
func expectedHeap(args []string) (forFiles, forOthers int) {
	const (
		perByte  = 128
		unknown  = 256 << 20
		greatest = 1 << 30
	)
	size := int64(0)
	for _, arg := range args {
		if arg == "-" || arg == "demo" || arg == "bench" {
			forOthers = unknown
		}
		for _, path := range [...]string{arg, arg + ".nl"} {
			if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
				size += perByte * min(info.Size(), greatest)
				break
			}
		}
	}
	return int(min(size, greatest)), forOthers
}
