// Package hosted keeps factorizations on behalf of a program in another language. It takes that program's
// matrices and settings, names its solvers by numbers, and sees that no panic reaches it. It needs no cgo.
package hosted
