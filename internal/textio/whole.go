package textio

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"io/fs"
	"math"
)

// ReadAll returns the bytes of r, decompressed if they are in gzip format. It gives up with
// [ErrTooLarge] once there are more than limit of them, without holding what gzip would give.
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	limit = min(limit, math.MaxInt-1)
	data, err := readRaw(r, limit)
	switch {
	case err != nil:
		return nil, err
	case bytes.HasPrefix(data, []byte(gzipMagic)):
		return inflate(data, limit)
	}
	if _, err := decompress(bytes.NewReader(data)); err != nil { // another kind of container
		return nil, err
	}
	return data, nil
}

func tooLarge(limit int64) error { return fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, limit) }

// readRaw returns the bytes of r as they are.
func readRaw(r io.Reader, limit int64) ([]byte, error) {
	size := fileSize(r)
	if size > limit {
		return nil, tooLarge(limit)
	}
	// A plain file fits in the first chunk. A doubling buffer would take four times the limit to refuse one that grows.
	const minChunk, maxChunk = 1 << 16, 1 << 24
	var chunks [][]byte
	for total, next := int64(0), size+1; total <= limit; next = min(max(total, minChunk), maxChunk) {
		chunk := make([]byte, min(next, limit+1-total))
		n, err := fill(r, chunk)
		chunks, total = append(chunks, chunk[:n]), total+int64(n)
		switch {
		case err == nil || total > limit:
		case err != io.EOF:
			return nil, err
		case len(chunks) == 1:
			return chunks[0], nil
		default:
			return bytes.Join(chunks, nil), nil
		}
	}
	return nil, tooLarge(limit)
}

// inflate undoes gzip into a buffer of the right size. The last four bytes of a sound file give
// that size, modulo 2³². They are believed only if it is small: otherwise a first pass counts.
func inflate(packed []byte, limit int64) ([]byte, error) {
	const (
		maxBelieved  = 1 << 25
		maxExpansion = 1032 // of the deflate format
	)
	var size int64
	if len(packed) >= 4 {
		size = int64(binary.LittleEndian.Uint32(packed[len(packed)-4:]))
	}
	if size > min(limit, maxBelieved, maxExpansion*int64(len(packed))) {
		size = 0
	}
	for {
		source, err := decompress(bytes.NewReader(packed))
		if err != nil {
			return nil, err
		}
		data := make([]byte, size+1)
		n, err := fill(source, data)
		if int64(n) <= size && err == io.EOF {
			return data[:n], nil
		}
		var more int64
		if err == nil {
			more, err = io.Copy(io.Discard, io.LimitReader(source, limit+1-int64(n)))
		}
		if err != nil && err != io.EOF {
			return nil, err
		}
		size = int64(n) + more
		if size > limit {
			return nil, tooLarge(limit)
		}
	}
}

// fill is io.ReadFull, but leaves the reader's own errors as they are.
func fill(r io.Reader, p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var more int
		more, err = r.Read(p[n:])
		n += more
	}
	return n, err
}

// fileSize returns the size of r if it is a regular file, and zero if not.
func fileSize(r io.Reader) int64 {
	if file, ok := r.(fs.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return info.Size()
		}
	}
	return 0
}
