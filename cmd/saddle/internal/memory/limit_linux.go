package memory

import (
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

// A limit is a number of bytes, and the name by which the user knows it.
type limit struct {
	bytes  uint64
	source string
}

func (l limit) exceeded() error {
	return fmt.Errorf("out of memory: the problem does not fit in the limit of %.0f MB (%s)", float64(l.bytes)/1e6, l.source)
}

// tightestUlimit returns the process's own limit that leaves it the least room, and that room.
func tightestUlimit() (tightest limit, room uint64, ok bool) {
	for _, kind := range [...]struct {
		resource    int
		source, key string
	}{{syscall.RLIMIT_AS, "ulimit -v", "VmSize:"}, {syscall.RLIMIT_DATA, "ulimit -d", "VmData:"}} {
		var r syscall.Rlimit
		if syscall.Getrlimit(kind.resource, &r) != nil || r.Cur >= unlimited {
			continue
		}
		used := number(os.DirFS("/"), "proc/self/status", kind.key) << 10
		if left := r.Cur - min(used, r.Cur); !ok || left < room {
			tightest, room, ok = limit{r.Cur, kind.source}, left, true
		}
	}
	return tightest, room, ok
}

// From unlimited on, a number of bytes is some system's way to say that there is no limit.
const unlimited = 1 << 62

// number returns the number after a word in a file, or with no word its first. It is zero if there is none.
func number(system fs.FS, path, word string) uint64 {
	text, _ := fs.ReadFile(system, path)
	words := strings.Fields(string(text))
	at := slices.Index(words, word) + 1
	if at == len(words) || at == 0 && word != "" {
		return 0
	}
	v, _ := strconv.ParseUint(words[at], 10, 64)
	return v
}

// collectBelow has the collector work harder rather than let the heap pass a size, unless the user has chosen one.
func collectBelow(bytes uint64) {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), int64(bytes)))
	}
}
