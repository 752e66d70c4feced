package ipopt

import (
	"fmt"
	"os"
	"strings"

	"github.com/saddle/saddle/internal/textio"
)

// OptionFile is read from the working folder, unless option_file_name names another.
const OptionFile = "ipopt.opt"

// A Setting gives an option a value.
type Setting struct {
	Name, Value string
	// Line is its place in a text, counting from 1.
	Line int
}

// Split cuts the text of an option file, or of an environment variable, into settings. A name or a value
// may be quoted, and white space may surround the equals sign or replace it. In a name's place, # opens a comment.
func Split(text string) (settings []Setting) {
	const blanks = " \t\r\n\v\f\u00a0" // the last comes with text copied from a web page
	line := 1
	pass := func(n int) {
		rest := strings.TrimLeft(text[n:], blanks)
		line += strings.Count(text[:len(text)-len(rest)], "\n")
		text = rest
	}
	until := func(stops string) string {
		word := text
		if n := strings.IndexAny(text, stops); n >= 0 {
			word = text[:n]
		}
		pass(len(word))
		return word
	}
	word := func(stops string) string {
		if strings.HasPrefix(text, `"`) || strings.HasPrefix(text, "'") {
			if quoted, _, closed := strings.Cut(text[1:], text[:1]); closed {
				pass(len(quoted) + 2)
				return quoted
			}
		}
		return until(stops)
	}
	for pass(0); text != ""; {
		if text[0] == '#' {
			until("\n")
			continue
		}
		s := Setting{Line: line}
		s.Name = word(blanks + "=")
		if strings.HasPrefix(text, "=") {
			pass(1)
		}
		s.Value = word(blanks)
		settings = append(settings, s)
	}
	return settings
}

// ReadOptions reads an option file. Where it sets an option twice, the first setting holds, as it does
// for Ipopt: the later ones are returned apart.
func ReadOptions(path string) (settings, repeated []Setting, err error) {
	const maxBytes = 1 << 20 // ample for every option, under a page of comments each
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	text, err := textio.ReadAll(file, maxBytes)
	if err == nil {
		text, err = textio.Decode(text)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%s is no option file, which is text of at most %d bytes: %w", path, maxBytes, err)
	}
	seen := map[string]bool{}
	for _, s := range Split(string(text)) {
		if name := strings.ToLower(s.Name); seen[name] {
			repeated = append(repeated, s)
		} else {
			settings, seen[name] = append(settings, s), true
		}
	}
	return settings, repeated, nil
}
