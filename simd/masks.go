package simd

import "fmt"

// darwinKeepsMasks reports whether a release of Darwin restores AVX-512's mask registers after a signal.
// Before 21.3, which is macOS 12.2, it can lose them, and Go preempts goroutines by signals.
func darwinKeepsMasks(release string) bool {
	var major, minor int
	_, err := fmt.Sscanf(release, "%d.%d", &major, &minor)
	return err == nil && (major > 21 || major == 21 && minor >= 3)
}
