package nlp

import (
	"context"

	"github.com/saddle/saddle/nlp/internal/projection"
	"github.com/saddle/saddle/nlp/internal/run"
)

// solveProjected is limited-memory BFGS within bounds.
func solveProjected(ctx context.Context, env *run.Env, _ *Settings) error {
	s := projection.Start(env)
	err := env.Monitor.CheckIfDue(ctx, s.Now, s.Residual, run.Step{})
	for err == nil {
		step := run.Step{Norm: s.Direction()}
		step.Length = s.Search()
		switch {
		case step.Length > 0:
			s.Accept()
			err = env.Monitor.CheckIfDue(ctx, s.Now, s.Residual, step)
		case env.Monitor.CatchUp(s.Now):
			err = run.End{Outcome: run.Converged}
		case !s.Forget():
			err = run.ErrNoStep
		}
	}
	return err
}
