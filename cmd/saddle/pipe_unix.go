//go:build unix

package main

import (
	"os"
	"os/signal"
	"syscall"
)

// outliveClosedPipes turns SIGPIPE into an error of the write, so that "saddle … | head" still writes its files.
// The signal is caught and not ignored, since a child process would inherit the latter.
func outliveClosedPipes() { signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) }
