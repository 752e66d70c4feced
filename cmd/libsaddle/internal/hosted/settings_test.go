package hosted

import (
	"runtime"
	"strings"
	"testing"
)

type environment map[string]string

func (e environment) get(name string) string { return e[name] }

func TestTheEnvironmentLimitsThreads(t *testing.T) {
	const processors = 8
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(processors))
	for _, c := range []struct {
		own, openMP string
		want        int
	}{
		{"", "", processors},
		{"", "3", 3},
		{"", " 4, 2", 4},
		{"", "100", processors},
		{"", "0", processors},
		{"", "-2", processors},
		{"", "all", processors},
		{"2", "", 2},
		{"5", "1", 5},
	} {
		s, err := ReadSettings(environment{threadsVariable: c.own, openMPVariable: c.openMP}.get)
		if err != nil || s.Threads != c.want {
			t.Errorf("%+v: %d threads, %v", c, s.Threads, err)
		}
	}
}

func TestTheEnvironmentLimitsMemory(t *testing.T) {
	s, err := ReadSettings(environment{memoryVariable: "64000"}.get)
	if err != nil || s.MemoryLimit != 64e9 {
		t.Errorf("%d bytes, %v", s.MemoryLimit, err)
	}
}

func TestABadVariableIsNamed(t *testing.T) {
	for _, name := range []string{threadsVariable, memoryVariable} {
		for _, text := range []string{"0", "-1", "1.5", "4G", "99999999999"} {
			_, err := ReadSettings(environment{name: text}.get)
			if err == nil || !strings.Contains(err.Error(), name) || !strings.Contains(err.Error(), text) {
				t.Errorf("%s=%s: %v", name, text, err)
			}
		}
	}
}
