package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/saddle/saddle/cmd/saddle/internal/ipopt"
	"github.com/saddle/saddle/nlp"
)

// gather applies the options of some environment variables, then those of the arguments, and those of
// the option file that they name. The file yields to the others, but under the name ipopt it wins, as there.
func (c *config) gather(args []string, variables ...string) error {
	direct := func() error {
		for _, name := range variables {
			for _, s := range ipopt.Split(os.Getenv(name)) {
				if err := c.apply(s); err != nil {
					return fmt.Errorf("in %s: %w", name, err)
				}
			}
		}
		return c.set(args)
	}
	if err := direct(); err != nil || c.optionFile == "" {
		return err
	}
	if err := c.applyFile(c.optionFile); err != nil || c.asIpopt {
		return err
	}
	return direct()
}

func (c *config) applyFile(path string) error {
	settings, repeated, err := ipopt.ReadOptions(path)
	if c.asIpopt && errors.Is(err, fs.ErrNotExist) { // Ipopt goes on without it
		err = nil
		if path != ipopt.OptionFile {
			c.notices = append(c.notices, fmt.Sprintf("there is no option file %q", path))
		}
	}
	for _, s := range settings {
		if err := c.apply(s); err != nil {
			return fmt.Errorf("%s:%d: %w", plain(path), s.Line, err)
		}
	}
	for _, s := range repeated {
		c.notices = append(c.notices, fmt.Sprintf("line %d of %q sets %s again; the first setting holds", s.Line, path, s.Name))
	}
	return err
}

// set applies key=value arguments in order.
func (c *config) set(args []string) error {
	for _, arg := range args {
		key, value, _ := strings.Cut(arg, "=")
		if err := c.apply(ipopt.Setting{Name: key, Value: unquote(value)}); err != nil {
			return err
		}
	}
	return nil
}

// unquote removes the quotation marks that JuMP and Pyomo put around strings.
func unquote(s string) string {
	if n := len(s); n >= 2 && s[0] == s[n-1] && (s[0] == '"' || s[0] == '\'') {
		return s[1 : n-1]
	}
	return s
}

// An optionError is a setting that was refused.
type optionError struct {
	name  string
	known bool
	usage error
}

func (e optionError) Error() string { return e.usage.Error() }
func (e optionError) Unwrap() error { return e.usage }

func (c *config) apply(s ipopt.Setting) error {
	o, known := findOption(s.Name)
	refuse := func(format string, args ...any) error { return optionError{s.Name, known, usagef(format, args...)} }
	if !known {
		return refuse("unknown option %q; %s", s.Name, suggest(s.Name, optionNames(), "saddle help options"))
	}
	if s.Value == "" && o.value != "FILE" { // an empty name is no file
		return refuse("option %s needs a value, as in %s=%s", o.name, o.name, o.value)
	}
	if err := o.set(c, s.Value); err != nil {
		return refuse("option %s=%s: %s", o.name, plain(s.Value), strings.TrimPrefix(err.Error(), nlp.ErrSettings.Error()+": "))
	}
	c.given = slices.DeleteFunc(c.given, func(earlier ipopt.Setting) bool { return earlier.Name == o.name })
	c.given = append(c.given, ipopt.Setting{Name: o.name, Value: s.Value})
	return nil
}

// optionNames returns saddle's own names, and then Ipopt's.
func optionNames() (names []string) {
	for _, o := range options() {
		names = append(names, o.name)
	}
	for _, o := range ipopt.Options() {
		if o.As != o.Name {
			names = append(names, o.Name)
		}
	}
	return names
}

// ignored returns the names of the given options that have no meaning here.
func (c *config) ignored() (names []string) {
	for _, s := range c.given {
		if o, ok := ipopt.Find(s.Name); ok && o.Ignored() {
			names = append(names, s.Name)
		}
	}
	return names
}
