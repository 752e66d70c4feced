package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/saddle/saddle/bench"
	"github.com/saddle/saddle/cmd/saddle/internal/papers"
	"github.com/saddle/saddle/internal/textio"
)

func benchPaperUsage() string {
	var list strings.Builder
	for _, c := range papers.All() {
		fmt.Fprintf(&list, "  %-13s%s\n", c.Name, c.Source)
	}
	return `Usage: saddle bench paper [flags] NAME FOLDER [key=value ...]

Repeats the main comparison of a method's paper, checks each answer, and sets the counts
beside the paper's. FOLDER holds the CUTE models as hs077.nl or hs077.nl.gz and so on; the
manual's page on benchmarks says where to get them. NAME is one of these:

` + list.String()
}

func (b *benchmark) paper(ctx context.Context, args []string) error {
	b.contestFlags("run the `SOLVER` in place of the paper's, as for \"bench nlp\"; may be repeated",
		"count a model as solved if no error of its answer exceeds `E` (default 1e-6)")
	words, options, err := b.parse(args, benchPaperUsage())
	if err != nil {
		return err
	}
	if len(words) != 2 {
		return usagef("expected a comparison's name and a folder of models; see \"saddle help bench paper\"")
	}
	comparison, err := findComparison(words[0])
	if err != nil {
		return err
	}
	if b.with == nil {
		b.with = comparison.Solvers
	}
	solvers, err := b.solvers(append(comparison.Options, options...))
	if err != nil {
		return err
	}
	cases, err := b.modelsOf(comparison, words[1])
	if err != nil {
		return err
	}
	b.settings.Budget = cmp.Or(b.settings.Budget, time.Nanosecond) // counts need only one run
	return b.parallel.onFirstRank(func() error {
		results, err := b.runSolvers(ctx, cases, solvers)
		return errors.Join(err, b.draw("profile", results.Profile), b.print(len(results), func(w io.Writer, f bench.Format) error {
			if f == bench.Table {
				return comparison.Write(w, results)
			}
			return results.Write(w, f)
		}))
	})
}

func findComparison(name string) (*papers.Comparison, error) {
	var names []string
	for _, c := range papers.All() {
		if c.Name == name {
			return &c, nil
		}
		names = append(names, c.Name)
	}
	return nil, usagef("unknown comparison %q; %s", name, suggest(name, names, "saddle help bench paper"))
}

// modelsOf returns the comparison's models that the folder has, and names the others.
func (b *benchmark) modelsOf(comparison *papers.Comparison, folder string) (cases []benchCase, err error) {
	files, err := fileCases(folder, modelFiles)
	if err != nil {
		return nil, err
	}
	var missing, paths []string
	for _, model := range comparison.Models() {
		k := slices.IndexFunc(files, func(c benchCase) bool {
			stem, _ := textio.SplitName(c.path)
			return strings.EqualFold(stem, model.Name)
		})
		if k < 0 {
			missing = append(missing, model.Name)
			continue
		}
		cases, paths = append(cases, benchCase{path: files[k].path, name: model.Name}), append(paths, files[k].path)
	}
	switch {
	case cases == nil:
		return nil, fmt.Errorf("%s has none of the comparison's models, such as %s.nl", plain(folder), missing[0])
	case missing != nil:
		fmt.Fprintf(b.stderr, "saddle: %s lacks %s\n", plain(folder), strings.Join(missing, ", "))
	}
	if b.output != "" {
		err = reserveOutput(b.output, paths...)
	}
	return cases, err
}
