package verdict

// Status is what a solve may claim when it ends. Packages nlp and qp each have a type with these values.
type Status int

// The statuses, in the order of [StatusNames].
const (
	Failed Status = iota
	Optimal
	Acceptable
	Infeasible
	Unbounded
	IterationLimit
	TimeLimit
	Interrupted
)

// StatusNames returns the statuses in words.
func StatusNames() []string {
	return []string{"failed", "optimal", "acceptable", "infeasible", "unbounded", "iteration limit", "time limit", "interrupted"}
}
