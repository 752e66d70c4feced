package nlp

import (
	"context"

	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/projection"
)

// solveProjected is limited-memory BFGS within bounds.
func solveProjected(ctx context.Context, env *driver.Env, _ *Settings) error {
	s := projection.Start(env)
	err := env.Monitor.Glance(ctx, s.Now, s.Residual, monitor.Step{})
	for err == nil {
		step := monitor.Step{Norm: s.Direction()}
		switch step.Length = s.Search(); {
		case step.Length > 0:
			s.Accept()
			err = env.Monitor.Glance(ctx, s.Now, s.Residual, step)
		case env.Monitor.CatchUp(s.Now):
			err = monitor.ErrConverged
		case !s.Forget():
			err = driver.ErrNoStep
		}
	}
	return err
}
