// Package memory keeps the command within the limits on its memory, and turns the failure to do
// so into an error. Left alone, Go ends with a trace when the system refuses it memory, and a
// container's kernel kills it without a word. Only Linux's limits are known.
package memory
