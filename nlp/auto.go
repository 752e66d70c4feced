package nlp

import "context"

// auto is the method [Auto].
func (r *run) auto(ctx context.Context) error {
	return r.attempt(ctx, plan{method: Barrier})
}
