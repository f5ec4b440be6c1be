package rewrite

import (
	"strings"
	"testing"
)

func TestImports(t *testing.T) {
	std, lib := Import{Path: "sync"}, Import{Path: "m.io/lib"}
	add := Plan{Add: &lib}
	replace := Plan{Add: &lib, Remove: []Import{std}}
	undo := Plan{Add: &std, Remove: []Import{lib}}
	remove := Plan{Remove: []Import{std}}
	for name, c := range map[string]struct {
		plan      Plan
		src, want string // with | for a line end
	}{
		"single":         {replace, `import "sync"`, `import "m.io/lib"`},
		"second single":  {add, `import "sync"`, `import "sync"|import "m.io/lib"`},
		"raw string":     {replace, "import `sync`", `import "m.io/lib"`},
		"new group":      {add, `import (|	"sync"|)`, `import (|	"sync"||	"m.io/lib"|)`},
		"only one":       {replace, `import (|	"sync"|)`, `import (|	"m.io/lib"|)`},
		"in order":       {replace, `import (|	"sync"||	"a.io/x"|	"z.io/x"|)`, `import (|	"a.io/x"|	"m.io/lib"|	"z.io/x"|)`},
		"back in order":  {undo, `import (|	"io"|	"time"||	"m.io/lib"|)`, `import (|	"io"|	"sync"|	"time"|)`},
		"back on top":    {undo, `import (|	"a.io/x"|	"m.io/lib"|)`, `import (|	"sync"||	"a.io/x"|)`},
		"comment":        {replace, `import (|	"sync" // locks|)`, `import (|	"m.io/lib" // locks|)`},
		"comment stays":  {remove, `import (|	"io"|	"sync" // locks|)`, `import (|	"io"|	// locks|)`},
		"one line":       {remove, `import ("sync"; "io")`, `import ("io")`},
		"whole line":     {remove, `import "io"|import "sync"`, `import "io"`},
		"cgo's preamble": {add, `// int n;|import "C"||import "sync"`, `// int n;|import "C"||import "sync"|import "m.io/lib"`},
		"spaces":         {add, `import (|  "sync"|)`, `import (|  "sync"||  "m.io/lib"|)`},
	} {
		for _, eol := range []string{"\n", "\r\n"} {
			file := func(imports string) string { return strings.ReplaceAll("package p||"+imports+"||var x int|", "|", eol) }
			if got, err := c.plan.Apply([]byte(file(c.src))); err != nil || string(got) != file(c.want) {
				t.Errorf("%s: got %q (%v), want %q", name, got, err, file(c.want))
			}
		}
	}
}
