package nlp_test

import (
	"math"
	"math/rand/v2"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// A guise is a way to write a problem that leaves its solution as it is.
type guise struct {
	variables, rows, objective float64 // each has a random unit within so many decades of 1
	origin                     float64 // each variable is measured from a point about so many of its units away
	constant                   float64 // is added to f
	cost                       float64 // of a variable that nothing else uses
	steep                      float64 // the slope of a row that is slack at the solution
	epigraph                   bool    // f is a variable, which a row defines
	twice                      bool    // each row is repeated
	slacks                     bool    // each inequality is an equality with a slack
	limits                     bool    // each bound is a row
	equalities                 bool    // there are no bounds and no inequalities
}

// randomStack returns a guise with up to three traits.
func randomStack(random *rand.Rand) (g guise) {
	traits := []func(){
		func() { g.variables = 4 },
		func() { g.rows = 6 },
		func() { g.objective = 8 },
		func() { g.origin = 1e5 },
		func() { g.constant = 1e6 },
		func() { g.cost = 1e9 },
		func() { g.steep = 1e8 },
		func() { g.epigraph = true },
		func() { g.twice = true },
		func() { g.slacks = true },
		func() { g.limits = true },
	}
	for range 3 {
		traits[random.IntN(len(traits))]()
	}
	return g
}

// randomUnit returns one within so many decades of 1.
func randomUnit(random *rand.Rand, decades float64) float64 {
	if decades == 0 {
		return 1
	}
	return math.Pow(10, decades*(2*random.Float64()-1))
}

// A poser takes a problem in plain terms, and writes it into a model in a guise.
type poser struct {
	guise
	random *rand.Rand
	model  *model.Model
	plain  []model.Expr // the variables, in plain terms
}

func newPoser(random *rand.Rand, g guise) *poser {
	return &poser{guise: g, random: random, model: model.New()}
}

func (p *poser) variable(lower, upper, start float64) model.Expr {
	unit, origin := randomUnit(p.random, p.variables), 0.0
	if p.origin > 0 {
		origin = math.Round(p.origin*p.random.NormFloat64()) / unit
	}
	posed := p.model.Free(1)[0]
	p.model.SetStart(posed, start/unit+origin)
	switch {
	case !p.limits:
		p.model.SetBounds(posed, lower/unit+origin, upper/unit+origin)
	case lower > -infinity || upper < infinity:
		p.model.Between(posed, lower/unit+origin, upper/unit+origin)
	}
	p.plain = append(p.plain, posed.Minus(origin).Times(unit))
	return p.plain[len(p.plain)-1]
}

func (p *poser) row(e model.Expr, lower, upper float64) {
	unit := randomUnit(p.random, p.rows)
	e, lower, upper = e.Times(unit), lower*unit, upper*unit
	if p.slacks && lower < upper {
		e, lower, upper = model.Sub(e, p.model.Var(lower, upper)), 0, 0
	}
	p.model.Between(e, lower, upper)
	if p.twice {
		p.model.Between(e.Times(3), 3*lower, 3*upper)
	}
}

// minimize completes the problem.
func (p *poser) minimize(f model.Expr) *nlp.Problem {
	m := p.model
	if p.cost > 0 {
		unused := m.Free(1)[0]
		f = model.Sum(f, unused.Times(p.cost))
		if p.equalities {
			m.Equal(unused, 0)
		} else {
			m.SetBounds(unused, 0, infinity)
		}
	}
	f = f.Plus(p.constant).Times(randomUnit(p.random, p.objective))
	if p.epigraph {
		value := m.Free(1)[0]
		m.Equal(model.Sub(f, value), 0)
		f = value
	}
	m.Minimize(f)
	return m.Problem()
}
