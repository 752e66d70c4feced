package squares

// Near a solution the residuals are linear in the parameters, whose covariance is then σ²(BᵀB)⁻¹ along the
// active constraints. For the squared loss σ² is the sum over its degrees of freedom. For a robust one with the
// slopes ψ, it is Σψ² over those and over the mean ψ′ (P. J. Huber, Robust Statistics, 1981, section 7.6).

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/problem"
)

// ErrUndetermined is a covariance that the data do not give.
var ErrUndetermined = errors.New("nlp: the parameters are not determined")

// A site is a fit linearized at its solution.
type site struct {
	*problem.Program
	point  *problem.Point
	linear *problem.Linearization
	matrix *Matrix
	units  []float64 // the move of each variable that changes the residuals by 1
	held   []bool    // the variables that a bound holds
	active []bool    // the rows that do
}

// An inverse is (BᵀB)⁻¹ along the active constraints.
type inverse interface {
	// column sets dst to column j, and reports whether the data determine that variable.
	column(ctx context.Context, dst []float64, j int) (determined bool, err error)
	// rank returns the number of directions that they determine.
	rank() int
}

// Covariance returns that of the listed variables at a source's solution. The back end serves a large problem.
func Covariance(ctx context.Context, source *problem.Source, solution *problem.Solution, backend kkt.Solver, variables []int) (*mat.SymDense, error) {
	s, err := newSite(source, solution)
	if err != nil {
		return nil, err
	}
	var inv inverse
	if s.fitsDensely() {
		inv, err = s.decompose(ctx)
	} else {
		inv, err = s.prepare(ctx, backend)
	}
	if err != nil {
		return nil, err
	}
	variance, err := s.variance(inv.rank())
	if err != nil {
		return nil, err
	}

	own := slices.Repeat([]int{-1}, len(solution.X)) // the program's index of each variable that is not fixed
	for j := range s.N {
		own[s.SourceVariable(j)] = j
	}
	covariance, column := mat.NewSymDense(len(variables), nil), make([]float64, s.N)
	var loose []string
	for a, variable := range variables {
		j := own[variable]
		if j < 0 || s.held[j] {
			continue
		}
		determined, err := inv.column(ctx, column, j)
		if err != nil {
			return nil, err
		}
		if !determined {
			loose = append(loose, source.VariableName(variable))
		}
		for b, other := range variables[:a+1] {
			if i := own[other]; i >= 0 && !s.held[i] {
				covariance.SetSym(a, b, variance*column[i]/(s.VariableScale[i]*s.VariableScale[j]))
			}
		}
	}
	if len(loose) > 0 {
		const named = 5
		if len(loose) > named {
			loose = append(loose[:named], fmt.Sprintf("and %d more", len(loose)-named))
		}
		return nil, fmt.Errorf("%w: %s can move without changing the fit", ErrUndetermined, strings.Join(loose, ", "))
	}
	return covariance, nil
}

func newSite(source *problem.Source, solution *problem.Solution) (*site, error) {
	source.SetAccurate(true)
	p := problem.NewProgram(source)
	s := &site{Program: p, point: p.ImportPoint(solution.X), linear: p.NewLinearization()}
	if !p.Evaluate(s.point) || !p.Differentiate(s.point) {
		return nil, errors.New("nlp: the problem is no longer defined at its solution")
	}
	s.linear.MoveTo(s.point.X)
	s.matrix, s.units = NewMatrix(s.linear.A), make([]float64, p.N)
	for i, r := range s.linear.R {
		_, curvature := s.loss(r)
		s.matrix.Roots[i] = math.Sqrt(max(0, curvature))
	}
	s.matrix.columnSquares(s.units)
	for j, square := range s.units {
		s.units[j] = p.Size(j, s.point.X[j])
		if square > 0 {
			s.units[j] = 1 / math.Sqrt(square)
		}
	}
	s.findActive(p.ImportMultipliers(solution.Y, solution.Z))
	return s, nil
}

// loss returns ψ/r and ψ′ for a weighted residual r, which are both 1 for the squared loss.
func (s *site) loss(r float64) (secant, curvature float64) {
	secant, curvature = s.linear.Loss(r)
	return secant / (2 * s.ObjectiveScale), curvature / (2 * s.ObjectiveScale)
}

// findActive counts a bound as active if its multiplier, let go, would move the fit past it.
func (s *site) findActive(y, z []float64) {
	presses := func(multiplier, unit, v, lower, upper float64) bool {
		return math.Abs(multiplier)*unit*unit > s.ObjectiveScale*problem.Distance(multiplier, v, lower, upper)
	}
	s.held, s.active = make([]bool, s.N), make([]bool, s.M)
	for j, x := range s.point.X {
		s.held[j] = presses(z[j], s.units[j], x, s.Lower[j], s.Upper[j])
	}
	rowUnits := make([]float64, s.M)
	s.point.Terms(rowUnits, s.units)
	for i, c := range s.point.C {
		s.active[i] = s.IsEquality(i) || presses(y[i], rowUnits[i], c, s.RowLower[i], s.RowUpper[i])
	}
}

// variance returns σ², for a fit that has used up so many degrees of freedom.
func (s *site) variance(rank int) (float64, error) {
	if s.Source.Residuals.KnownVariance {
		return 1, nil
	}
	observed := s.linear.Observed()
	var squares, slopes float64
	for _, r := range observed {
		secant, curvature := s.loss(r)
		squares, slopes = squares+secant*r*(secant*r), slopes+max(0, curvature)
	}
	if len(observed) > 0 && slopes == 0 {
		return 0, fmt.Errorf("%w: the loss takes every residual for an outlier", ErrUndetermined)
	}
	if len(observed) <= rank {
		return 0, fmt.Errorf("%w: the %d residuals leave no degree of freedom from which to estimate their variance", ErrUndetermined, len(observed))
	}
	return squares / float64(len(observed)-rank) * float64(len(observed)) / slopes, nil
}
