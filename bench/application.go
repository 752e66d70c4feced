package bench

import (
	"fmt"

	"github.com/saddle/saddle/bench/internal/applied"
	"github.com/saddle/saddle/internal/enum"
)

// An Application is a kind of problem that comes in any size, and offers nothing
// of its derivatives but gradients and products with the Jacobian. It has equalities only.
type Application int

const (
	// Heating is the control of a semilinear elliptic equation. It brings a preconditioner.
	Heating Application = iota
	// Imaging finds the picture of least total variation that gives a coarse camera's readings.
	Imaging
	// Transport is optimal transport with an entropy. Its rows are dependent.
	Transport
	// Weather assimilates noisy readings into Lorenz's chaotic model of 1996.
	Weather
)

// Applications lists them all.
func Applications() []Application { return []Application{Heating, Imaging, Transport, Weather} }

// String returns the application's name in lower case.
func (a Application) String() string {
	return enum.Name(a, "heating", "imaging", "transport", "weather")
}

// leastUnknowns leaves room for the widest stencil of any application.
const leastUnknowns = 50

// Problem returns the application's problem with about so many unknowns.
func (a Application) Problem(unknowns int) (*Problem, error) {
	p := &Problem{Name: fmt.Sprintf("%v-%d", a, unknowns)}
	if unknowns < leastUnknowns || unknowns > maxPoints {
		return nil, fmt.Errorf("%w: %s: the size must be from %d to %d unknowns", ErrSettings, p.Name, leastUnknowns, int(maxPoints))
	}
	var err error
	switch a {
	case Heating:
		p.Callbacks, p.Dual, err = applied.Heating(unknowns)
	case Imaging:
		p.Callbacks = applied.Imaging(unknowns)
	case Transport:
		p.Callbacks = applied.Transport(unknowns)
	case Weather:
		p.Callbacks = applied.Weather(unknowns)
	default:
		err = fmt.Errorf("%w: there is no %v", ErrSettings, a)
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}
