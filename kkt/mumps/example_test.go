//go:build mumps

package mumps_test

import (
	"context"
	"fmt"
	"log"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/kkt/mumps"
)

// The body of main in a program that mpirun may start.
func ExampleRun() {
	err := mumps.Run(func() {
		solver := mumps.New(nil)
		defer solver.Close()
		fmt.Println(solver.Prepare(context.Background(), &kkt.System{SigmaX: []float64{2, -3}}), "on", mumps.Ranks(), "ranks")
	})
	if err != nil {
		log.Fatal(err)
	}
}
