package frontal

import (
	"slices"

	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/kkt/ldl/internal/symbolic"
)

// A large solve is divided into branches and a trunk. Going forward, branches would add to the same
// rows of the trunk, so each sums its share apart and the shares are added in a fixed order. The
// division depends on the tree alone, which makes the result the same for any number of threads.
const (
	dividedFrom = 30_000 // entries of L, counting frontCost more for each front: some 10 µs a sweep
	frontCost   = 24
	// A solve is cut into a share for each shareCost, within these limits.
	shareCost, fewestShares, mostShares = 60_000, 6, 16
)

// A division is the schedule of the solves.
type division struct {
	symbolic.Schedule
	borders [][]int32 // the rows beyond each branch that it adds to
}

func divideSolves(t *symbolic.Tree) division {
	cost := func(f *symbolic.Front) float64 { return frontCost + float64(f.Size)*float64(f.Pivots) }
	total := 0.0
	for s := range t.Fronts {
		total += cost(&t.Fronts[s])
	}
	d := division{Schedule: t.Share(int(min(max(total/shareCost, fewestShares), mostShares)), dividedFrom, cost)}
	// In the order of the tree, each of two threads takes the same end at every sweep, and finds that in its cache.
	slices.SortFunc(d.Branches, symbolic.Span.Compare)
	for _, span := range d.Branches {
		var border []int32
		for s := span.To - 1; s >= span.From; s = t.Fronts[s].First - 1 {
			border = append(border, t.Rows(&t.Fronts[s])[t.Fronts[s].Pivots:]...)
		}
		slices.Sort(border)
		d.borders = append(d.borders, slices.Clone(slices.Compact(border)))
	}
	return d
}

// A Solver holds the workspace for one solve at a time.
type Solver struct {
	factors *Factors
	team    *parallel.Team
	members []member
	shares  [][]float64 // for each branch, its sums in the rows of its border, for each vector

	vectors [][]float64 // of the sweep under way
}

// A member is one thread's workspace.
type member struct {
	sweeper
	private [][]float64 // a branch's own copies of the vectors; zero between branches
}

// NewSolver returns a solver that follows the factors through each recomputation.
func (f *Factors) NewSolver(threads int) *Solver {
	if len(f.solves.Branches) < 2 {
		threads = 1
	}
	return &Solver{factors: f, team: parallel.NewTeam(threads), members: make([]member, threads), shares: make([][]float64, len(f.solves.Branches))}
}

// Solve overwrites each xs[k] with L⁻ᵀ·middle·L⁻¹·bs[k], and destroys bs[k]. It reads L twice however many vectors there are.
func (s *Solver) Solve(xs, bs [][]float64, middle Middle) {
	s.Forward(bs)
	for k, b := range bs {
		middle(s.factors.Inverse, xs[k], b)
	}
	s.Backward(xs)
}

// Forward overwrites each vector with L⁻¹ times it.
func (s *Solver) Forward(bs [][]float64) {
	f, d := s.factors, &s.factors.solves
	s.reserve(bs)
	trunk := &s.members[0].sweeper
	s.runBranches((*forwardJob)(s), trunk)
	for i, border := range d.borders {
		for k, b := range bs {
			for j, share := range s.shares[i][k*len(border):][:len(border)] {
				b[border[j]] += share
			}
		}
	}
	for _, span := range d.Trunk {
		trunk.forward(f.blocks[span.From:span.To], bs)
	}
}

// Backward overwrites each vector with L⁻ᵀ times it.
func (s *Solver) Backward(xs [][]float64) {
	f := s.factors
	s.reserve(xs)
	trunk := &s.members[0].sweeper
	for _, span := range slices.Backward(f.solves.Trunk) {
		trunk.backward(f.blocks[span.From:span.To], xs)
	}
	s.runBranches((*backwardJob)(s), trunk)
}

// runBranches runs a job on the branches. It borrows the team of the trunk's sweeper for that time.
func (s *Solver) runBranches(job parallel.Job, trunk *sweeper) {
	if n := len(s.factors.solves.Branches); n > 0 {
		trunk.team = nil
		s.team.Split(job, n)
		trunk.team = s.team
	}
}

// reserve takes the vectors of a sweep, and sizes the workspace for them.
func (s *Solver) reserve(vectors [][]float64) {
	s.vectors = vectors
	f, count := s.factors, len(vectors)
	for i := range s.members {
		m := &s.members[i]
		if need := count * f.largest; len(m.work) < need {
			m.work = make([]float64, 2*need)
		}
		for len(s.shares) > 0 && len(m.private) < count {
			m.private = append(m.private, make([]float64, len(f.Inverse)))
		}
	}
	for i, border := range f.solves.borders {
		if need := count * len(border); len(s.shares[i]) < need {
			s.shares[i] = make([]float64, need)
		}
	}
}

type forwardJob Solver

func (s *forwardJob) Do(who, branch int) {
	f, m := s.factors, &s.members[who]
	span, border := f.solves.Branches[branch], f.solves.borders[branch]
	from, to := f.Tree.Names(span)
	private := m.private[:len(s.vectors)]
	for k, b := range s.vectors {
		copy(private[k][from:to], b[from:to])
	}
	m.forward(f.blocks[span.From:span.To], private)
	for k, y := range private {
		copy(s.vectors[k][from:to], y[from:to])
		clear(y[from:to])
		for j, row := range border {
			s.shares[branch][k*len(border)+j], y[row] = y[row], 0
		}
	}
}

type backwardJob Solver

func (s *backwardJob) Do(who, branch int) {
	span := s.factors.solves.Branches[branch]
	s.members[who].backward(s.factors.blocks[span.From:span.To], s.vectors)
}
