//go:build !linux

package memory

// Find returns no limit.
func Find() Limit { return Limit{} }
