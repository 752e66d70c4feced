package main

/*
#include "host.h"

PRIVATE int goAnalyze(uintptr_t *, int32_t, int32_t, int32_t *, int32_t *, double *, double);
PRIVATE int goFactorize(uintptr_t, double *);
PRIVATE int goInertia(uintptr_t, int32_t *, int32_t *, int32_t *);
PRIVATE int goSolve(uintptr_t, double *, double *);
PRIVATE int goFree(uintptr_t);
*/
import "C"

import (
	"cmp"

	"github.com/saddle/saddle/cmd/libsaddle/internal/hosted"
)

//export goAnalyze
func goAnalyze(f *C.uintptr_t, n, nnz C.int32_t, rows, cols *C.int32_t, values *C.double, threshold C.double) C.int {
	return guard(func() error {
		if f == nil {
			return nullError("the place for the handle")
		}
		*f = 0
		i, rowsErr := array[int32]("rows", rows, int(nnz))
		j, colsErr := array[int32]("cols", cols, int(nnz))
		v, valuesErr := array[float64]("values", values, int(nnz))
		settings, settingsErr := hosted.ReadSettings(getenv)
		if err := cmp.Or(rowsErr, colsErr, valuesErr, settingsErr); err != nil {
			return err
		}
		settings.Threshold = float64(threshold)
		solver, err := hosted.FromTriplets(int(n), i, j, settings)
		if err != nil {
			return err
		}
		if err := solver.Analyze(v); err != nil {
			return err
		}
		*f = C.uintptr_t(solvers.Add(solver))
		return nil
	})
}

//export goFactorize
func goFactorize(f C.uintptr_t, values *C.double) C.int {
	return withSolver(f, func(s *hosted.Solver) error {
		s.Discard()
		v, err := array[float64]("values", values, s.Entries())
		if err != nil {
			return err
		}
		return s.Factorize(v)
	})
}

//export goInertia
func goInertia(f C.uintptr_t, positive, negative, zero *C.int32_t) C.int {
	return withSolver(f, func(s *hosted.Solver) error {
		factors, err := s.Factors()
		if err != nil {
			return err
		}
		inertia := factors.Inertia()
		storeCount(positive, inertia.Positive)
		storeCount(negative, inertia.Negative)
		storeCount(zero, inertia.Zero)
		return nil
	})
}

func storeCount(dst *C.int32_t, count int) {
	if dst != nil {
		*dst = C.int32_t(count)
	}
}

//export goSolve
func goSolve(f C.uintptr_t, x, b *C.double) C.int {
	return withSolver(f, func(s *hosted.Solver) error {
		factors, factorsErr := s.Factors()
		solution, solutionErr := array[float64]("x", x, s.Order())
		given, givenErr := array[float64]("b", b, s.Order())
		if err := cmp.Or(factorsErr, solutionErr, givenErr); err != nil {
			return err
		}
		return factors.SolveTo(solution, given)
	})
}

//export goFree
func goFree(f C.uintptr_t) C.int {
	return guard(func() error { return solvers.Free(hosted.Handle(f)) })
}
