package qp

// BorderOrder returns the order of the Schur complement through which the last working set was solved.
func (w *Workspace) BorderOrder() int { return w.solver.system.bordered.Order() }
