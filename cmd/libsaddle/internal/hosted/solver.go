package hosted

import (
	"context"
	"errors"
	"fmt"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

// A Solver factorizes matrices of one pattern, whose values come in the host's order.
type Solver struct {
	settings   ldl.Settings
	matrix     *sparse.Symmetric
	slots      []int32            // the place of each of the host's values among those of matrix
	factors    *ldl.Factorization // nil until the analysis
	factorized bool
}

// Order returns the number of rows.
func (s *Solver) Order() int { return s.matrix.SymmetricDim() }

// Entries returns the number of values that the host gives.
func (s *Solver) Entries() int { return len(s.slots) }

// Analyze plans the factorization for values like these.
func (s *Solver) Analyze(values []float64) error {
	s.fill(values)
	return s.analyze()
}

// Factorize computes the factors of these values, after an analysis if there has been none.
func (s *Solver) Factorize(values []float64) error {
	if err := s.prepare(values); err != nil {
		return err
	}
	return s.conclude(s.factors.Factorize(context.Background(), s.matrix))
}

// FactorizeTrial is Factorize under a new threshold, for a host that regularizes a singular matrix.
// It does not spend the time to confirm the zero pivots of a large one.
func (s *Solver) FactorizeTrial(values []float64, threshold float64) error {
	s.settings.Threshold = threshold
	if err := s.prepare(values); err != nil {
		return err
	}
	if err := s.factors.SetThreshold(threshold); err != nil {
		return err
	}
	return s.conclude(s.factors.FactorizeAtMost(context.Background(), s.matrix, s.Order()))
}

// Discard withdraws the factors, so that those of older values cannot pass for the host's latest.
func (s *Solver) Discard() { s.factorized = false }

// Factors returns the factors of the latest values.
func (s *Solver) Factors() (*ldl.Factorization, error) {
	if !s.factorized {
		return nil, ldl.ErrNotFactorized
	}
	return s.factors, nil
}

func (s *Solver) prepare(values []float64) error {
	s.fill(values)
	if s.factors == nil {
		return s.analyze()
	}
	return nil
}

func (s *Solver) fill(values []float64) {
	s.Discard()
	sums := s.matrix.Values()
	clear(sums)
	for k, slot := range s.slots {
		sums[slot] += values[k]
	}
}

func (s *Solver) analyze() (err error) {
	s.factors, err = ldl.Analyze(context.Background(), s.matrix, &s.settings)
	return adviseOnMemory(err)
}

func (s *Solver) conclude(err error) error {
	s.factorized = err == nil
	return adviseOnMemory(err)
}

// bytes returns about how much memory s holds.
func (s *Solver) bytes() int64 {
	held := leastRowBytes*int64(s.Order()) + leastEntryBytes*int64(s.Entries())
	if s.factors != nil {
		held += s.factors.Stats().Bytes
	}
	return held
}

// adviseOnMemory tells the reader of an error how to raise the limit on memory, if that is its cause.
func adviseOnMemory(err error) error {
	if errors.Is(err, ldl.ErrMemoryLimit) {
		return fmt.Errorf("%w (%s sets the limit, in MB)", err, memoryVariable)
	}
	return err
}
