package memory

import (
	"io/fs"
	"os"
	"path"
	"strings"
	"syscall"
	"time"
)

// Watch looks after a container's limit. It calls exhausted, which should end the process, shortly before
// the kernel would kill it. Otherwise it returns only if there is no such limit, so it needs a goroutine.
func Watch(exhausted func(error)) {
	const period = 10 * time.Millisecond
	time.Sleep(period) // most commands are over before this, and pay nothing
	c, ok := findContainer(os.DirFS("/"))
	if !ok {
		return
	}
	collectBelow(c.bytes - 2*c.margin())
	var system syscall.Sysinfo_t
	if syscall.Sysinfo(&system) != nil || system.Totalswap > 0 && c.maySwap() {
		return // the limit then slows the process, and need not end it
	}
	for range time.Tick(period) {
		if c.nearlyFull() {
			exhausted(c.exceeded())
			return
		}
	}
}

// A cgroupVersion holds the names that one version of Linux's control groups gives to things.
type cgroupVersion struct{ mount, controller, limitFile, anonymous string }

var cgroupVersions = [...]cgroupVersion{
	{"sys/fs/cgroup/memory", "memory", "memory.limit_in_bytes", "total_rss"},
	{"sys/fs/cgroup", "", "memory.max", "anon"},
}

// A container is a control group with a limit on its memory.
type container struct {
	limit
	cgroupVersion
	system fs.FS
	folder string
}

// findContainer returns the group with the least limit, of the process's own and those above it.
func findContainer(system fs.FS) (c container, ok bool) {
	groups, _ := fs.ReadFile(system, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		for _, version := range cgroupVersions {
			if len(fields) < 3 || fields[1] != version.controller {
				continue
			}
			// A container may see its own group at the mount, under the name that it has outside.
			for folder := path.Join(version.mount, fields[2]); strings.HasPrefix(folder, version.mount); folder = path.Dir(folder) {
				if bytes := number(system, path.Join(folder, version.limitFile), ""); bytes > 0 && bytes < unlimited && (!ok || bytes < c.bytes) {
					c, ok = container{limit{bytes, "the container's"}, version, system, folder}, true
				}
			}
		}
	}
	return c, ok
}

// margin is about what the process can touch between two looks, when it is busy.
func (c *container) margin() uint64 { return min(c.bytes/8, 128<<20) }

// maySwap reports whether the group may go on in swap space, past its limit.
func (c *container) maySwap() bool {
	swap, _ := fs.ReadFile(c.system, path.Join(c.folder, "memory.swap.max"))
	both := number(c.system, path.Join(c.folder, "memory.memsw.limit_in_bytes"), "")
	return strings.TrimSpace(string(swap)) != "0" && both != c.bytes
}

// nearlyFull reports whether the group has little memory left that the kernel could
// reclaim, and this process is much to blame.
func (c *container) nearlyFull() bool {
	own := number(c.system, "proc/self/status", "RssAnon:") << 10
	return own > c.bytes/4 && number(c.system, path.Join(c.folder, "memory.stat"), c.anonymous) > c.bytes-c.margin()
}
