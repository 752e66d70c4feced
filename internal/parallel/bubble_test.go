//go:build go1.25

package parallel

import (
	"runtime"
	"testing"
	"testing/synctest"
)

func TestNoHelperEntersABubble(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	withHelper(NewTeam(2).Split, func() {})
	synctest.Test(t, func(t *testing.T) {
		NewTeam(2).Split(jobFunc(func(member, _ int) {
			if member > 0 || crew.offer.Load() != nil {
				t.Error("a helper was called")
			}
		}), 100)
	})
}
