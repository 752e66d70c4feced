package bench

import (
	"math"
	"math/rand/v2"

	"github.com/saddle/saddle/sparse"
)

// A mesh covers the unit square with triangles.
type mesh struct {
	nodes     []node
	triangles [][3]int
	unknowns  int
}

type node struct {
	x, y    float64
	unknown int // its number, or −1 on the boundary
}

// newMesh shakes the inner nodes of a grid with side of them a side, and crowds them towards one corner.
// It cuts each cell along its shorter diagonal, which leaves a node from four to eight neighbours.
func newMesh(side int) *mesh {
	const shake = 0.6 // of a cell; more could fold it
	width, random := side+2, rand.New(rand.NewPCG(4, 4))
	m := &mesh{unknowns: side * side}
	numbers := random.Perm(m.unknowns)
	graded := func(step float64) float64 {
		t := step / float64(width-1)
		return t * (1 + 2*t) / 3 // the last cells are five times as wide as the first
	}
	for k := range width * width {
		i, j := k%width, k/width
		x, y, unknown := float64(i), float64(j), -1
		if min(i, j) > 0 && max(i, j) <= side {
			x, y = x+shake*(random.Float64()-0.5), y+shake*(random.Float64()-0.5)
			unknown = numbers[(j-1)*side+i-1]
		}
		m.nodes = append(m.nodes, node{graded(x), graded(y), unknown})
	}
	for cell := range (width - 1) * (width - 1) {
		a := cell/(width-1)*width + cell%(width-1)
		b, c, d := a+1, a+width+1, a+width // anticlockwise
		if m.distance(a, c) < m.distance(b, d) {
			m.triangles = append(m.triangles, [3]int{a, b, c}, [3]int{a, c, d})
		} else {
			m.triangles = append(m.triangles, [3]int{a, b, d}, [3]int{b, c, d})
		}
	}
	return m
}

func (m *mesh) distance(a, b int) float64 {
	return math.Hypot(m.nodes[a].x-m.nodes[b].x, m.nodes[a].y-m.nodes[b].y)
}

// shape returns the side opposite each corner of a triangle, as a vector, and the area.
func (m *mesh) shape(t [3]int) (sides [3][2]float64, area float64) {
	for k := range t {
		from, to := m.nodes[t[(k+1)%3]], m.nodes[t[(k+2)%3]]
		sides[k] = [2]float64{to.x - from.x, to.y - from.y}
	}
	return sides, math.Abs(sides[0][0]*sides[1][1]-sides[0][1]*sides[1][0]) / 2
}

// meshControl is the control problem in linear elements. Each row is divided by its node's lumped mass.
func meshControl(m *mesh) (p *separable, err error) {
	n := m.unknowns
	mass := make([]float64, n)
	for _, t := range m.triangles {
		_, area := m.shape(t)
		for _, corner := range t {
			if i := m.nodes[corner].unknown; i >= 0 {
				mass[i] += area / 3
			}
		}
	}
	a := sparse.NewBuilder(n, 2*n)
	for _, t := range m.triangles {
		sides, area := m.shape(t)
		for k, s := range sides {
			for l, r := range sides {
				if i, j := m.nodes[t[k]].unknown, m.nodes[t[l]].unknown; i >= 0 && j >= 0 {
					a.Add(i, j, (s[0]*r[0]+s[1]*r[1])/(4*area*mass[i]))
				}
			}
		}
	}
	p = &separable{variables: make([]variable, 2*n), supply: make([]float64, n), cubic: 1}
	for _, v := range m.nodes {
		if i := v.unknown; i >= 0 {
			p.variables[i], p.variables[n+i] = controlVariables(math.Sin(math.Pi*v.x)*math.Sin(math.Pi*v.y), mass[i]*float64(n))
			a.Add(i, n+i, -1)
		}
	}
	p.a, err = a.CSR()
	return p, err
}
