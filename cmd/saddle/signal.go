package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// One request to stop may come as several signals: timeout(1) sends one to the process and one to its group.
// A Ctrl-C counts as a second request only if it comes this long after the first.
const repeatDelay = time.Second

// catchSignals returns a context that ends at Ctrl-C or SIGTERM, and a function that reports whether Ctrl-C came.
// A second Ctrl-C ends the process at once. If the parent has turned Ctrl-C off, as a shell does for a job in
// the background, it stays off.
func catchSignals() (ctx context.Context, sawCtrlC func() bool) {
	keyboard := context.Background()
	if !signal.Ignored(os.Interrupt) {
		var release func()
		keyboard, release = signal.NotifyContext(keyboard, os.Interrupt)
		context.AfterFunc(keyboard, func() { time.AfterFunc(repeatDelay, release) })
	}
	ctx, _ = signal.NotifyContext(keyboard, syscall.SIGTERM) // it is caught for the life of the process
	return ctx, func() bool { return keyboard.Err() != nil }
}

// dieOfCtrlC ends the process by the signal itself, since a shell leaves a loop only for a child that ends so.
// It returns on a system where a process cannot send itself that signal.
func dieOfCtrlC() {
	signal.Reset(os.Interrupt)
	self, err := os.FindProcess(os.Getpid())
	if err == nil && self.Signal(os.Interrupt) == nil {
		time.Sleep(repeatDelay) // the signal may go to another thread, and take a moment
	}
}
