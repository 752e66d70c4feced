package memory

import (
	"fmt"
	"os"
	"strings"
	"syscall"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// From unlimited on, a number of bytes is some system's way to say that there is no limit.
const unlimited = 1 << 62

// Find returns the tightest of ulimit -v, ulimit -d and the container's limit.
func Find() Limit {
	own := tighter(ulimit(syscall.RLIMIT_AS, "ulimit -v", "VmSize:"), ulimit(syscall.RLIMIT_DATA, "ulimit -d", "VmData:"))
	return tighter(own, container())
}

// ulimit returns a limit of getrlimit(2). The field of /proc/self/status says how much of it is used already.
func ulimit(resource int, source, field string) Limit {
	var r syscall.Rlimit
	if syscall.Getrlimit(resource, &r) != nil || r.Cur >= unlimited {
		return Limit{}
	}
	room := r.Cur - min(statusBytes(field), r.Cur)
	// These limits count addresses, so a quarter is left for the threads' stacks and for gaps in the heap.
	return Limit{bytes: r.Cur, source: source, heap: room / 4 * 3}
}

// statusBytes returns a size from /proc/self/status, or zero if it cannot be read.
func statusBytes(field string) uint64 {
	status, _ := os.ReadFile("/proc/self/status")
	_, value, _ := strings.Cut(string(status), field)
	var kibibytes uint64
	fmt.Sscan(value, &kibibytes)
	return kibibytes << 10
}

func container() Limit {
	bytes, err := memlimit.FromCgroup()
	if err != nil || bytes >= unlimited {
		return Limit{}
	}
	// A tenth is left for the program's code, and for what C and the kernel allocate.
	return Limit{bytes: bytes, source: "the container's", heap: bytes / 10 * 9}
}
