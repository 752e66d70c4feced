// Package typed finds the nil pointers that an interface hides.
package typed

import "reflect"

// Nil reports whether v holds a nil pointer, which does not make v itself nil.
func Nil(v any) bool {
	r := reflect.ValueOf(v)
	return r.Kind() == reflect.Pointer && r.IsNil()
}
