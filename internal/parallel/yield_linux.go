package parallel

import "syscall"

// yieldToProcesses lets any other thread run that waits for this processor.
func yieldToProcesses() {
	_, _, _ = syscall.RawSyscall(syscall.SYS_SCHED_YIELD, 0, 0, 0) // it cannot fail
}
