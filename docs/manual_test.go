package docs

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// read returns the text of each file of the module that has the extension, by its path.
func read(t *testing.T, extension string) map[string]string {
	files := map[string]string{}
	err := filepath.WalkDir("..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != extension {
			return err
		}
		text, err := os.ReadFile(path)
		files[path] = strings.ReplaceAll(string(text), "\r\n", "\n")
		return err
	})
	if err != nil || len(files) == 0 {
		t.Fatalf("no %s files: %v", extension, err)
	}
	return files
}

func withoutSpaces(code string) string { return strings.Join(strings.Fields(code), " ") }

// Every Go snippet is an excerpt of a file that the tests compile.
func TestSnippetsAreCompiled(t *testing.T) {
	var sources []string
	for _, code := range read(t, ".go") {
		sources = append(sources, withoutSpaces(code))
	}
	block := regexp.MustCompile("(?s)```go\n(.*?)```")
	for path, page := range read(t, ".md") {
		for _, match := range block.FindAllStringSubmatch(page, -1) {
			snippet := withoutSpaces(match[1])
			if !slices.ContainsFunc(sources, func(code string) bool { return strings.Contains(code, snippet) }) {
				t.Errorf("%s has a snippet that is in no Go file:\n%s", path, match[1])
			}
		}
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^)#: ]+)(#[^)]*)?\)`)
	pages := read(t, ".md")
	for path, page := range pages {
		for _, match := range link.FindAllStringSubmatch(page, -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(path), match[1])); err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
		name, readme := filepath.Base(path), pages[filepath.Join("..", "README.md")]
		if filepath.Base(filepath.Dir(path)) == "docs" && !strings.Contains(readme, "(docs/"+name+")") {
			t.Errorf("the README does not list %s", name)
		}
	}
}
