package memory

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/saddle/saddle/kkt/ldl"
)

func TestTheLimitWithLeastRoomHolds(t *testing.T) {
	// Most of a limit on addresses may be used up, so the larger number can be the tighter limit.
	addresses, group := Limit{2000, "ulimit -v", 300}, Limit{1000, "the container's", 900}
	for _, c := range [][3]Limit{{addresses, group, addresses}, {group, {}, group}, {{}, {}, {}}} {
		if tighter(c[0], c[1]) != c[2] || tighter(c[1], c[0]) != c[2] {
			t.Errorf("of %v and %v, the tighter is not %v", c[0], c[1], c[2])
		}
	}
}

func TestFactorsGetWhatTheHeapLeaves(t *testing.T) {
	const heap, held = 100 << 20, 40 << 20
	model := make([]byte, held)
	runtime.GC()
	if got := (Limit{heap: heap}).ForFactors(); got > heap-held || got < heap-2*held {
		t.Errorf("got %d bytes of %d, with %d held", got, heap, held)
	}
	if full, none := (Limit{heap: held / 2}).ForFactors(), (Limit{}).ForFactors(); full != 1 || none != 0 {
		t.Errorf("got %d bytes of a full heap, and %d without a limit", full, none)
	}
	runtime.KeepAlive(model)
}

func TestOnlyALackOfMemoryIsExplained(t *testing.T) {
	limit, lack := Limit{500e6, "the container's", 450e6}, fmt.Errorf("step 3: %w", ldl.ErrMemoryLimit)
	if err := limit.Explain(lack); !errors.Is(err, ldl.ErrMemoryLimit) || !strings.HasSuffix(err.Error(), "500 MB (the container's)") {
		t.Errorf("got %v", err)
	}
	if limit.Explain(io.EOF) != io.EOF || (Limit{}).Explain(lack) != lack {
		t.Error("another error was changed")
	}
}
