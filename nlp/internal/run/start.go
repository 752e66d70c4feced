package run

import (
	"slices"

	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/recycle"
)

// An origin is where a leg starts, in the user's terms. With multipliers, the start is warm.
type origin struct {
	x, y, z []float64
	// reached says that the solve came to x itself, so that its small elements may be noise.
	reached bool
}

func (o origin) warm() bool { return len(o.y)+len(o.z) > 0 }

// coldOrigin returns the origin at a point of the program.
func (s *Stage) coldOrigin(pt *problem.Point) origin {
	return origin{x: slices.Clone(s.Program.SourcePoint(pt.X)), reached: true}
}

// warmOrigin returns the origin at a differentiated point, with the multipliers y.
func (s *Stage) warmOrigin(pt *problem.Point, y []float64) origin {
	record := s.NewRecord(pt, y)
	return origin{x: record.X, y: record.Y, z: record.Z, reached: true}
}

// bestOrigin returns the cold origin at the best point.
func (s *Stage) bestOrigin() origin { return origin{x: slices.Clone(s.Best.X), reached: true} }

// margin returns how far an algorithm's start is pushed inside its bounds.
func (r *Run) margin(algorithm Algorithm, from origin) float64 {
	switch {
	case !algorithm.Interior && (!r.plan().Inside || from.warm()):
		return 0
	case r.settings.BoundPush > 0 && !from.reached:
		return min(r.settings.BoundPush, problem.WidestMargin)
	case from.warm():
		return problem.WarmMargin
	}
	return problem.ColdMargin
}

// newEnv scales a stage's program for a start at the origin, pushed inside its bounds, and returns what a driver needs there.
func (r *Run) newEnv(stage *Stage, algorithm Algorithm, from origin, push float64) (*Env, error) {
	p := stage.Program
	source, err := algorithm.Hessian(p)
	if err != nil {
		return nil, End{Refused, err}
	}
	start := p.Start(from.x, problem.Placement{
		Margin: push, Scale: r.settings.Scaling, Newton: hessian.IsExact(source), Reached: from.reached || from.warm(),
	})
	if start == nil {
		return nil, End{Outcome: Undefined}
	}
	env := recycle.New(p.Bin, Env{
		Program: p, Monitor: stage.Monitor, Hessian: source, Backend: r.Counter,
		Start: start, Warm: from.warm(), Reached: from.reached, Push: push, stage: stage,
	})
	env.Y, env.Z = p.ImportMultipliers(from.y, from.z)
	return env, nil
}
