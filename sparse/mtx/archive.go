package mtx

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"

	"github.com/saddle/saddle/internal/textio"
	"github.com/saddle/saddle/sparse"
)

// An archive may unpack to bytesPerEntry for each entry that MaxEntries allows, and spareBytes more.
const (
	maxMembers    = 10_000
	bytesPerEntry = 64
	spareBytes    = 1 << 20
)

// parseArchive reads the matrix of a tar archive, in one pass. The SuiteSparse collection keeps it in
// NAME/NAME.mtx or NAME/NAME.rb, and its right-hand sides in NAME/NAME_b.mtx. An archive of another
// layout must hold one matrix, and may hold one more whose name ends in _b.
func parseArchive(r io.Reader, s Settings, want goal) (*file, error) {
	var matrix, rhs choice
	err := eachMember(r, &s, func(name string, content io.Reader) {
		stem, format := textio.SplitName(name)
		if format != textio.MatrixMarket && format != textio.RutherfordBoeing {
			return
		}
		c, want := &matrix, want
		folder := path.Base(path.Dir(name))
		if owner, ok := strings.CutSuffix(stem, "_b"); ok && stem != folder {
			if want != aSystem {
				return
			}
			c, want, stem = &rhs, aDenseMatrix, owner
		}
		if c.prefers(name, stem == folder) {
			member := s
			member.File = s.File + "(" + name + ")"
			format, content := textio.Sniff(content)
			c.file, c.err = parseText(content, format, member, want)
			c.stem = stem
		}
	})
	switch {
	case err != nil:
		return nil, err
	case len(matrix.names) == 0:
		return nil, s.archiveError(ErrFormat, "the archive has no .mtx or .rb file")
	case len(matrix.names) > 1:
		return nil, s.archiveError(ErrFormat, "the archive has several matrices, such as %q and %q; unpack the one that you want", matrix.names[0], matrix.names[1])
	case matrix.err != nil || len(rhs.names) == 0 || matrix.canonical && rhs.stem != matrix.stem:
		return matrix.file, matrix.err
	case len(rhs.names) > 1:
		return nil, s.archiveError(ErrFormat, "the archive has several right-hand sides, such as %q and %q", rhs.names[0], rhs.names[1])
	}
	matrix.file.rhs = rhs.file
	return matrix.file, rhs.err
}

// A choice is the best member so far for some purpose.
type choice struct {
	names     []string // of all that are as good
	canonical bool     // it is named after its folder
	stem      string
	file      *file
	err       error
}

// prefers notes a member, and reports whether it is better than every earlier one.
func (c *choice) prefers(name string, canonical bool) bool {
	if canonical && !c.canonical {
		c.names, c.canonical = nil, true
	}
	if canonical != c.canonical {
		return false
	}
	c.names = append(c.names, name)
	return len(c.names) == 1
}

// eachMember visits the regular files of an archive, and reads on to its end, where gzip has its checksum.
func eachMember(r io.Reader, s *Settings, visit func(name string, content io.Reader)) error {
	source, err := textio.Unzip(r)
	if err != nil {
		return s.archiveError(kindOf(err), "%v", err)
	}
	limit := bytesPerEntry*int64(s.MaxEntries) + spareBytes
	limited := &io.LimitedReader{R: source, N: limit + 1}
	archive, declared := tar.NewReader(limited), int64(0)
	for members := 0; ; members++ {
		member, err := archive.Next()
		if err == io.EOF {
			_, err = io.Copy(io.Discard, limited)
		} else if err == nil {
			declared += min(member.Size, limit+1)
		}
		switch {
		case limited.N == 0 || declared > limit:
			return s.archiveError(sparse.ErrTooLarge, "the archive unpacks to more than %d bytes, which is the limit for MaxEntries = %d", limit, s.MaxEntries)
		case errors.Is(err, tar.ErrHeader), errors.Is(err, tar.ErrFieldTooLong), err == io.ErrUnexpectedEOF:
			return s.archiveError(ErrFormat, "the archive is damaged or cut short")
		case err != nil:
			return s.archiveError(kindOf(err), "%v", err)
		case member == nil:
			return nil
		case members == maxMembers:
			return s.archiveError(sparse.ErrTooLarge, "the archive has more than %d members", maxMembers)
		case member.Typeflag == tar.TypeReg:
			visit(printable(member.Name), archive)
		}
	}
}

// printable makes a member's name safe for messages.
func printable(name string) string {
	quoted := strconv.Quote(name)
	return quoted[1 : len(quoted)-1]
}

func (s *Settings) archiveError(kind error, format string, args ...any) error {
	return &Error{File: s.File, Cause: fmt.Sprintf(format, args...), Err: kind}
}
