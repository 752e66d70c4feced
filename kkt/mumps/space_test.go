//go:build mumps

package mumps

import (
	"slices"
	"testing"

	"github.com/saddle/saddle/kkt"
)

// No small matrix makes a solve run out of space, so the failure is staged.
func TestSolveIsRetriedWithMoreSpace(t *testing.T) {
	for _, code := range []int{-11, -14} {
		m := New(nil)
		defer m.Close()
		if err := m.Prepare(t.Context(), &kkt.System{SigmaX: []float64{4, -16}}); err != nil {
			t.Fatal(err)
		}
		m.trial = make([]float64, 2)
		copy(m.input.rhs, []float64{4, 32})
		const needed = 100
		err := m.substitute(t.Context(), func(j job) error {
			if m.space < needed {
				clear(m.input.rhs)
				return &failure{code: code}
			}
			return m.instance.do(j)
		})
		if err != nil || !slices.Equal(m.input.rhs, []float64{1, -2}) {
			t.Errorf("after the error %d: %v, %v", code, m.input.rhs, err)
		}
	}
}
