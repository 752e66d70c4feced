package ipopt

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

func read(t *testing.T, text string) (settings, repeated []Setting, err error) {
	path := filepath.Join(t.TempDir(), OptionFile)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return ReadOptions(path)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const text = "# Größen\ntol 1e-6 # isn't tight\n\n  max_iter=7\noutput_file \"C:\\my runs\\#1.log\"\nsb = 'yes' TOL 3\n"
	want := []Setting{{"tol", "1e-6", 2}, {"max_iter", "7", 4}, {"output_file", `C:\my runs\#1.log`, 5}, {"sb", "yes", 6}}
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(strings.ReplaceAll(text, "\n", "\r\n"))) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for name, variant := range map[string]string{
		"plain":            text,
		"no final newline": strings.TrimSpace(text),
		"byte-order mark":  "\xef\xbb\xbf" + text,
		"CR":               strings.ReplaceAll(text, "\n", "\r"),
		"UTF-16":           string(wide),
		"Latin-1":          strings.Replace(text, "öß", "\xf6\xdf", 1),
		"a quoted name":    strings.Replace(text, "tol ", `"tol" `, 1),
		"tabs":             strings.Replace(text, "tol ", "tol\t\t", 1),
		"no-break space":   strings.Replace(text, "tol ", "tol\u00a0", 1),
	} {
		got, repeated, err := read(t, variant)
		if err != nil || !slices.Equal(got, want) || !slices.Equal(repeated, []Setting{{"TOL", "3", 6}}) {
			t.Errorf("%s: got %v and %v, %v", name, got, repeated, err)
		}
	}
}

func TestHugeFileIsRefused(t *testing.T) {
	if _, _, err := read(t, strings.Repeat("tol 1\n", 1<<18)); err == nil || !strings.Contains(err.Error(), "at most") {
		t.Errorf("got %v", err)
	}
}
