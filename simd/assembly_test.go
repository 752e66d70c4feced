package simd_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// A kernel that returns with the upper half of a wide register in use slows the scalar code after it, on many processors.
func TestWideKernelsEndWithVZEROUPPER(t *testing.T) {
	own, _ := filepath.Glob("*_amd64.s")
	others, _ := filepath.Glob("../kkt/ldl/internal/small/*_amd64.s")
	wide, kernels := regexp.MustCompile(`\b[YZ]\d+\b`), 0
	for _, path := range append(own, others...) {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, kernel := range strings.Split(string(text), "\nTEXT ")[1:] {
			kernels++
			if wide.MatchString(kernel) && strings.Count(kernel, "\tRET") != strings.Count(kernel, "\tVZEROUPPER\n\tRET") {
				t.Errorf("%s: %s returns without VZEROUPPER", path, strings.Fields(kernel)[0])
			}
		}
	}
	if kernels == 0 {
		t.Error("no kernels were found")
	}
}
