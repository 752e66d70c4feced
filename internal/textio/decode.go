package textio

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

// Errors about the input itself wrap one of these.
var (
	ErrTooLarge = errors.New("input is too large")
	ErrEncoding = errors.New("unreadable encoding")
)

// headSize is enough of a file's start to tell its kind.
const headSize = 4096

const gzipMagic = "\x1f\x8b"

// Decode returns text in UTF-8, with no byte-order mark and with "\n" for every
// line end. It may overwrite data.
func Decode(data []byte) ([]byte, error) {
	order, mark, err := encoding(data)
	if err != nil {
		return nil, err
	}
	data = data[mark:]
	if order != nil {
		data, err = io.ReadAll(&utf16Reader{bufio.NewReader(bytes.NewReader(data)), order})
		if err != nil {
			return nil, err
		}
	}
	return unixLines(data), nil
}

// Unzip returns the bytes of r, decompressed if they are in gzip format.
func Unzip(r io.Reader) (*bufio.Reader, error) {
	source := bufio.NewReaderSize(r, headSize)
	head, err := peek(source)
	if err != nil || !bytes.HasPrefix(head, []byte(gzipMagic)) {
		return source, err
	}
	unzipped, err := gzip.NewReader(source)
	if err != nil {
		return nil, gzipError(err)
	}
	return bufio.NewReaderSize(gzipReader{unzipped}, headSize), nil
}

// decompress undoes gzip, and names the containers that it cannot open.
func decompress(r io.Reader) (*bufio.Reader, error) {
	source, err := Unzip(r)
	if err != nil {
		return nil, err
	}
	head, err := peek(source)
	if err != nil {
		return nil, err
	}
	if name := container(head); name != "" {
		return nil, fmt.Errorf("%w: the file is packed with %s; unpack it first", ErrEncoding, name)
	}
	return source, nil
}

func container(head []byte) (name string) {
	if Tar.hasMagic(head) {
		return "tar"
	}
	for _, kind := range [...]struct{ magic, name string }{
		{gzipMagic, "gzip inside gzip"}, {"PK\x03\x04", "zip (as an .npz file is)"}, {"BZh", "bzip2"},
		{"\xfd7zXZ", "xz"}, {"\x28\xb5\x2f\xfd", "zstd"}, {"\x1f\x9d", "compress"},
	} {
		if bytes.HasPrefix(head, []byte(kind.magic)) {
			return kind.name
		}
	}
	return ""
}

func peek(r *bufio.Reader) ([]byte, error) {
	head, err := r.Peek(headSize)
	if err == io.EOF {
		err = nil
	}
	return head, err
}

// gzipReader says where its errors come from, since "unexpected EOF" alone does not.
type gzipReader struct{ io.Reader }

func (r gzipReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil && err != io.EOF {
		err = gzipError(err)
	}
	return n, err
}

func gzipError(err error) error {
	return fmt.Errorf("%w: the gzip data is damaged or cut short: %w", ErrEncoding, err)
}

// encoding returns the byte order of UTF-16 text, or nil for UTF-8, and the length
// of the byte-order mark. Without a mark, UTF-16 shows in the zero bytes of its ASCII.
func encoding(head []byte) (order binary.ByteOrder, mark int, err error) {
	has := func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) }
	switch {
	case has("\xef\xbb\xbf"):
		for mark = 3; bytes.HasPrefix(head[mark:], head[:3]); mark += 3 { // some editors add a second one
		}
		return nil, mark, nil
	case has("\xff\xfe\x00\x00"), has("\x00\x00\xfe\xff"):
		return nil, 0, fmt.Errorf("%w: the text is UTF-32; save it as UTF-8", ErrEncoding)
	case has("\xff\xfe"):
		return binary.LittleEndian, 2, nil
	case has("\xfe\xff"):
		return binary.BigEndian, 2, nil
	case len(head) >= 2 && head[0] != 0 && head[1] == 0:
		return binary.LittleEndian, 0, nil
	case len(head) >= 2 && head[0] == 0 && head[1] != 0:
		return binary.BigEndian, 0, nil
	}
	return nil, 0, nil
}

// utf16Reader translates UTF-16 to UTF-8.
type utf16Reader struct {
	source *bufio.Reader
	order  binary.ByteOrder
}

func (r *utf16Reader) Read(p []byte) (int, error) {
	if len(p) < utf8.UTFMax {
		return 0, io.ErrShortBuffer
	}
	n := 0
	for n+utf8.UTFMax <= len(p) {
		units, err := r.source.Peek(4)
		switch {
		case err != nil && (err != io.EOF || len(units) == 0):
			return n, err
		case len(units) == 1:
			return n, fmt.Errorf("%w: the UTF-16 text ends in the middle of a character", ErrEncoding)
		}
		c, size := rune(r.order.Uint16(units)), 2
		if len(units) == 4 {
			if pair := utf16.DecodeRune(c, rune(r.order.Uint16(units[2:]))); pair != utf8.RuneError {
				c, size = pair, 4
			}
		}
		n += utf8.EncodeRune(p[n:], c)
		r.source.Discard(size)
	}
	return n, nil
}

// unixLines rewrites "\r\n" and "\r" as "\n", in place.
func unixLines(text []byte) []byte {
	n := bytes.IndexByte(text, '\r')
	if n < 0 {
		return text
	}
	afterReturn := false
	for _, c := range text[n:] {
		if c == '\r' {
			text[n] = '\n'
			n++
		} else if c != '\n' || !afterReturn {
			text[n] = c
			n++
		}
		afterReturn = c == '\r'
	}
	return text[:n]
}

// Quote returns the start of text in quotation marks, safe to print in a message.
func Quote(text []byte) string {
	const limit = 40
	if len(text) > limit {
		return strconv.QuoteToASCII(string(text[:limit])) + "..."
	}
	return strconv.QuoteToASCII(string(text))
}

// Place returns the start of a message about a line of a file, such as "a.mps:12: ". Either may be absent.
func Place(file string, line int) string {
	switch {
	case line > 0 && file != "":
		return fmt.Sprintf("%s:%d: ", file, line)
	case line > 0:
		return fmt.Sprintf("line %d: ", line)
	case file != "":
		return file + ": "
	}
	return ""
}
