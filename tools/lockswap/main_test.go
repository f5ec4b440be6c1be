package main

import (
	"cmp"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/library"
)

func TestPreviewNeedsNoLibrary(t *testing.T) {
	t.Parallel()
	tr := newTree(t, small).with("GOPROXY=off")
	before := tr.files()
	out := tr.lockswap()
	contains(t, out.stdout, "--- a/main.go\n+++ b/main.go\n", "\n-var mu sync.Mutex\n+var mu adaptive.Mutex\n")
	if want := "lockswap: would swap 1 of 1 sites\n"; out.stderr != want {
		t.Errorf("stderr is %q, want %q", out.stderr, want)
	}
	tr.holds(before)
}

func TestPreviewIsWhatIsWritten(t *testing.T) {
	t.Parallel()
	written, patched := newTree(t, small), newTree(t, small)
	written.swap()
	apply := patched.with("GIT_CEILING_DIRECTORIES="+filepath.Dir(patched.root)).command("git", "apply")
	apply.Stdin = strings.NewReader(patched.lockswap("-lib", clone).stdout)
	patched.expect(0, apply)
	patched.holds(written.files())
}

func TestWriteAndUndo(t *testing.T) {
	t.Parallel()
	tr := newTree(t, small)
	before := tr.files()
	tr.swap()
	contains(t, tr.goRun("run", "."), "*adaptive.Mutex")
	tr.goRun("mod", "tidy", "-diff")
	contains(t, tr.lockswap("-undo").stdout, "+var mu sync.Mutex\n")
	tr.lockswap("-w", "-undo")
	tr.holds(before)
}

func TestCodeThatDoesNotCompile(t *testing.T) {
	t.Parallel()
	for code, message := range map[string]string{
		"var n int = missing":         "bad.go:3:13: undefined: missing",
		"func (":                      "syntax error",
		`import _ "example.com/m/no"`: "example.com/m/no",
	} {
		tr := newTree(t, small, "-- bad.go --\npackage main\n\n"+code).with("GOPROXY=off")
		tr.refuses(message)
		tr.refuses("does not compile as it is", "-w", "-lib", clone)
	}
}

func TestPackageWithNoReadableFile(t *testing.T) {
	t.Parallel()
	tr := newTree(t, small, "-- sub/sub.go --\n// \x00\npackage sub")
	tr.refuses("sub.go: unexpected NUL")
	contains(t, tr.lockswap(".").stderr, "would swap 1 of 1")
}

func TestSwapThatWouldNotCompile(t *testing.T) {
	t.Parallel()
	tr := newTree(t, small, `
-- _old/go.mod --
module `+library.Module+`

go 1.26.0
-- _old/adaptive/empty.go --
package adaptive
`)
	tr.refuses("undefined: adaptive.Mutex", "-w", "-lib", "_old")
}

func TestOneUnwritableFileStopsAll(t *testing.T) {
	t.Parallel()
	tr := newTree(t, small, "-- z.go --\npackage main\n\nimport \"sync\"\n\nvar z sync.Mutex")
	must(t, os.Chmod(filepath.Join(tr.root, "z.go"), 0o444))
	tr.refuses("z.go is read-only; nothing was written", "-w", "-lib", clone)
}

func TestBadCommandLines(t *testing.T) {
	t.Parallel()
	tr := newTree(t, small)
	for line, message := range map[string]string{
		"-x":              "not defined: -x",
		"-lib":            "needs an argument",
		"./... -w":        "flags go before the packages",
		"-undo -lib .":    "-undo takes no -lib",
		"try":             "try needs a go command",
		"try -w -- test":  "takes no -w",
		"try -bench . --": "not defined: -bench",
	} {
		contains(t, tr.exits(exitUsage, strings.Fields(line)...).stderr, message)
	}
	contains(t, tr.lockswap("-h").stdout, "lockswap try", "-exported")
}

func TestBadInput(t *testing.T) {
	t.Parallel()
	tr := newTree(t, small)
	tr.refuses("-lib nowhere is not a clone", "-w", "-lib", "nowhere")
	tr.refuses("holds the module example.com/m", "-w", "-lib", ".")
	tr.refuses("./nowhere matches no package", "./nowhere")
	tr.refuses("fmt matches no package", "fmt")
	tr.refuses("main.go is a file; name its package, such as .\n", "main.go")
	tr.refuses("try sets -overlay itself", "try", "--", "build", "-overlay=x.json")
	tr.refuses("names no go command", "try", "--", "go")
	tr.with("PATH=").refuses(`"go": executable file not found`)

	newTree(t).refuses("no go.mod here or above")
	newTree(t).refuses("no go.mod here or above", "try", "--", "test")
	newTree(t, small, "-- go.mod --\nmodule").refuses("go.mod:1")
	newTree(t, "-- go.mod --\nmodule example.com/m").refuses("no Go packages")
	newTree(t, small, "-- go.mod --\nmodule "+library.Module).refuses("this is the library itself")
}

// The outline decides what an embedded lock would hide, so it must keep up.
func TestOutlineMatchesTheLibrary(t *testing.T) {
	t.Parallel()
	names, err := filepath.Glob(filepath.Join(clone, "adaptive", "*.go"))
	must(t, err)
	var want []string
	for _, name := range names {
		if !strings.HasSuffix(name, "_test.go") {
			src, err := os.ReadFile(name)
			must(t, err)
			want = append(want, lockMethods(t, name, src)...)
		}
	}
	got := lockMethods(t, "outline.go", library.Outline)
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("the outline has %q, and the library %q", got, want)
	}

	goMod, err := os.ReadFile(filepath.Join(clone, "go.mod"))
	must(t, err)
	if line := regexp.MustCompile(`(?m)^go (\S+)`).FindSubmatch(goMod); string(line[1]) != library.GoVersion {
		t.Errorf("the library's go line is %s, not %s", line[1], library.GoVersion)
	}
}

// lockMethods lists the exported methods that a file declares on the locks,
// with their signatures.
func lockMethods(t *testing.T, name string, src []byte) []string {
	file, err := parser.ParseFile(token.NewFileSet(), name, src, parser.SkipObjectResolution)
	must(t, err)
	var methods []string
	for _, decl := range file.Decls {
		if fn, ok := decl.(*ast.FuncDecl); ok && fn.Recv != nil && fn.Name.IsExported() {
			for n := range ast.Preorder(fn.Recv.List[0].Type) {
				if id, ok := n.(*ast.Ident); ok && slices.Contains(library.Locks, id.Name) {
					methods = append(methods, id.Name+"."+fn.Name.Name+typeList(fn.Type.Params)+typeList(fn.Type.Results))
				}
			}
		}
	}
	return methods
}

// typeList spells parameters or results without their names.
func typeList(fields *ast.FieldList) string {
	var list []string
	for _, field := range cmp.Or(fields, &ast.FieldList{}).List {
		list = append(list, slices.Repeat([]string{types.ExprString(field.Type)}, max(1, len(field.Names)))...)
	}
	return "(" + strings.Join(list, ", ") + ")"
}
