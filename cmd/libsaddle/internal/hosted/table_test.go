package hosted

import (
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/kkt/ldl"
)

func addScalar(t *testing.T, table *Table) Handle {
	s, err := FromTriplets(1, []int32{0}, []int32{0}, ldl.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	return table.Add(s)
}

func TestAPanicOnAHelperSpoilsTheSolverAndNothingElse(t *testing.T) {
	var table Table
	spoilt, other := addScalar(t, &table), addScalar(t, &table)
	err := Contain(func() error {
		return table.Use(spoilt, func(*Solver) error {
			var helpers parallel.Group
			helpers.Go(func() { panic("a defect") })
			helpers.Wait()
			return nil
		})
	})
	if !errors.Is(err, ErrPanic) || !strings.Contains(err.Error(), "a defect") {
		t.Errorf("the panic gave %v", err)
	}
	factorize := func(s *Solver) error { return s.Factorize([]float64{1}) }
	if err := table.Use(spoilt, factorize); !errors.Is(err, ErrPanic) {
		t.Errorf("the next use gave %v", err)
	}
	if err := errors.Join(table.Use(other, factorize), table.Free(spoilt)); err != nil {
		t.Error(err)
	}
}

func TestCallsOnOneHandleTakeTurnsUntilItIsFreed(t *testing.T) {
	const users, callsBeforeFree = 4, 200
	var table Table
	h := addScalar(t, &table)
	var calls int
	var finished sync.WaitGroup
	enough := make(chan struct{})
	for user := range users {
		finished.Add(1)
		go func() {
			defer finished.Done()
			var err error
			for err == nil {
				err = table.Use(h, func(s *Solver) error {
					calls++
					if calls == callsBeforeFree {
						close(enough)
					}
					return s.Factorize([]float64{float64(user)})
				})
			}
			if !errors.Is(err, ErrHandle) {
				t.Error(err)
			}
		}()
	}
	<-enough
	if err := table.Free(h); err != nil {
		t.Error(err)
	}
	finished.Wait()
	for left := range table.entries.Range {
		t.Errorf("handle %v is left", left)
	}
}
