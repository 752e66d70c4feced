package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/saddle/saddle/bench"
	"github.com/saddle/saddle/internal/textio"
)

// A benchCase is a file, or else a member of a family.
type benchCase struct {
	path, name string
	generator  generator
	size       int
}

// A generator is a [bench.Family] or a [bench.Application].
type generator interface {
	String() string
	Problem(size int) (*bench.Problem, error)
}

func generators() (all []generator) {
	for _, family := range bench.Families() {
		all = append(all, family)
	}
	for _, application := range bench.Applications() {
		all = append(all, application)
	}
	return all
}

// A caseKind says which of a folder's files are cases.
type caseKind struct {
	formats []textio.Format
	endings string // for messages
}

var (
	matrixFiles = caseKind{[]textio.Format{textio.MatrixMarket, textio.RutherfordBoeing, textio.Tar}, ".mtx, .rb or .tar.gz"}
	modelFiles  = caseKind{[]textio.Format{textio.NL, textio.MPS}, ".nl, .mps or .qps"}
)

// findCases resolves all the arguments before any is run.
func findCases(args []string, kind caseKind) (cases []benchCase, err error) {
	for _, arg := range args {
		found, err := familyCases(arg)
		if exists(arg) {
			found, err = fileCases(arg, kind)
		}
		if err != nil {
			return nil, err
		}
		cases = append(cases, found...)
	}
	nameFiles(cases)
	return cases, nil
}

// nameFiles names each file by its stem, or by its path where that is shared.
func nameFiles(cases []benchCase) {
	uses := map[string]int{}
	for k, c := range cases {
		cases[k].name, _ = textio.SplitName(c.path)
		uses[cases[k].name]++
	}
	for k, c := range cases {
		if uses[c.name] > 1 {
			cases[k].name = filepath.ToSlash(c.path)
		}
	}
}

// fileCases returns a file, or the cases in a folder and in the folders within it that are not hidden.
func fileCases(root string, kind caseKind) (cases []benchCase, err error) {
	if info, err := os.Stat(root); err != nil || !info.IsDir() {
		return []benchCase{{path: root}}, err
	}
	stems := map[string]bool{}
	// The separator makes the walk follow a root that is a link.
	err = filepath.WalkDir(root+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		switch stem, format := textio.SplitName(path); {
		case err != nil:
			return err
		case entry.IsDir() && strings.HasPrefix(entry.Name(), ".") && filepath.Clean(path) != filepath.Clean(root):
			return fs.SkipDir
		case !entry.IsDir() && slices.Contains(kind.formats, format):
			cases, stems[filepath.Join(filepath.Dir(path), stem)] = append(cases, benchCase{path: path}), true
		}
		return nil
	})
	cases = slices.DeleteFunc(cases, func(c benchCase) bool { return isCompanion(c.path, stems) })
	if err == nil && len(cases) == 0 {
		err = fmt.Errorf("the folder %s has no %s file", plain(root), kind.endings)
	}
	return cases, err
}

// isCompanion reports whether a file holds vectors that belong to a matrix, by the names
// that capture= and the SuiteSparse collection give those.
func isCompanion(path string, stems map[string]bool) bool {
	stem, format := textio.SplitName(path)
	if format != textio.MatrixMarket {
		return false
	}
	return strings.HasPrefix(stem, "rhs-") || slices.ContainsFunc([]string{"_b", "_x", "_coord"}, func(suffix string) bool {
		owner, ok := strings.CutSuffix(stem, suffix)
		return ok && stems[filepath.Join(filepath.Dir(path), owner)]
	})
}

func familyCases(arg string) (cases []benchCase, err error) {
	name, sizes, _ := strings.Cut(arg, "-")
	var names []string
	for _, family := range generators() {
		names = append(names, family.String())
		if family.String() != name {
			continue
		}
		for text := range strings.SplitSeq(sizes, ",") {
			size, err := strconv.Atoi(text)
			if err != nil {
				return nil, usagef("%q needs whole numbers for sizes, as in %s-20 or %[2]s-10,20", arg, name)
			}
			cases = append(cases, benchCase{generator: family, size: size})
		}
		return cases, nil
	}
	return nil, fmt.Errorf("%q is no file and no built-in family; %s", arg, suggest(name, names, "saddle help bench kkt"))
}
