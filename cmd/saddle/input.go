package main

import (
	"context"
	"os"
)

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// interruptible gives up on a read when ctx ends, for one from a terminal or a pipe may never return.
func interruptible[T any](ctx context.Context, read func() (T, error)) (T, error) {
	var (
		value, none T
		done        = make(chan error, 1)
	)
	go func() {
		var err error
		value, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}
