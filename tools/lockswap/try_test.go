package main

import (
	"testing"

	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/library"
)

func (tr tree) try(status int, args ...string) output {
	tr.Helper()
	before := tr.files()
	out := tr.exits(status, append([]string{"try", "-lib", clone, "--"}, args...)...)
	tr.holds(before)
	return out
}

func TestTry(t *testing.T) {
	t.Parallel()
	tr := newTree(t, small, "-- sub/sub.go --\npackage sub")
	if got := tr.try(0, "run", ".").stdout; got != "*adaptive.Mutex\n" {
		t.Errorf("stdout is %q, want only the program's output", got)
	}
	contains(t, tr.in("sub").try(0, "go", "-C", "..", "run", ".").stdout, "*adaptive.Mutex")
	contains(t, tr.try(0, "mod", "graph").stdout, library.Module)
}

func TestTryPassesOnTheExitStatus(t *testing.T) {
	t.Parallel()
	tr := newTree(t, small, `
-- main_test.go --
package main

import "testing"

func TestFails(t *testing.T) { t.Errorf("found a %T", &mu) }
`)
	contains(t, tr.try(1, "test", "-vet=off").stdout, "found a *adaptive.Mutex")
	contains(t, tr.try(2, "nonsense").stderr, "unknown command")
}
