package ampl_test

import (
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
	"github.com/saddle/saddle/sparse"
)

const sharedData = "../../../shared/data"

// probe is the point, direction and weights at which the reference values were taken.
type probe struct {
	*nlp.Problem
	x, v, w []float64
	sense   float64
}

func newProbe(p *nlp.Problem) probe {
	n, m := p.Dims()
	q := probe{p, make([]float64, n), make([]float64, n), make([]float64, m), 1}
	for j := range n {
		q.v[j] = math.Sin(float64(j + 1))
		q.x[j] = min(p.Upper[j], max(p.Lower[j], p.Start[j]+0.01*q.v[j]))
	}
	for i := range m {
		q.w[i] = math.Cos(float64(i + 1))
	}
	if p.Maximize {
		q.sense = -1
	}
	return q
}

// checksums returns f, ∇fᵀv, wᵀc, wᵀJv and vᵀ∇²(f + wᵀc)v, each in every way that the problem offers.
func (q probe) checksums() (sums [5][]float64) {
	n, m := q.Dims()
	nvec, mvec, y := make([]float64, n), make([]float64, m), floats.ScaleTo(make([]float64, m), -1, q.w)
	sums[0] = append(sums[0], q.sense*q.Objective(q.x))
	q.Gradient(nvec, q.x)
	sums[1] = append(sums[1], q.sense*floats.Dot(nvec, q.v))
	if m > 0 {
		q.Constraints(mvec, q.x)
		sums[2] = append(sums[2], floats.Dot(mvec, q.w))
		q.JacobianProduct(mvec, q.x, q.v)
		q.JacobianTransProduct(nvec, q.x, q.w)
		sums[3] = append(sums[3], floats.Dot(mvec, q.w), floats.Dot(nvec, q.v))
	}
	if q.Jacobian != nil {
		j, _ := sparse.NewCSR(q.JacobianPattern, nil)
		q.Jacobian(j.Values(), q.x)
		j.MulVecTo(mvec, q.v)
		sums[3] = append(sums[3], floats.Dot(mvec, q.w))
	}
	q.HessianProduct(nvec, q.x, q.sense, y, q.v)
	sums[4] = append(sums[4], floats.Dot(nvec, q.v))
	if q.Hessian != nil {
		h, _ := sparse.NewSymmetric(q.HessianPattern, nil)
		q.Hessian(h.Values(), q.x, q.sense, y)
		h.MulVecTo(nvec, q.v)
		sums[4] = append(sums[4], floats.Dot(nvec, q.v))
	}
	return sums
}

// The J segments of hs085 leave out six derivatives that its expressions have.
func TestUnlistedEntries(t *testing.T) {
	const exact = 1566.7812738567481 // wᵀJv, from 120-digit differences
	path := filepath.Join(sharedData, "nl/hs085.nl.gz")
	if _, err := os.Stat(path); err != nil {
		t.Skip("no reference data")
	}
	for complete, unlisted := range map[bool]int{false: 6, true: 0} {
		m, err := ampl.ReadFile(path, &ampl.Settings{CompleteJacobian: complete})
		if err != nil {
			t.Fatal(err)
		}
		got := newProbe(m.Problem()).checksums()[3][0]
		if m.Unlisted() != unlisted || (math.Abs(got-exact) < 1e-9) != complete {
			t.Errorf("complete %v: %d unlisted entries, and wᵀJv is %v", complete, m.Unlisted(), got)
		}
	}
}

// The terms of dallass's Hessian cancel, and ASL's own value is off in the seventh digit. We must be as
// near to ASL as ASL is to this value, which comes from 120-digit differences.
const exactInDallass = 9333.3207635279527

func TestReferenceDerivatives(t *testing.T) {
	table, err := os.ReadFile(filepath.Join(sharedData, "reference/derivatives.tsv"))
	if err != nil {
		t.Skip("no reference data")
	}
	for k, line := range strings.Split(strings.TrimSpace(string(table)), "\n")[1:] {
		fields := strings.Split(line, "\t")
		want := make([]float64, len(fields)-1)
		for c := range want {
			want[c], err = strconv.ParseFloat(fields[c+1], 64)
			if err != nil {
				t.Fatal(err)
			}
		}
		want = append([]float64{want[0], math.Abs(want[0])}, want[1:]...)
		slack := [5]float64{}
		if fields[0] == "dallass" {
			slack[4] = math.Abs(want[8] - exactInDallass)
		}
		settings := []ampl.Settings{{}}
		if k%8 == 0 && fields[0] != "hs085" {
			settings = append(settings, ampl.Settings{MaxNonzeros: -1}) // products by sweeps
		}
		for _, s := range settings {
			m, err := ampl.ReadFile(filepath.Join(sharedData, "nl", fields[0]+".nl.gz"), &s)
			if err != nil {
				t.Error(err)
				continue
			}
			if m.Unlisted() > 0 && fields[0] != "hs085" {
				t.Errorf("%s has %d unlisted entries", fields[0], m.Unlisted())
			}
			p := m.Problem()
			if _, rows := p.Dims(); s.MaxNonzeros == 0 && (p.Hessian == nil || rows > 0 && p.Jacobian == nil) {
				t.Errorf("%s lacks a matrix", fields[0])
			}
			for c, sums := range newProbe(p).checksums() {
				for _, got := range sums {
					if !(math.Abs(got-want[2*c]) <= slack[c]+1e-10*max(1, want[2*c+1])) {
						t.Errorf("%s: %c is %v, want %v", fields[0], "fgcjh"[c], got, want[2*c])
					}
				}
			}
		}
	}
}
