package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// writeFile writes a file whole or not at all: to a new file beside it, which then takes its name.
// A device or a pipe cannot be replaced, and is written directly.
func writeFile(path string, write func(io.Writer) error) error {
	target := path
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		target = resolved
	}
	mode := fs.FileMode(0o666)
	if info, err := os.Stat(path); err == nil {
		mode = info.Mode()
		if !mode.IsRegular() {
			return cannotWrite(path, fill(path, os.O_WRONLY, 0, write))
		}
	}
	draft := filepath.Join(filepath.Dir(target), fmt.Sprintf(".saddle-%016x.tmp", rand.Uint64()))
	err := fill(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode, write)
	if err == nil {
		err = os.Rename(draft, target)
	}
	if err != nil {
		os.Remove(draft)
	}
	return cannotWrite(path, err)
}

func fill(path string, flags int, mode fs.FileMode, write func(io.Writer) error) error {
	file, err := os.OpenFile(path, flags, mode)
	if err != nil {
		return err
	}
	if err := write(file); err != nil {
		file.Close()
		return err
	}
	return file.Close()
}

// cannotWrite names the file that the user asked for, where err may name its draft.
func cannotWrite(path string, err error) error {
	if err == nil {
		return nil
	}
	if inner := (*fs.PathError)(nil); errors.As(err, &inner) {
		err = inner.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

// checkWritable finds a mistyped output path before the work, or the input file, that it would lose.
func checkWritable(path string, inputs ...string) error {
	if path == "-" {
		return usagef("-o needs the name of a file, for standard output has the report")
	}
	if info, err := os.Stat(path); err == nil {
		if info.IsDir() {
			return fmt.Errorf("cannot write %s: it is a folder", path)
		}
		for _, input := range inputs {
			if other, err := os.Stat(input); err == nil && info.Mode().IsRegular() && os.SameFile(info, other) {
				return usagef("-o would overwrite the input %s", input)
			}
		}
	}
	_, err := os.Stat(filepath.Dir(path))
	return cannotWrite(path, err)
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
