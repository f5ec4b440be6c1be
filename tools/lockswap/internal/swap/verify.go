package swap

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/change"
	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/program"
	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/project"
)

func (s *Swap) check(view *program.View) map[*program.Build][]*program.Package {
	checked := map[*program.Build][]*program.Package{}
	for _, b := range s.builds {
		checked[b] = s.checker.Check(b, view)
	}
	return checked
}

// vetInput refuses selected packages that do not compile here. Code for other
// platforms often compiles only on some, so for the rest it returns the first
// error of each file that fails in the build that was chosen for it.
func (s *Swap) vetInput(ctx context.Context) (broken map[string]string, err error) {
	broken = map[string]string{}
	for _, b := range s.builds {
		suspect := false
		for _, pkg := range s.before[b] {
			if meta := pkg.Meta; b.Host && len(pkg.Files) == 0 && len(meta.Errors) > 0 && s.project.SelectedDir(meta.Dir) {
				// The go command could read none of the package's files.
				return nil, fmt.Errorf("the code does not compile as it is:\n%s", meta.Errors[0].Msg)
			}
			if pkg.Info == nil {
				continue
			}
			suspect = suspect || len(pkg.Errors)+len(pkg.Meta.Errors) > 0
			for _, e := range pkg.Errors {
				if _, ok := broken[e.Pos.Filename]; !ok && b.First[e.Pos.Filename] {
					broken[e.Pos.Filename] = fmt.Sprintf("%s (%s)", s.describe(e), b.Name)
				}
			}
		}
		if b.Host && suspect {
			if err := s.compileInput(ctx, b); err != nil {
				return nil, err
			}
		}
	}
	return broken, nil
}

// vetOutput type-checks the swapped code, in every build.
func (s *Swap) vetOutput() error {
	s.after = s.check(&program.View{Source: func(path string) []byte {
		target, _ := project.RealPath(path) // a file that is gone has no changes
		return s.Changes[target].New
	}})
	for _, b := range s.builds {
		// Lines move and messages name the locks, so only the counts compare.
		before := s.errorsByFile(s.before[b])
		for file, messages := range s.errorsByFile(s.after[b]) {
			if len(messages) > len(before[file]) {
				return fmt.Errorf("the swapped code would not compile (%s), so nothing was changed:\n%s", b.Name, strings.Join(messages, "\n"))
			}
		}
	}
	return nil
}

func (s *Swap) errorsByFile(pkgs []*program.Package) map[string][]string {
	byFile := map[string][]string{}
	for _, pkg := range pkgs {
		for _, e := range pkg.Errors {
			if file, message := e.Pos.Filename, s.describe(e); !slices.Contains(byFile[file], message) {
				byFile[file] = append(byFile[file], message)
			}
		}
	}
	return byFile
}

func (s *Swap) describe(e program.Error) string {
	message, _, _ := strings.Cut(e.Msg, "\n")
	return fmt.Sprintf("%s:%d:%d: %s", change.Rel(s.project.Dir, e.Pos.Filename), e.Pos.Line, e.Pos.Column, message)
}

// Compile runs the compiler on the swapped code. Unlike the type check in
// Plan, it sees the real library, the new go.mod and the C code.
func (s *Swap) Compile(ctx context.Context) error {
	for _, b := range s.builds {
		if !b.Host {
			continue
		}
		if err := s.compile(ctx, b, s.Changes); err != nil {
			if err := s.compileInput(ctx, b); err != nil {
				return err
			}
			return fmt.Errorf("the swapped code would not compile, so nothing was changed:\n%w", err)
		}
	}
	return nil
}

func (s *Swap) compileInput(ctx context.Context, b *program.Build) error {
	if err := s.compile(ctx, b, nil); err != nil {
		return fmt.Errorf("the code does not compile as it is:\n%w", err)
	}
	return nil
}

// compile builds the selected packages of b, and any others that type-checked.
func (s *Swap) compile(ctx context.Context, b *program.Build, changes change.Set) error {
	dirs := map[string]bool{}
	for _, pkg := range s.before[b] {
		if pkg.Info != nil && b.First[pkg.Files[0].Path] {
			path := pkg.Files[0].Path
			sound, seen := dirs[filepath.Dir(path)]
			dirs[filepath.Dir(path)] = s.project.Selected(path) || (sound || !seen) && len(pkg.Errors)+len(pkg.Meta.Errors) == 0
		}
	}
	maps.DeleteFunc(dirs, func(_ string, wanted bool) bool { return !wanted })
	g, err := s.project.Stage(b.Space, changes)
	if err != nil {
		return err
	}
	return program.Compile(ctx, g, slices.Sorted(maps.Keys(dirs)))
}
