// Command libsaddle is package ldl as a C library:
//
//	go build -buildmode=c-shared -o libsaddle.so ./cmd/libsaddle
//
// It has two interfaces. One is its own, in saddle.h. The other is the calling convention by which Ipopt
// loads MA97, in ma97.h, with saddle's solver behind it and none of HSL's.
// Ipopt 3.14 takes it with the options linear_solver=ma97 and hsllib=/path/libsaddle.so.
//
// Every call enters through C, which turns away a forked child before it can wait for threads that it lacks.
// The Go files here convert the arguments, and package hosted does what needs no C.
package main

func main() {}
