package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// A signalContext ends at the first interrupt or SIGTERM.
//
// Catching signals starts two threads, which takes as long as reading a model of some size. So that
// goes on in the background, and only a caller who is about to wait for the context waits for it.
type signalContext struct {
	context.Context
	catching chan struct{}
}

// newSignalContext catches just one signal if once is set, so that a second ends the process.
func newSignalContext(once bool) signalContext {
	ctx, cancel := context.WithCancel(context.Background())
	c := signalContext{ctx, make(chan struct{})}
	go func() {
		signals := make(chan os.Signal, 1)
		signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
		close(c.catching)
		<-signals
		cancel()
		if once {
			signal.Stop(signals)
		}
	}()
	return c
}

func (c signalContext) Done() <-chan struct{} {
	<-c.catching
	return c.Context.Done()
}
