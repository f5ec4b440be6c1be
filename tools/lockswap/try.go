package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/project"
	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/swap"
)

// grace is how long an interrupted go command has to finish.
const grace = 5 * time.Second

// builders are the go commands that get the flags as arguments. GOFLAGS, which
// serves the others, would also reach any go command that their programs run.
var builders = []string{"build", "generate", "install", "list", "run", "test", "tool", "vet"}

// runGo runs go with c.args on the swapped code, and returns its exit status.
func (c *command) runGo(ctx context.Context) (int, error) {
	dir, args, err := splitGoArgs(c.args)
	if err != nil {
		return 0, err
	}
	p, err := project.Open(dir)
	if err != nil {
		return 0, err
	}
	defer p.Close()
	if err := p.SelectMain(ctx); err != nil {
		return 0, err
	}
	s, err := swap.Plan(ctx, p, c.Options)
	if err != nil {
		return 0, err
	}
	s.Report(c.stderr)
	if err := s.UpdateModules(ctx, c.lib, false); err != nil {
		return 0, err
	}
	s.Warn(c.stderr)
	g, err := p.Stage(p.Spaces[0], s.Changes)
	if err != nil {
		return 0, err
	}
	c.summarize("trying a swap of", s)

	g.Dir = p.Dir
	if slices.Contains(builders, args[0]) {
		args = slices.Insert(args, 1, g.Flags...)
	} else {
		flags, err := g.Run(ctx, "env", "GOFLAGS")
		if err != nil {
			return 0, err
		}
		g.Env = append(g.Env, "GOFLAGS="+strings.TrimSpace(flags)+` "`+strings.Join(g.Flags, `" "`)+`"`)
	}
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir, cmd.Env = g.Dir, g.Environ()
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, c.stdout, c.stderr
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(os.Interrupt) }, grace
	if err := cmd.Run(); cmd.ProcessState == nil {
		return 0, err
	}
	if ctx.Err() != nil {
		return exitInterrupted, nil
	}
	if status, ok := cmd.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return 128 + int(status.Signal()), nil // as a shell reports it
	}
	return cmd.ProcessState.ExitCode(), nil
}

// splitGoArgs takes the -C flag out of a go command line, since it decides
// which module to swap.
func splitGoArgs(args []string) (dir string, rest []string, err error) {
	dir, rest = ".", slices.Clone(args)
	if rest[0] == "go" {
		rest = rest[1:]
	}
	for i := 0; i < min(2, len(rest)); i++ {
		if value, ok := strings.CutPrefix(rest[i], "-C="); ok {
			dir, rest = value, slices.Delete(rest, i, i+1)
		} else if rest[i] == "-C" && i+1 < len(rest) {
			dir = rest[i+1]
			rest = slices.Delete(rest, i, i+2)
		}
	}
	if len(rest) == 0 {
		return "", nil, fmt.Errorf("%q names no go command, such as test", strings.Join(args, " "))
	}
	for _, arg := range rest {
		if arg == "-args" || arg == "--" {
			break
		}
		name, _, _ := strings.Cut(arg, "=")
		if slices.Contains([]string{"-overlay", "--overlay", "-modfile", "--modfile"}, name) {
			return "", nil, fmt.Errorf("try sets %s itself, so the go command cannot have one", name)
		}
	}
	return dir, rest, nil
}
