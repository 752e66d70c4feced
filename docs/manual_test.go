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

// anchors returns the names by which GitHub links to a page's headings.
func anchors(page string) []string {
	heading, dropped := regexp.MustCompile(`(?m)^#+ (.*)$`), regexp.MustCompile(`[^\pL\pN_ -]`)
	var names []string
	for _, match := range heading.FindAllStringSubmatch(page, -1) {
		words := dropped.ReplaceAllString(strings.ToLower(match[1]), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}

func TestLinksLeadSomewhere(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^)#: ]*)(?:#([^)]*))?\)`)
	pages := read(t, ".md")
	for path, page := range pages {
		for _, match := range link.FindAllStringSubmatch(page, -1) {
			target, anchor := path, match[2]
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(path), match[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", path, err)
			}
			if anchor != "" && !slices.Contains(anchors(pages[target]), anchor) {
				t.Errorf("%s: %s has no heading %q", path, target, anchor)
			}
		}
		name, readme := filepath.Base(path), pages[filepath.Join("..", "README.md")]
		if filepath.Base(filepath.Dir(path)) == "docs" && !strings.Contains(readme, "(docs/"+name+")") {
			t.Errorf("the README does not list %s", name)
		}
	}
}

func TestPagesThatTheCodeNamesExist(t *testing.T) {
	page := regexp.MustCompile(`docs/([a-z-]+\.md)`)
	for path, code := range read(t, ".go") {
		for _, match := range page.FindAllStringSubmatch(code, -1) {
			if _, err := os.Stat(match[1]); err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
}

// The README's table of peers only quotes the page of benchmarks, so that a new measurement cannot leave it behind.
func TestReadmeQuotesTheBenchmarks(t *testing.T) {
	pages := read(t, ".md")
	number := regexp.MustCompile(`\d+(\.\d+)*`)
	measured := number.FindAllString(pages[filepath.Join("..", "docs", "benchmarks.md")], -1)
	table := regexp.MustCompile(`(?m)^\| job \|.*\n(\|.*\n)+`).FindString(pages[filepath.Join("..", "README.md")])
	if table == "" {
		t.Fatal("the README has no table of peers")
	}
	for _, figure := range number.FindAllString(table, -1) {
		if !slices.Contains(measured, figure) {
			t.Errorf("the README has the figure %s, and benchmarks.md does not", figure)
		}
	}
}
