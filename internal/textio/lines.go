package textio

import (
	"bufio"
	"bytes"
	"fmt"
	"io"

	"golang.org/x/text/transform"
)

// MaxLine is the length in bytes of the longest line that [Lines] reads.
const MaxLine = 1 << 20

// Lines reads decompressed and decoded text line by line, in bounded memory.
type Lines struct {
	source      io.Reader
	buffer      []byte
	unread      []byte // the part of buffer that follows the last line returned
	afterReturn bool   // the last block ended with "\r", so the next may start with its "\n"
	number      int
	err         error
}

// NewLines returns the lines of r. Any error comes from the first call of Next.
func NewLines(r io.Reader) *Lines {
	source, err := decodingReader(r)
	return &Lines{source: source, buffer: make([]byte, 1<<16), err: err}
}

func decodingReader(r io.Reader) (io.Reader, error) {
	source, err := decompress(r)
	if err != nil {
		return nil, err
	}
	text := bufio.NewReaderSize(transform.NewReader(source, toUTF8()), headSize)
	head, err := peek(text)
	if err != nil {
		return nil, err
	}
	return text, checkNarrow(head)
}

// Number returns the number, from 1, of the line that Next last returned or failed on.
func (l *Lines) Number() int { return max(l.number, 1) }

// Next returns the next line without its end, or io.EOF. The line is valid until the next call.
func (l *Lines) Next() ([]byte, error) {
	end := bytes.IndexByte(l.unread, '\n')
	for end < 0 && l.err == nil && len(l.unread) <= MaxLine {
		searched := len(l.unread)
		l.fill()
		if found := bytes.IndexByte(l.unread[searched:], '\n'); found >= 0 {
			end = searched + found
		}
	}
	if end < 0 { // the line has no end
		end = len(l.unread)
		if l.err == io.EOF && end == 0 {
			return nil, io.EOF
		}
		if l.err != nil && l.err != io.EOF {
			l.number++
			return nil, l.err
		}
	}
	l.number++
	if end > MaxLine {
		return nil, fmt.Errorf("%w: the line is longer than %d bytes", ErrTooLarge, MaxLine)
	}
	line := l.unread[:end]
	l.unread = l.unread[min(end+1, len(l.unread)):]
	return line, nil
}

// fill reads another block after the unread text.
func (l *Lines) fill() {
	if len(l.unread) > len(l.buffer)/2 {
		l.buffer = make([]byte, 2*len(l.buffer))
	}
	kept := copy(l.buffer, l.unread)
	var n int
	n, l.err = io.ReadAtLeast(l.source, l.buffer[kept:], 1)
	block := l.buffer[kept : kept+n]
	if n > 0 {
		split := l.afterReturn && block[0] == '\n'
		l.afterReturn = block[n-1] == '\r'
		if split {
			block = block[:copy(block, block[1:])]
		}
	}
	l.unread = l.buffer[:kept+len(unixLines(block))]
}
