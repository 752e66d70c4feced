package ipopt

import (
	"fmt"
	"slices"
	"strings"
)

// An Option is one of Ipopt's. With neither As nor Words, it is ignored.
type Option struct {
	Name string
	// As is the option of saddle's that takes its value.
	As string
	// Words are the values that have a translation of their own.
	Words []Word
}

// A Word is a value of an option, and the key=value options of saddle's that it means.
type Word struct{ Value, Means string }

// Options returns the group's options, the ignored ones last.
func (g Group) Options() (all []Option) {
	for name := range strings.FieldsSeq(g.Same) {
		all = append(all, Option{Name: name, As: name})
	}
	all = append(all, g.Translated...)
	for name := range strings.FieldsSeq(g.Ignored) {
		all = append(all, Option{Name: name})
	}
	return all
}

// Options returns all of Ipopt's options.
func Options() (all []Option) {
	for _, g := range Table {
		all = append(all, g.Options()...)
	}
	return all
}

// Keywords returns the names that "ipopt -=" lists.
func Keywords() []string { return strings.Fields(keywords) }

// Find returns the option with a name in lower case. With the prefix "resto.", any
// option steers Ipopt's restoration phase alone, and so is ignored.
func Find(name string) (Option, bool) {
	bare, restoration := strings.CutPrefix(name, "resto.")
	for _, g := range Table { // without building its lists, which would take as long as a small solve
		k := slices.IndexFunc(g.Translated, func(o Option) bool { return o.Name == bare })
		switch same := lists(g.Same, bare); {
		case lists(g.Ignored, bare), restoration && (same || k >= 0):
			return Option{Name: name}, true
		case same:
			return Option{Name: name, As: name}, true
		case k >= 0:
			return g.Translated[k], true
		}
	}
	return Option{Name: name}, false
}

func lists(names, name string) bool {
	for listed := range strings.FieldsSeq(names) {
		if listed == name {
			return true
		}
	}
	return false
}

// Ignored reports whether the option has no meaning for saddle.
func (o Option) Ignored() bool { return o.As == "" && o.Words == nil }

// Translate returns the settings of saddle's own options that a value of this one means.
func (o Option) Translate(value string) ([]Setting, error) {
	var choices []string
	for _, w := range o.Words {
		if strings.EqualFold(value, w.Value) {
			return Split(w.Means), nil
		}
		choices = append(choices, w.Value)
	}
	if o.As != "" {
		return []Setting{{Name: o.As, Value: value}}, nil
	}
	if o.Name == "linear_solver" {
		choices = strings.Fields(linearSolvers)
	}
	if choices != nil && !slices.Contains(choices, strings.ToLower(value)) {
		return nil, fmt.Errorf("expected one of %s", strings.Join(choices, ", "))
	}
	return nil, nil
}

// Meaning says in a few words what becomes of the option.
func (o Option) Meaning() string {
	if o.Ignored() {
		return "ignored"
	}
	var parts []string
	if o.As != "" {
		parts = append(parts, "Ipopt's name for "+o.As)
	}
	for _, w := range o.Words {
		parts = append(parts, w.Value+" is "+w.Means)
	}
	return strings.Join(parts, "; ")
}
