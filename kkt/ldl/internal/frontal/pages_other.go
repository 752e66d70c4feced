//go:build !linux

package frontal

func preferHugePages[T any]([]T) {}
