//go:build go1.25

package main

import (
	"runtime/debug"
	"strings"
	"testing"
)

func TestAContainersCPUQuotaIsHonoured(t *testing.T) {
	build, ok := debug.ReadBuildInfo()
	if !ok {
		t.Skip("the binary does not record its settings")
	}
	for _, s := range build.Settings {
		if s.Key == "DefaultGODEBUG" && strings.Contains(s.Value, "containermaxprocs=0") {
			t.Errorf("the default GODEBUG is %s", s.Value)
		}
	}
}
