//go:build !linux

package parallel

func yieldToProcesses() {}
