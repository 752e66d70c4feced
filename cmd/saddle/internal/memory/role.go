package memory

// A Role is the part that a process has in running the command.
type Role int

const (
	Alone      Role = iota
	Supervisor      // it has waited for the worker
	Worker          // a signal may reach it twice: directly, and from its supervisor
)
