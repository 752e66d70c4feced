package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

// newFileMode is the mode of a new file, before the umask.
const newFileMode = 0o666

// writeFile writes a file whole or not at all: to a draft beside it, which then takes its name and its mode.
// What cannot be replaced in that way is written in place: a stream, a link to a file that does not exist yet,
// a file in a folder that is closed to the user, or one that is mounted on its own.
func writeFile(path string, write func(io.Writer) error) error {
	if !isStream(path) && !isDanglingLink(path) {
		replaced, err := replace(path, write)
		if replaced || err != nil {
			return cannotWrite(path, err)
		}
	}
	file, err := openInPlace(path, os.O_TRUNC)
	if err == nil {
		err = cmp.Or(write(file), file.Close())
	}
	return cannotWrite(path, err)
}

// replace writes a draft and renames it to path. It returns false and no error if the folder does not allow that.
func replace(path string, write func(io.Writer) error) (replaced bool, err error) {
	draft, target, err := createDraft(path)
	if errors.Is(err, fs.ErrPermission) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	defer os.Remove(draft.Name())
	if old, err := os.Stat(target); err == nil {
		draft.Chmod(old.Mode()) // some file systems have no modes, which must not lose the solution
	}
	if err := cmp.Or(write(draft), draft.Close()); err != nil {
		return false, err
	}
	return os.Rename(draft.Name(), target) == nil, nil
}

// createDraft makes a new file in the folder of the target, which is the file that path leads to.
func createDraft(path string) (draft *os.File, target string, err error) {
	target = path
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		target = resolved
	}
	name := filepath.Join(filepath.Dir(target), fmt.Sprintf(".saddle-%016x.tmp", rand.Uint64()))
	draft, err = os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, newFileMode)
	return draft, target, err
}

// openInPlace opens a file with os.O_TRUNC or os.O_APPEND. A stream is only ever added to.
func openInPlace(path string, how int) (io.WriteCloser, error) {
	if own := standardStream(path); own != nil {
		return leftOpen{own}, nil // a second descriptor would have an offset of its own, and write over the log
	}
	if isStream(path) {
		how = os.O_APPEND
	}
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|how, newFileMode)
}

type leftOpen struct{ io.Writer }

func (leftOpen) Close() error { return nil }

// standardStream returns standard output or standard error if path leads to the same file, and otherwise nil.
func standardStream(path string) *os.File {
	info, err := os.Stat(path)
	if err != nil {
		return nil
	}
	for _, stream := range [...]*os.File{os.Stdout, os.Stderr} {
		if own, err := stream.Stat(); err == nil && os.SameFile(info, own) {
			return stream
		}
	}
	return nil
}

// isStream reports whether path is a device, a pipe, or a file that the shell has opened for the command.
func isStream(path string) bool {
	info, err := os.Stat(path)
	if err != nil {
		return false
	}
	isDescriptor := strings.HasPrefix(path, "/dev/fd/") || strings.HasPrefix(path, "/proc/self/fd/")
	return !info.Mode().IsRegular() || isDescriptor || standardStream(path) != nil
}

func isDanglingLink(path string) bool {
	_, err := os.Lstat(path)
	return err == nil && !exists(path)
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

// outputFlag defines the flag -o.
func outputFlag(flags *flag.FlagSet, path *string, help string) {
	flags.Func("o", help, func(name string) error {
		if name == "-" {
			return errors.New("it needs the name of a file, for standard output has the report")
		}
		*path = name
		return nil
	})
}

// reserveOutput refuses, before any work, an output that cannot be written or that is one of the inputs.
// From then on a closed pipe no longer ends the process, which has a file to write.
func reserveOutput(path string, inputs ...string) error {
	for _, input := range inputs {
		if sameFile(path, input) {
			return usagef("writing %s would overwrite the input %s", path, input)
		}
	}
	outliveClosedPipes()
	return cannotWrite(path, probe(path))
}

// probe returns the error that writing to path would meet, and changes nothing.
func probe(path string) error {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		draft, _, err := createDraft(path)
		if err != nil {
			return err
		}
		return cmp.Or(draft.Close(), os.Remove(draft.Name()))
	case err != nil:
		return err
	case info.IsDir():
		return errors.New("it is a folder")
	case isStream(path): // to open and close a named pipe would end its reader
		return nil
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return file.Close()
}

// sameFile reports whether two paths lead to one regular file.
func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && first.Mode().IsRegular() && os.SameFile(first, second)
}

// samePlace reports whether the second of two outputs would replace the first. Neither need exist yet.
func samePlace(a, b string) bool {
	first, errFirst := filepath.Abs(a)
	second, errSecond := filepath.Abs(b)
	return !isStream(a) && (sameFile(a, b) || errFirst == nil && errSecond == nil && first == second)
}
