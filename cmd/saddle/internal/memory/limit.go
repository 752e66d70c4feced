package memory

import (
	"errors"
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"runtime/metrics"

	"github.com/saddle/saddle/kkt/ldl"
)

// A Limit bounds the memory of the process. The zero value is no limit.
type Limit struct {
	bytes  uint64 // is the limit as the user has set it
	source string // is the name by which the user knows it
	heap   uint64 // is the part of it that Go's heap may take
}

// tighter returns the limit that leaves the heap less room.
func tighter(a, b Limit) Limit {
	if a == (Limit{}) || b != (Limit{}) && b.heap < a.heap {
		return b
	}
	return a
}

// Heap returns the bytes that Go's heap may take.
func (l Limit) Heap() int {
	if l == (Limit{}) {
		return math.MaxInt
	}
	return int(min(l.heap, math.MaxInt))
}

// TellCollector has the collector work harder rather than pass the limit, unless the user has set GOMEMLIMIT.
func (l Limit) TellCollector() {
	if l != (Limit{}) && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(l.Heap()))
	}
}

// ForFactors returns a value for [ldl.Settings.MemoryLimit]: the room that the heap's live
// objects left at the last collection. Without a limit it is zero, which asks for the default.
func (l Limit) ForFactors() int64 {
	if l == (Limit{}) {
		return 0
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	return max(int64(l.Heap())-int64(live[0].Value.Uint64()), 1)
}

// Explain names the limit in an error that says that the factors do not fit. It leaves other errors as they are.
func (l Limit) Explain(err error) error {
	if l == (Limit{}) || !errors.Is(err, ldl.ErrMemoryLimit) {
		return err
	}
	return exceededError(l)
}

type exceededError Limit

func (e exceededError) Error() string {
	return fmt.Sprintf("out of memory: the factors do not fit in the limit of %.0f MB (%s)", float64(e.bytes)/1e6, e.source)
}

func (e exceededError) Unwrap() error { return ldl.ErrMemoryLimit }
