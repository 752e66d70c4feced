package chart

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// lineLength is the number of letters that fit in the legend's room.
const lineLength = 34

// legendNames returns the names as the legend shows them: with what tells them apart, in lines that fit.
// Where any is too long for one line, they all lose the words that they share, but for the first.
func legendNames(series []Series) (names []string, lines int) {
	var words [][]string
	crowded := false
	for _, s := range series {
		words = append(words, strings.Fields(s.Name))
		crowded = crowded || utf8.RuneCountInString(s.Name) > lineLength
	}
	shared := func(word string) bool {
		return len(words) > 1 && !slices.ContainsFunc(words, func(name []string) bool { return !slices.Contains(name, word) })
	}
	for _, name := range words {
		var kept []string
		for k, word := range name {
			if k == 0 || !crowded || !shared(word) {
				kept = append(kept, word)
			}
		}
		wrapped := wrap(kept)
		names = append(names, strings.Join(wrapped, "\n"))
		lines = max(lines, len(wrapped))
	}
	return names, lines
}

// wrap fills lines with words, and breaks only a word that is longer than a line.
func wrap(words []string) []string {
	lines := []string{""}
	for _, word := range words {
		for piece := range slices.Chunk([]rune(word), lineLength) {
			last := &lines[len(lines)-1]
			switch {
			case *last == "":
				*last = string(piece)
			case utf8.RuneCountInString(*last)+1+len(piece) <= lineLength:
				*last += " " + string(piece)
			default:
				lines = append(lines, string(piece))
			}
		}
	}
	return lines
}
