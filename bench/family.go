package bench

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/saddle/saddle/internal/enum"
	"github.com/saddle/saddle/sparse"
)

// A Family is a kind of problem that comes in any size.
type Family int

const (
	// Control2D and Control3D steer y to a target by −Δy + y³ = u, with bounds on both,
	// on a grid with size points a side. Their systems are badly conditioned.
	Control2D Family = iota
	Control3D
	// Flow2D and Flow3D route a flow through a grid with size nodes a side, at the
	// least convex cost. They have equalities only.
	Flow2D
	Flow3D
	// Network is a flow through size nodes that are joined at random. Its
	// systems are well conditioned, and their factors nearly dense.
	Network
	// Mesh2D is Control2D by finite elements, on a graded and irregular mesh of triangles with about size
	// nodes a side, which are numbered at random. No ordering or multigrid can find a grid in it.
	Mesh2D
)

// Families lists them all.
func Families() []Family { return []Family{Control2D, Control3D, Flow2D, Flow3D, Network, Mesh2D} }

// String returns the family's name in lower case.
func (f Family) String() string {
	return enum.Name(f, "control2d", "control3d", "flow2d", "flow3d", "network", "mesh2d")
}

// maxPoints bounds the points or nodes of a member, which then takes several gigabytes.
const maxPoints = 1e7

// A separable problem is the form of every family:
//
//	minimize    Σ weightⱼ·(xⱼ − targetⱼ)²/2 + quartic·xⱼ⁴/4
//	subject to  (Ax)ᵢ + cubic·xᵢ³ = supplyᵢ,  lower ≤ x ≤ upper.
type separable struct {
	name           string
	variables      []variable
	a              *sparse.CSR
	supply         []float64
	cubic, quartic float64
}

type variable struct {
	weight, target, lower, upper float64
	barrier                      float64 // its bounds' curvature, late in a solve
}

func (f Family) member(size int) (p *separable, err error) {
	if f < Control2D || f > Mesh2D {
		return nil, fmt.Errorf("%w: there is no %v", ErrSettings, f)
	}
	dims := [...]int{Control2D: 2, Control3D: 3, Flow2D: 2, Flow3D: 3, Network: 1, Mesh2D: 2}[f]
	points := math.Pow(float64(size), float64(dims))
	if size < 2 || points > maxPoints {
		return nil, fmt.Errorf("%w: %v-%d: the size must be at least 2, and give at most %d points", ErrSettings, f, size, int(maxPoints))
	}
	switch g := (grid{size, int(points)}); f {
	case Control2D, Control3D:
		p, err = control(g)
	case Mesh2D:
		p, err = meshControl(newMesh(size))
	case Network:
		p, err = flow(size, randomArcs(size))
	default:
		p, err = flow(g.points, g.arcs())
	}
	if err != nil {
		return nil, err
	}
	p.name = fmt.Sprintf("%v-%d", f, size)
	return p, nil
}

// A grid numbers its points so that a step along each axis is a power of side.
type grid struct{ side, points int }

type arc struct{ from, to int }

func (g grid) arcs() (all []arc) {
	for k := range g.points {
		for stride := 1; stride < g.points; stride *= g.side {
			if k/stride%g.side > 0 {
				all = append(all, arc{k - stride, k})
			}
		}
	}
	return all
}

// randomArcs returns a path, so that the network is connected, and two more arcs from each node.
func randomArcs(nodes int) []arc {
	all := grid{nodes, nodes}.arcs()
	random := rand.New(rand.NewPCG(1, 1))
	for k := range 2 * nodes {
		all = append(all, arc{k / 2, (k/2 + 1 + random.IntN(nodes-1)) % nodes})
	}
	return all
}

// controlVariables returns a state with the given target and its control, which stand for that share of the domain, over the mean.
func controlVariables(target, share float64) (state, control variable) {
	state = variable{weight: share, target: target, lower: math.Inf(-1), upper: 0.6}
	if target > 0.8 {
		state.barrier = 1e6
	}
	return state, variable{weight: 1e-3 * share, upper: 20}
}

func control(g grid) (p *separable, err error) {
	m, h := g.points, 1/float64(g.side+1)
	p = &separable{variables: make([]variable, 2*m), supply: make([]float64, m), cubic: 1}
	a := sparse.NewBuilder(m, 2*m)
	for k := range m {
		target := 1.0
		for stride := 1; stride < m; stride *= g.side {
			target *= math.Sin(math.Pi * float64(k/stride%g.side+1) * h)
			a.Add(k, k, 2/(h*h))
		}
		p.variables[k], p.variables[m+k] = controlVariables(target, 1)
		a.Add(k, m+k, -1)
	}
	for _, e := range g.arcs() {
		a.Add(e.from, e.to, -1/(h*h))
		a.Add(e.to, e.from, -1/(h*h))
	}
	p.a, err = a.CSR()
	return p, err
}

// flow conserves the flow at every node but the last, which takes up the difference.
func flow(nodes int, arcs []arc) (p *separable, err error) {
	random := rand.New(rand.NewPCG(2, 2))
	p = &separable{variables: make([]variable, len(arcs)), supply: make([]float64, nodes-1), quartic: 1}
	a := sparse.NewBuilder(nodes-1, len(arcs))
	for j, e := range arcs {
		p.variables[j] = variable{weight: 1 + random.Float64(), target: random.Float64(), lower: math.Inf(-1), upper: math.Inf(1)}
		feasible := 2*random.Float64() - 1
		for k, node := range [...]int{e.from, e.to} {
			if sign := float64(1 - 2*k); node < nodes-1 {
				a.Add(node, j, sign)
				p.supply[node] += sign * feasible
			}
		}
	}
	p.a, err = a.CSR()
	return p, err
}
