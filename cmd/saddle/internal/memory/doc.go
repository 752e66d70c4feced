// Package memory finds the limit that the system puts on the command's memory, and shares it out.
//
// Go ends with a trace when the system refuses it memory, and a container's kernel kills it without
// a word. So the collector is told to stay below the limit, and the factors, which are the largest
// and the least predictable part of a solve, are refused before they would pass it.
// Only Linux's limits are known.
package memory
