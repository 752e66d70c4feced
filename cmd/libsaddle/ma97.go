package main

/*
#include "ma97.h"

PRIVATE int goMA97Analyze(int, int *, int *, uintptr_t *, ma97_settings *);
PRIVATE int goMA97Factorize(int, double *, uintptr_t *, uintptr_t *, ma97_settings *, ma97_report *);
PRIVATE int goMA97Solve(int, int, double *, int, uintptr_t *, ma97_report *);
PRIVATE int goMA97Free(uintptr_t);
*/
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/cmd/libsaddle/internal/hosted"
	"github.com/saddle/saddle/kkt/ldl"
)

// thresholdForZero replaces a pivot threshold of zero, which Ipopt allows and package ldl does not.
// It is loose enough to delay hardly any pivot.
const thresholdForZero = 1e-8

var errNoAnalysis = errors.New("no analysis came before the factorization; " +
	"Ipopt omits it under ma97_order=matched-amd and matched-metis, so leave that option out")

// goMA97Analyze only keeps the pattern. An analysis needs values, and so waits for the first factorization.
//
//export goMA97Analyze
func goMA97Analyze(n C.int, starts, rows *C.int, analysis *C.uintptr_t, control *C.ma97_settings) C.int {
	return guard(func() error {
		if analysis == nil || control == nil {
			return nullError("the place for the handle, or the control structure,")
		}
		*analysis = 0
		columns, columnsErr := viewColumns(int(n), starts, rows, control.one_based != 0)
		settings, settingsErr := hosted.ReadSettings(getenv)
		if err := cmp.Or(columnsErr, settingsErr); err != nil {
			return err
		}
		solver, err := hosted.FromColumns(columns, settings)
		if err != nil {
			return err
		}
		*analysis = C.uintptr_t(solvers.Add(solver))
		return nil
	})
}

func viewColumns(n int, starts, rows *C.int, oneBased bool) (c hosted.Columns, err error) {
	if n < 0 {
		return c, fmt.Errorf("the order %d is negative", n)
	}
	if oneBased {
		c.Base = 1
	}
	c.Starts, err = array[int32]("the array of column starts", starts, n+1)
	if err != nil {
		return c, err
	}
	c.Rows, err = array[int32]("the array of rows", rows, int(c.Starts[n])-int(c.Base))
	return c, err
}

//export goMA97Factorize
func goMA97Factorize(kind C.int, values *C.double, analysis, factors *C.uintptr_t, control *C.ma97_settings, report *C.ma97_report) C.int {
	return guard(func() error {
		switch {
		case analysis == nil || factors == nil || control == nil || report == nil:
			return nullError("the place of a handle, or the control or information structure,")
		case *analysis == 0:
			return errNoAnalysis
		case kind != C.MA97_REAL_INDEFINITE:
			return fmt.Errorf("the matrix type is %d, and only %d is supported", kind, C.MA97_REAL_INDEFINITE)
		}
		// Ipopt analyzes again without freeing. The old handle is then left only in the place of the factors.
		if *factors != *analysis {
			freeIfLive(*factors)
			*factors = *analysis
		}
		return solvers.Use(hosted.Handle(*analysis), func(s *hosted.Solver) error {
			return factorizeTrial(s, values, control, report)
		})
	})
}

func factorizeTrial(s *hosted.Solver, values *C.double, control *C.ma97_settings, report *C.ma97_report) error {
	s.Discard()
	v, err := array[float64]("the array of values", values, s.Entries())
	if err != nil {
		return err
	}
	err = s.FactorizeTrial(v, cmp.Or(float64(control.threshold), thresholdForZero))
	if errors.Is(err, ldl.ErrOverflow) {
		report.flag = C.MA97_SINGULAR // regularization cures the tiny pivots that are the cause
		return nil
	}
	if err != nil {
		return err
	}
	factors, err := s.Factors()
	if err != nil {
		return err
	}
	describe(report, factors)
	if report.flag == C.MA97_SINGULAR_WARNING && control.allow_singular == 0 {
		report.flag = C.MA97_SINGULAR
	}
	return nil
}

//export goMA97Solve
func goMA97Solve(job, columns C.int, x *C.double, stride C.int, analysis *C.uintptr_t, report *C.ma97_report) C.int {
	return guard(func() error {
		switch {
		case analysis == nil || report == nil:
			return nullError("the place of the handle, or the information structure,")
		case job != C.MA97_WHOLE_SOLVE:
			return fmt.Errorf("the job is %d, and only %d is supported", job, C.MA97_WHOLE_SOLVE)
		}
		return solvers.Use(hosted.Handle(*analysis), func(s *hosted.Solver) error {
			factors, err := s.Factors()
			if err != nil {
				return err
			}
			describe(report, factors) // Ipopt takes its count of negative eigenvalues from the solve's report
			return solveColumns(factors, s.Order(), x, int(columns), int(stride))
		})
	})
}

// solveColumns does not refine, because Ipopt does.
func solveColumns(factors *ldl.Factorization, n int, x *C.double, columns, stride int) error {
	if columns < 1 || stride < n {
		return fmt.Errorf("%d right-hand sides that are %d apart do not suit a matrix of order %d", columns, stride, n)
	}
	all, err := array[float64]("the array of right-hand sides", x, (columns-1)*stride+n)
	if err != nil {
		return err
	}
	for k := range columns {
		column := all[k*stride:][:n]
		if err := factors.ApplyInverseTo(column, column); err != nil {
			return err
		}
	}
	return nil
}

func describe(report *C.ma97_report, factors *ldl.Factorization) {
	inertia, stats := factors.Inertia(), factors.Stats()
	if inertia.Zero > 0 {
		report.flag = C.MA97_SINGULAR_WARNING
	}
	report.negative = C.int(inertia.Negative)
	report.rank = C.int(inertia.Positive + inertia.Negative)
	report.fronts = C.int(stats.Fronts)
	report.largest_front = C.int(stats.LargestFront)
	report.factor_entries = saturatedLong(float64(stats.FactorNNZ))
	report.flops = saturatedLong(stats.Flops)
}

// saturatedLong converts a count for C, whose long has only 32 bits on some systems.
func saturatedLong(count float64) C.long {
	const largest = math.MaxInt64 >> (64 - 8*C.sizeof_long)
	if count >= largest {
		return largest
	}
	return C.long(count)
}

//export goMA97Free
func goMA97Free(handle C.uintptr_t) C.int {
	return guard(func() error {
		freeIfLive(handle)
		return nil
	})
}

// freeIfLive ignores a handle that is gone already, as the caller holds each in two places.
func freeIfLive(handle C.uintptr_t) { _ = solvers.Free(hosted.Handle(handle)) }
