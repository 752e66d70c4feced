package main

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/saddle/saddle/cmd/saddle/internal/ipopt"
)

var update = flag.Bool("update", false, "rewrite what docs/ has from the command's tables")

// checkGenerated compares the marked part of a page with what it should hold.
func checkGenerated(t *testing.T, path, want string) {
	const begin, end = "<!-- made by go test ./cmd/saddle -run Manual -update -->\n", "<!-- end -->\n"
	before, rest, _ := strings.Cut(contents(t, path), begin)
	got, after, marked := strings.Cut(rest, end)
	switch {
	case !marked:
		t.Errorf("%s has no marked part", path)
	case *update:
		if err := os.WriteFile(path, []byte(before+begin+want+end+after), 0o666); err != nil {
			t.Error(err)
		}
	case got != want:
		t.Errorf("%s is out of date: go test ./cmd/saddle -run Manual -update", path)
	}
}

func TestManualHasEachOption(t *testing.T) {
	var b strings.Builder
	listing := inProcess(t, "", "-=").stdout
	for _, g := range optionGroups() {
		fmt.Fprintf(&b, "\n### %s\n\n| option | default | meaning |\n| --- | --- | --- |\n", g.topic)
		for _, o := range g.options {
			at := strings.LastIndex(o.help, " (")
			if at < 0 || !strings.HasSuffix(o.help, ")") || !strings.Contains(listing, " "+o.name+"=") {
				t.Fatalf("%s has no default in its help, or is missing from -=", o.name)
			}
			fmt.Fprintf(&b, "| `%s=%s` | %s | %s |\n", o.name, o.value, o.help[at+2:len(o.help)-1], o.help[:at])
		}
	}
	checkGenerated(t, "../../docs/cli.md", b.String()+"\n")
}

func TestManualHasEachTranslatedOptionOfIpopt(t *testing.T) {
	var b strings.Builder
	b.WriteString("\n| Ipopt's option | is saddle's |\n| --- | --- |\n")
	for _, g := range ipopt.Table {
		for _, o := range g.Translated {
			if o.As != "" {
				fmt.Fprintf(&b, "| `%s` | `%s` |\n", o.Name, o.As)
			}
			for _, w := range o.Words {
				fmt.Fprintf(&b, "| `%s=%s` | `%s` |\n", o.Name, w.Value, w.Means)
			}
		}
	}
	checkGenerated(t, "../../docs/ipopt.md", b.String()+"\n")
}
