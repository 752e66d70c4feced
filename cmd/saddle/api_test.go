package main

import (
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/saddle/saddle/cmd/saddle/internal/ipopt"
	"github.com/saddle/saddle/nlp"
)

// docs/api.txt also lists what scripts may rely on. A line may be added, and never changed or removed.
func TestManualRecordsTheInterface(t *testing.T) {
	const path, prefix = "../../docs/api.txt", "cmd/saddle: "
	var present []string
	add := func(format string, args ...any) { present = append(present, prefix+fmt.Sprintf(format, args...)) }
	listFlags(t, add)
	listOptions(add)
	listKeys(t, add)
	for s := nlp.Failed; s <= nlp.Interrupted; s++ {
		if s != nlp.Optimal {
			add("exit %d for the status %v", exitCode(outcomeError{s}, nil), s)
		}
	}
	add("exit %d for success", inProcess(t, "", "-v").code)
	add("exit %d for a file that cannot be read", inProcess(t, "", "solve", "none.nl").code)
	add("exit %d for a mistake in the arguments", inProcess(t, "", "solve").code)

	recorded := strings.Split(strings.TrimSpace(contents(t, path)), "\n")
	for _, line := range recorded {
		if strings.HasPrefix(line, prefix) && !slices.Contains(present, line) {
			t.Errorf("changed or removed: %s", line)
		}
	}
	added := slices.DeleteFunc(present, func(line string) bool { return slices.Contains(recorded, line) })
	if *update && !t.Failed() {
		all := slices.Compact(slices.Sorted(slices.Values(append(recorded, added...))))
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	} else if len(added) > 0 {
		t.Errorf("not recorded (go test ./cmd/saddle -run Manual -update):\n%s", strings.Join(added, "\n"))
	}
}

type lister func(format string, args ...any)

func listFlags(t *testing.T, add lister) {
	flag := regexp.MustCompile(`(?m)^  (-[\w-]+)( \w)?`)
	for _, command := range []string{"demo", "solve", "ldl", "bench kernels", "bench kkt", "bench nlp", "bench paper"} {
		_, help, _ := strings.Cut(inProcess(t, "", strings.Fields(command+" -h")...).stdout, "\nFlags:\n")
		for _, match := range flag.FindAllStringSubmatch(help, -1) {
			add("flag %s %s%s", command, match[1], strings.Repeat(" VALUE", min(len(match[2]), 1)))
		}
	}
	for _, alone := range []string{"-v", "-version", "--version", "version", "-=", "-h", "-help", "--help", "-?", "help options", "help exit-codes"} {
		if inProcess(t, "", strings.Fields(alone)...).code == exitOK {
			add("flag %s", alone)
		}
	}
}

// listOptions leaves out Ipopt's ignored options, which its own manual fixes.
func listOptions(add lister) {
	for _, o := range options() {
		add("option %s", o.name)
	}
	for _, name := range backEndNames() {
		add("option kkt=%s", name)
	}
	for _, g := range ipopt.Table {
		for _, o := range g.Translated {
			add("option %s", o.Name)
			for _, w := range o.Words {
				add("option %s=%s", o.Name, w.Value)
			}
		}
	}
	for key, name := range map[string]func(int) fmt.Stringer{
		"method":  func(k int) fmt.Stringer { return nlp.Method(k) },
		"hessian": func(k int) fmt.Stringer { return nlp.Hessian(k) },
	} {
		for k := 0; new(config).set([]string{key + "=" + name(k).String()}) == nil; k++ {
			add("option %s=%v", key, name(k))
		}
	}
}

func listKeys(t *testing.T, add lister) {
	var fields func(path string, of reflect.Type)
	fields = func(path string, of reflect.Type) {
		if of.Kind() == reflect.Slice {
			fields(path, of.Elem())
		}
		for k := 0; of.Kind() == reflect.Struct && k < of.NumField(); k++ {
			key, _, _ := strings.Cut(of.Field(k).Tag.Get("json"), ",")
			add("json %s%s", path, key)
			fields(path+key+".", of.Field(k).Type)
		}
	}
	fields("solve ", reflect.TypeFor[resultJSON]())
	fields("ldl ", reflect.TypeFor[ldlReport]())

	for kind, subject := range map[string]string{
		"kernels": "8", "kkt": "control2d-3", "kkt -sequence": "../../bench/testdata/capture-0.2.0", "nlp": "../../nlp/ampl/testdata/can.nl",
	} {
		got := inProcess(t, "", strings.Fields("bench "+kind+" "+subject+" -format json -repeat 1 -budget 1ns")...)
		var rows []map[string]json.RawMessage
		if err := json.Unmarshal([]byte(got.stdout), &rows); err != nil || len(rows) == 0 {
			t.Fatalf("%v in %+v", err, got)
		}
		for key := range rows[0] {
			add("json bench %s %s", kind, key)
		}
	}
}
