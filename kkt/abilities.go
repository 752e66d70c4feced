package kkt

import (
	"context"
	"errors"

	"github.com/saddle/saddle/krylov"
)

// Abilities are what a back end can do beyond [Solver]. [AbilitiesOf] finds them.
type Abilities struct {
	Forms
	// InertiaReporter is nil for a back end that does not know the inertia.
	InertiaReporter InertiaReporter
	// Tightener is nil for a back end that has no stability to gain.
	Tightener Tightener
}

// Forms says how a back end takes the blocks. Every back end takes sparse matrices for H and J.
type Forms struct {
	// Products says that it takes an H that offers nothing but products.
	Products bool
	// Lifted says that it factorizes a [Lifted] H as it stands.
	Lifted bool
	// MatrixFree says that it solves with H, and multiplies by J, without their entries, so
	// that a caller need not form them. It suits an H that is an approximation from package qn.
	MatrixFree bool
	// JacobianEntries says that a matrix-free back end still does better with the entries of J.
	JacobianEntries bool
	// LowerBlock says that it takes [System.C], as it does if it leaves the blocks to an [Assembler]
	// and to [System.MulTo]. This package's functions and wrappers give a C to no other back end.
	LowerBlock bool
	// OwnUnits says that it holds something that was made for the problem as its author wrote it, such
	// as a preconditioner. An optimizer then chooses no scales, and takes out no rows by a presolve.
	OwnUnits bool
}

// A FormTaker is a back end that declares its [Forms].
type FormTaker interface {
	Takes() Forms
}

// An InertiaReporter is a back end that knows the inertia of the prepared system.
type InertiaReporter interface {
	Inertia() Inertia
}

// A Tightener is a back end that can trade speed for stability.
type Tightener interface {
	// Tighten takes effect at the next Prepare. It reports false when nothing is left to tighten.
	Tighten() bool
}

// A Wrapper is a back end that passes its work on to another, perhaps to time it or to log it.
// It has every ability of that one, unless it has its own method for the ability.
type Wrapper interface {
	Unwrap() Solver
}

// AbilitiesOf returns the abilities of s, through any number of wrappers.
func AbilitiesOf(s Solver) Abilities {
	var a Abilities
	if wrapper, ok := s.(Wrapper); ok {
		a = AbilitiesOf(wrapper.Unwrap())
	}
	if reporter, ok := s.(InertiaReporter); ok {
		a.InertiaReporter = reporter
	}
	if tightener, ok := s.(Tightener); ok {
		a.Tightener = tightener
	}
	if taker, ok := s.(FormTaker); ok {
		a.Forms = taker.Takes()
	}
	// The deprecated methods come last, since a type that embeds a back end may override one of them.
	if free, ok := s.(MatrixFree); ok {
		a.MatrixFree = free.MatrixFree()
	}
	if user, ok := s.(JacobianUser); ok {
		a.JacobianEntries = user.UsesJacobianEntries()
	}
	if taker, ok := s.(ProductTaker); ok {
		a.Products = taker.TakesProducts()
	}
	return a
}

// tighten tightens the back end if it can be, and reports whether it was.
func (a Abilities) tighten() bool { return a.Tightener != nil && a.Tightener.Tighten() }

// A MatrixFree back end declares [Forms.MatrixFree].
//
// Deprecated: Implement [FormTaker], and ask [AbilitiesOf].
type MatrixFree interface {
	MatrixFree() bool
}

// A JacobianUser declares [Forms.JacobianEntries].
//
// Deprecated: Implement [FormTaker], and ask [AbilitiesOf].
type JacobianUser interface {
	UsesJacobianEntries() bool
}

// A ProductTaker declares [Forms.Products].
//
// Deprecated: Implement [FormTaker], and ask [AbilitiesOf].
type ProductTaker interface {
	TakesProducts() bool
}

// TakesProducts returns [Forms.Products]. It also serves for a back end that declares
// nothing, which it asks by a Prepare with such an H of order 1.
func TakesProducts(s Solver) bool {
	switch declarer := s.(type) {
	case ProductTaker:
		return declarer.TakesProducts()
	case FormTaker:
		return declarer.Takes().Products
	case Wrapper:
		return TakesProducts(declarer.Unwrap())
	}
	identity := krylov.Func(1, func(dst, x []float64) { copy(dst, x) })
	return !errors.Is(s.Prepare(context.Background(), &System{H: identity}), ErrUnsupported)
}

// A wrapping is the part that this package's wrappers share. Besides Unwrap, it has the
// methods that callers may look for by a type assertion.
type wrapping struct {
	inner Solver
	forms Forms
}

// wrap returns a wrapping with the forms of s.
func wrap(s Solver) wrapping {
	forms := AbilitiesOf(s).Forms
	forms.Products = TakesProducts(s)
	return wrapping{inner: s, forms: forms}
}

func (w *wrapping) Unwrap() Solver            { return w.inner }
func (w *wrapping) Takes() Forms              { return w.forms }
func (w *wrapping) Tighten() bool             { return AbilitiesOf(w.inner).tighten() }
func (w *wrapping) MatrixFree() bool          { return w.forms.MatrixFree }
func (w *wrapping) UsesJacobianEntries() bool { return w.forms.JacobianEntries }
func (w *wrapping) TakesProducts() bool       { return w.forms.Products }
