package sparse_test

import (
	"testing"

	"github.com/saddle/saddle/sparse"
)

func TestDeferredPatternIsBuiltByAnyUse(t *testing.T) {
	plain, _ := sparse.NewPattern(2, 2, []int{0, 1, 3}, []int{0, 0, 1})
	for name, agrees := range map[string]func(p *sparse.Pattern) bool{
		"NNZ":         func(p *sparse.Pattern) bool { return p.NNZ() == 3 },
		"Row":         func(p *sparse.Pattern) bool { return len(p.Row(1)) == 2 },
		"Raw":         func(p *sparse.Pattern) bool { _, index := p.Raw(); return len(index) == 3 },
		"Find":        func(p *sparse.Pattern) bool { k, ok := p.Find(1, 1); return ok && k == 2 },
		"Equal":       func(p *sparse.Pattern) bool { return p.Equal(plain) },
		"Equal to it": func(p *sparse.Pattern) bool { return plain.Equal(p) },
		"Transpose":   func(p *sparse.Pattern) bool { q, _ := p.Transpose(); return len(q.Row(0)) == 2 },
		"NewSymmetric": func(p *sparse.Pattern) bool {
			a, err := sparse.NewSymmetric(p, nil)
			return err == nil && len(a.Values()) == 3
		},
		"NewGram": func(p *sparse.Pattern) bool { _, err := sparse.NewGram(p); return err == nil },
	} {
		builds := 0
		p, err := sparse.DeferPattern(2, 2, func() *sparse.Pattern { builds++; return plain })
		if r, c := p.Dims(); err != nil || r != 2 || c != 2 || builds != 0 {
			t.Fatalf("%d × %d after %d builds: %v", r, c, builds, err)
		}
		if first, second := agrees(p), agrees(p); !first || !second || builds != 1 {
			t.Errorf("%s disagrees, or built it %d times", name, builds)
		}
	}
}
