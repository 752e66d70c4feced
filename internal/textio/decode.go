package textio

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strconv"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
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
	// No byte-order mark starts with an ASCII byte, so such a file, which may be large, is spared a copy.
	if len(data) > 0 && data[0] >= utf8.RuneSelf {
		var err error
		data, _, err = transform.Bytes(toUTF8(), data)
		if err != nil {
			return nil, err
		}
	}
	if err := checkNarrow(data); err != nil {
		return nil, err
	}
	return unixLines(data), nil
}

// toUTF8 decodes text as its byte-order mark says, and passes on text that has none.
func toUTF8() transform.Transformer { return unicode.BOMOverride(transform.Nop) }

// checkNarrow names the cause when decoded text starts with a zero byte or has one in second place.
func checkNarrow(text []byte) error {
	if bytes.IndexByte(text[:min(len(text), 2)], 0) >= 0 {
		return fmt.Errorf("%w: the file is binary, UTF-32, or UTF-16 without a byte-order mark; save it as UTF-8", ErrEncoding)
	}
	return nil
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
