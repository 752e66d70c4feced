package hosted

import (
	"fmt"
	"math"
	"runtime"
	"strconv"
	"strings"

	"github.com/saddle/saddle/kkt/ldl"
)

const (
	threadsVariable = "SADDLE_NUM_THREADS"
	openMPVariable  = "OMP_NUM_THREADS"
	memoryVariable  = "SADDLE_MAX_MEMORY"

	megabyte = 1_000_000
	// defaultMemory is package ldl's limit, in bytes.
	defaultMemory = min(16<<30, math.MaxInt/2+1)
)

// ReadSettings returns the limits on threads and memory that the environment sets.
func ReadSettings(getenv func(name string) string) (ldl.Settings, error) {
	s := ldl.Settings{Threads: runtime.GOMAXPROCS(0), MemoryLimit: defaultMemory}
	threads, err := readCount(getenv, threadsVariable)
	if err != nil {
		return s, err
	}
	if threads == 0 {
		threads = openMPThreads(getenv(openMPVariable))
	}
	if threads > 0 {
		s.Threads = min(s.Threads, threads)
	}
	megabytes, err := readCount(getenv, memoryVariable)
	if megabytes > 0 {
		s.MemoryLimit = int64(megabytes) * megabyte
	}
	return s, err
}

// readCount returns the positive number in a variable, or zero if that is unset or empty.
func readCount(getenv func(string) string, name string) (int, error) {
	text := strings.TrimSpace(getenv(name))
	if text == "" {
		return 0, nil
	}
	count, err := strconv.ParseInt(text, 10, 32)
	if err != nil || count < 1 {
		return 0, fmt.Errorf("%s is %q, and must be a whole number from 1 to %d", name, text, math.MaxInt32)
	}
	return int(count), nil
}

// openMPThreads returns the count for the outermost level of a list such as "4,2".
// The variable is not ours to judge, so any other text gives zero.
func openMPThreads(list string) int {
	outermost, _, _ := strings.Cut(list, ",")
	count, err := strconv.Atoi(strings.TrimSpace(outermost))
	if err != nil {
		return 0
	}
	return max(count, 0)
}
