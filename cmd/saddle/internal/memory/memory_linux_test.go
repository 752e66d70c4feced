package memory

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"
)

// system returns files from their paths and contents.
func system(pairs ...string) fstest.MapFS {
	files := fstest.MapFS{}
	for k := 0; k < len(pairs); k += 2 {
		files[pairs[k]] = &fstest.MapFile{Data: []byte(pairs[k+1] + "\n")}
	}
	return files
}

func TestTheLeastLimitIsFound(t *testing.T) {
	const groups, v1, v2 = "proc/self/cgroup", "sys/fs/cgroup/memory/", "sys/fs/cgroup/"
	for name, c := range map[string]struct {
		files fstest.MapFS
		want  uint64
	}{
		"no groups":         {system(), 0},
		"version 2":         {system(groups, "0::/", v2+"memory.max", "500"), 500},
		"none in version 2": {system(groups, "0::/a", v2+"a/memory.max", "max"), 0},
		"a parent's":        {system(groups, "0::/a/b/c", v2+"a/b/c/memory.max", "900", v2+"a/b/memory.max", "max", v2+"a/memory.max", "700"), 700},
		"version 1":         {system(groups, "5:cpu:/x\n4:memory:/docker/1f\n0::/", v1+"memory.limit_in_bytes", "300"), 300},
		"none in version 1": {system(groups, "4:memory:/", v1+"memory.limit_in_bytes", "9223372036854771712"), 0},
		"outside its mount": {system(groups, "0::/../..", "memory.max", "1"), 0},
	} {
		if got, ok := findContainer(c.files); got.bytes != c.want || ok != (c.want > 0) {
			t.Errorf("%s: got %d, want %d", name, got.bytes, c.want)
		}
	}
}

func TestOnlyWhatCannotBeReclaimedCounts(t *testing.T) {
	for _, c := range []struct {
		own, anonymous uint64 // megabytes, of 1000
		want           bool
	}{{900, 900, true}, {400, 950, true}, {800, 800, false}, {10, 990, false}} {
		group, _ := findContainer(system("proc/self/cgroup", "0::/", "sys/fs/cgroup/memory.max", "1000000000",
			"sys/fs/cgroup/memory.stat", fmt.Sprintf("file 190000000\nanon %d", c.anonymous*1e6),
			"proc/self/status", fmt.Sprintf("Name:\tsaddle\nRssAnon:\t %d kB", c.own*1e6>>10)))
		if got := group.nearlyFull(); got != c.want || !strings.Contains(group.exceeded().Error(), "1000 MB") {
			t.Errorf("%+v: got %v and %q", c, got, group.exceeded())
		}
	}
}

func TestOnlyALackOfMemoryIsExplained(t *testing.T) {
	for trace, want := range map[string]bool{
		"fatal error: runtime: cannot allocate memory\n\nruntime stack:\n":                             true,
		"runtime: out of memory: cannot allocate 4194304-byte block\nfatal error: out of memory\n":     true,
		"fatal error: concurrent map writes\n\ngoroutine 1:\nout of memory\n":                          false,
		"SIGSEGV: segmentation violation\nPC=0x7f m=0 sigcode=1 addr=0x0\nsignal arrived during cgo\n": false,
		"": false,
	} {
		var passed strings.Builder
		got := passUntilTrace(&passed, strings.NewReader("a library's note\n"+trace))
		if passed.String() != "a library's note\n" || string(got) != trace || lacksMemory(got) != want {
			t.Errorf("%q: passed %q, and kept %q", trace, &passed, got)
		}
	}
}
