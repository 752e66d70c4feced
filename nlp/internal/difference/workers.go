package difference

import (
	"sync"
	"sync/atomic"
)

// run does a job on some colours. They have no entry and no variable in common, so their order does not matter.
func (j *Jacobian) run(job job, colours [][]column) {
	j.job = job
	workers := max(1, min(j.Workers, len(colours)))
	for len(j.stencils) < workers {
		j.stencils = append(j.stencils, j.newStencil())
	}
	for _, s := range j.stencils {
		copy(s.point, job.x)
	}
	if workers > 1 {
		j.share(j.stencils[:workers], colours)
		return
	}
	for _, columns := range colours {
		job.do(j, j.stencils[0], columns)
	}
}

// share gives each stencil a goroutine. A panic in the user's function reaches the caller, as it does without them.
func (j *Jacobian) share(stencils []*stencil, colours [][]column) {
	var (
		group sync.WaitGroup
		taken atomic.Int64
	)
	count, panics := int64(len(colours)), make(chan any, len(stencils))
	for _, s := range stencils {
		group.Add(1)
		go func() {
			defer group.Done()
			defer func() {
				if cause := recover(); cause != nil {
					taken.Store(count)
					panics <- cause
				}
			}()
			for k := taken.Add(1) - 1; k < count; k = taken.Add(1) - 1 {
				j.job.do(j, s, colours[k])
			}
		}()
	}
	group.Wait()
	if len(panics) > 0 {
		panic(<-panics)
	}
}
