package kkttest_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/kkt/kkttest"
	"github.com/saddle/saddle/krylov"
)

func TestLDL(t *testing.T) {
	kkttest.Run(t, func() kkt.Solver { return kkt.NewLDL(nil) })
}

// Run skips each kind of system that a back end declines in this way.
func Example_declining() {
	err := kkt.NewLDL(nil).Prepare(context.Background(), &kkt.System{H: krylov.Diagonal{1, 2}})
	fmt.Println(errors.Is(err, kkt.ErrUnsupported))
	// Output: true
}
