package docs

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "add new declarations to api.txt")

const module = "github.com/saddle/saddle/"

// api.txt lists everything that programs may rely on. A line may be added, and never changed or removed.
func TestAPIIsRecorded(t *testing.T) {
	text, err := os.ReadFile("api.txt")
	if err != nil {
		t.Fatal(err)
	}
	recorded := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	present := append(exportedAPI(t), headerAPI(t)...)
	for _, line := range recorded {
		if strings.HasPrefix(line, "kkt/mumps:") && !strings.Contains(os.Getenv("GOFLAGS"), "mumps") {
			present = append(present, line) // .ci/mumps checks it
		}
		if strings.HasPrefix(line, "cmd/saddle:") {
			present = append(present, line) // the command's own tests check it
		}
		if !slices.Contains(present, line) {
			t.Errorf("changed or removed: %s", line)
		}
	}
	if *update && !t.Failed() {
		slices.Sort(present)
		if err := os.WriteFile("api.txt", []byte(strings.Join(present, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, line := range present {
		if !slices.Contains(recorded, line) {
			t.Errorf("not recorded (go test ./docs -update): %s", line)
		}
	}
}

// headerAPI returns the functions and the codes that the C library's header declares, each in a line.
func headerAPI(t *testing.T) []string {
	header, err := os.ReadFile("../cmd/libsaddle/saddle.h")
	if err != nil {
		t.Fatal(err)
	}
	declaration := regexp.MustCompile(`(?m)^SADDLE_API [^;]*|SADDLE_\w+ = \d+`)
	var lines []string
	for _, text := range declaration.FindAllString(string(header), -1) {
		lines = append(lines, "cmd/libsaddle: "+withoutSpaces(strings.TrimPrefix(text, "SADDLE_API")))
	}
	return lines
}

// exportedAPI describes each exported declaration of the public packages, in a line.
func exportedAPI(t *testing.T) []string {
	list := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}}\t{{.Export}}", module+"...")
	out, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	compiled := map[string]string{}
	for line := range strings.Lines(string(out)) {
		path, file, _ := strings.Cut(strings.TrimRight(line, "\r\n"), "\t")
		compiled[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })

	var lines []string
	for path := range compiled {
		name, ours := strings.CutPrefix(path, module)
		if !ours || strings.Contains(name, "internal") || strings.HasPrefix(name, "cmd/") {
			continue
		}
		pkg, err := packages.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, id := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(id); object.Exported() {
				for _, line := range describe(object) {
					lines = append(lines, name+": "+line)
				}
			}
		}
	}
	slices.Sort(lines)
	return lines
}

func describe(object types.Object) []string {
	qualifier := func(p *types.Package) string {
		if p == object.Pkg() {
			return ""
		}
		return p.Name()
	}
	name := object.Name()
	if constant, ok := object.(*types.Const); ok {
		return []string{fmt.Sprintf("%s = %s", types.ObjectString(object, qualifier), constant.Val())}
	}
	if named, ok := object.(*types.TypeName); !ok || named.IsAlias() {
		return []string{types.ObjectString(object, qualifier)}
	}

	// A struct may gain fields and any type methods, so each has a line. An interface may not, and is one line.
	lines := []string{types.ObjectString(object, qualifier)}
	if fields, ok := object.Type().Underlying().(*types.Struct); ok {
		lines[0] = "type " + name + " struct"
		for field := range fields.Fields() {
			if field.Exported() {
				lines = append(lines, fmt.Sprintf("field %s.%s %s", name, field.Name(), types.TypeString(field.Type(), qualifier)))
			}
		}
	}
	for method := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
		if method.Obj().Exported() {
			signature := strings.TrimPrefix(types.TypeString(method.Type(), qualifier), "func")
			lines = append(lines, fmt.Sprintf("method %s.%s%s", name, method.Obj().Name(), signature))
		}
	}
	return lines
}
