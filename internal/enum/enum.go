// Package enum converts between the values of an enumeration and their names.
package enum

import (
	"fmt"
	"slices"
	"strings"
)

// Name returns names[e], or the type and the number of a value that has no name.
func Name[E ~int | ~int8](e E, names ...string) string {
	if e < 0 || int(e) >= len(names) {
		return fmt.Sprintf("%T(%d)", e, int(e))
	}
	return names[e]
}

// Parse sets e to the value that text names, in any letter case. Its error lists the
// names, and leaves it to the caller to say what was being read.
func Parse[E ~int | ~int8](e *E, names []string, text []byte) error {
	i := slices.Index(names, strings.ToLower(string(text)))
	if i < 0 {
		return fmt.Errorf("%q is none of %s", text, strings.Join(names, ", "))
	}
	*e = E(i)
	return nil
}
