// Package swap works out all the changes of a swap, and checks them before
// anything is written.
package swap

import (
	"context"
	"fmt"
	"go/version"
	"io"
	"path/filepath"
	"slices"

	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/change"
	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/library"
	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/program"
	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/project"
	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/sites"
)

// A Swap is a set of changes to a project, held in memory.
type Swap struct {
	sites.Verdict

	opts    sites.Options
	project *project.Project
	checker *program.Checker
	builds  []*program.Build
	before  map[*program.Build][]*program.Package
	after   map[*program.Build][]*program.Package
}

// Plan swaps the Go files of the selected packages, and type-checks the result.
func Plan(ctx context.Context, p *project.Project, opts sites.Options) (*Swap, error) {
	s := &Swap{opts: opts, project: p, checker: program.NewChecker(p.Owns)}
	for _, space := range p.Spaces {
		g, err := p.Stage(space, nil)
		if err != nil {
			return nil, err
		}
		builds, err := program.List(ctx, space, g)
		if err != nil {
			return nil, err
		}
		s.builds = append(s.builds, builds...)
	}

	s.before = s.check(&program.View{})
	broken, err := s.vetInput(ctx)
	if err != nil {
		return nil, err
	}
	survey := sites.New(p, s.checker, opts)
	for _, b := range s.builds {
		survey.Find(s.before[b])
	}
	survey.Analyze(s.builds, broken)
	if s.Verdict, err = survey.Decide(); err != nil {
		return nil, err
	}
	return s, s.vetOutput()
}

// UpdateModules adds the changes to go.mod, go.sum, go.work and vendor. The
// library comes from the folder clone, unless that is empty. With tidy, a
// module that was tidy stays so.
func (s *Swap) UpdateModules(ctx context.Context, clone string, tidy bool) error {
	for _, m := range s.project.Changed(s.Changes) {
		var err error
		if !s.opts.Undo {
			err = s.project.Require(ctx, m, clone, s.Changes)
		} else if !s.needsLibrary(m) {
			err = m.Drop(s.Changes)
		}
		if err != nil {
			return err
		}
		if tidy {
			s.project.Tidy(ctx, m, s.Changes)
		}
	}
	for _, space := range s.project.Spaces {
		if err := s.project.Vendor(ctx, space, s.Changes); err != nil {
			return err
		}
	}
	return nil
}

// needsLibrary reports whether any build of m still imports the library.
func (s *Swap) needsLibrary(m *project.Module) bool {
	for _, b := range s.builds {
		if slices.Contains(b.Space.Modules, m) && slices.ContainsFunc(s.after[b], importsLibrary) {
			return true
		}
	}
	return false
}

func importsLibrary(pkg *program.Package) bool {
	return !library.Contains(pkg.Meta.PkgPath) && slices.ContainsFunc(pkg.Files, func(f *program.File) bool {
		return program.ImportsAny(f.Syntax, library.Contains)
	})
}

// Report lists the sites that stay.
func (s *Swap) Report(w io.Writer) {
	for _, note := range slices.CompactFunc(slices.Clone(s.Left), func(a, b sites.Note) bool {
		return a.Pos.Filename == b.Pos.Filename && a.Pos.Line == b.Pos.Line && a.Reason == b.Reason
	}) {
		fmt.Fprintf(w, "%s:%d: %s\n", change.Rel(s.project.Dir, note.Pos.Filename), note.Pos.Line, note.Reason)
	}
}

// Warn lists the go lines that will rise, and the requirements that
// UpdateModules raised.
func (s *Swap) Warn(w io.Writer) {
	if s.opts.Undo {
		return
	}
	for _, m := range s.project.Changed(s.Changes) {
		goMod := change.Rel(s.project.Dir, filepath.Join(m.Dir, "go.mod"))
		if old := m.GoLine(nil); version.Compare("go"+old, "go"+library.GoVersion) < 0 {
			fmt.Fprintf(w, "lockswap: warning: the go line of %s will rise from %s to %s%s\n", goMod, old, library.GoVersion, effects("go"+old))
		}
		for _, u := range m.Upgrades(s.Changes) {
			fmt.Fprintf(w, "lockswap: warning: %s will require %s %s, up from %s\n", goMod, u.Path, u.To, u.From)
		}
	}
}

// effects says what changes for code that was written for an older Go.
func effects(old string) string {
	switch {
	case version.Lang(old) == version.Lang("go"+library.GoVersion):
		return ""
	case version.Compare(old, "go1.22") < 0:
		return ", which turns on a loop variable for each iteration, newer vet checks and GODEBUG defaults"
	default:
		return ", which turns on newer vet checks and GODEBUG defaults"
	}
}
