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

func TestManualHasEachOfIpoptsOptions(t *testing.T) {
	var translations, topics strings.Builder
	quoted := func(names string) string {
		if names == "" {
			return ""
		}
		return "`" + strings.Join(strings.Fields(names), "`, `") + "`"
	}
	for _, g := range ipopt.Table {
		honoured := g.Same
		for _, o := range g.Translated {
			honoured += " " + o.Name
			if o.As != "" {
				fmt.Fprintf(&translations, "| `%s` | `%s` |\n", o.Name, o.As)
			}
			for _, w := range o.Words {
				fmt.Fprintf(&translations, "| `%s=%s` | `%s` |\n", o.Name, w.Value, w.Means)
			}
		}
		fmt.Fprintf(&topics, "| %s | %s | %s |\n", g.Topic, quoted(honoured), quoted(g.Ignored))
	}
	checkGenerated(t, "../../docs/ipopt.md", "\n| Ipopt's option | is saddle's |\n| --- | --- |\n"+translations.String()+
		"\n| topic | honoured | ignored |\n| --- | --- | --- |\n"+topics.String()+"\n")
}
