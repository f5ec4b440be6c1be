package project

import (
	"context"
	"errors"
	"fmt"
	"go/build"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/change"
	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/library"
)

var errNoModule = errors.New("no go.mod here or above; run lockswap in a Go module")

// Select chooses the packages to swap. No patterns means every package in and
// below p.Dir, those of nested modules included. It returns the go.mod files
// of the nested modules that a wildcard stopped at.
//
// The go command cannot do the matching, since it passes over packages that
// have files only for other platforms.
func (p *Project) Select(ctx context.Context, patterns []string) (skipped []string, err error) {
	here, err := p.workspace(ctx, p.Dir)
	if err != nil {
		return nil, err
	}
	if len(patterns) == 0 {
		if len(p.modules) == 0 {
			return nil, errNoModule
		}
		for dir := range p.owner {
			p.selected[dir] = within(p.Dir, dir)
		}
	}
	stopped := map[*Module]bool{}
	for _, pattern := range patterns {
		if err := p.match(pattern, here, stopped); err != nil {
			return nil, err
		}
	}
	for _, m := range p.modules {
		if stopped[m] && !slices.ContainsFunc(m.GoFiles, p.Selected) {
			skipped = append(skipped, m.goMod())
		}
	}
	return skipped, p.includeAffected(ctx)
}

// SelectMain chooses every package of the module or workspace that a go
// command in p.Dir builds, which becomes the only space.
func (p *Project) SelectMain(ctx context.Context) error {
	s, err := p.workspace(ctx, p.Dir)
	if err != nil {
		return err
	}
	if s == nil {
		m := p.moduleAt(moduleRoot(p.Dir))
		if m == nil {
			return errNoModule
		}
		s = m.alone()
		m.space = s
	}
	p.Spaces = []*Space{s}
	for dir, m := range p.owner {
		if m.space == s {
			p.selected[dir] = true
		} else {
			delete(p.owner, dir)
		}
	}
	return nil
}

func (p *Project) match(pattern string, here *Space, stopped map[*Module]bool) error {
	if file := resolve(p.Dir, pattern); strings.HasSuffix(pattern, ".go") && isFile(file) {
		dir := localPath(p.Dir, filepath.Dir(file))
		return fmt.Errorf("%s is a file; name its package, such as %s", pattern, dir)
	}
	expr := filepath.ToSlash(pattern)
	if expr == "all" || expr == "work" {
		expr = "..."
	}
	start := p.Dir // a wildcard stops at the modules below this
	local := build.IsLocalImport(expr) || filepath.IsAbs(pattern)
	if local {
		literal, _, wild := strings.Cut(expr, "...")
		if wild {
			literal, _ = path.Split(literal)
		}
		start = resolve(p.Dir, filepath.FromSlash(literal))
		expr = path.Join(filepath.ToSlash(start), expr[len(literal):])
		if err := p.discover(start); err != nil {
			return err
		}
	}
	if len(p.modules) == 0 {
		return errNoModule
	}

	expr = strings.ReplaceAll(regexp.QuoteMeta(expr), `\.\.\.`, ".*")
	if prefix, ok := strings.CutSuffix(expr, "/.*"); ok {
		expr = prefix + "(/.*)?"
	}
	re, err := regexp.Compile("^" + expr + "$")
	if err != nil {
		return fmt.Errorf("pattern %s: %w", pattern, err)
	}
	matched := false
	for dir, m := range p.owner {
		name := filepath.ToSlash(dir)
		if !local {
			name = path.Join(m.Path(), filepath.ToSlash(change.Rel(m.Dir, dir)))
		}
		switch {
		case !re.MatchString(name):
		case within(m.Dir, start) || here != nil && m.space == here:
			p.selected[dir], matched = true, true
		default:
			stopped[m] = true
		}
	}
	if !matched {
		return fmt.Errorf("%s matches no package of this module or workspace", pattern)
	}
	return nil
}

// includeAffected fills p.Spaces with the selected modules and those that
// build with them. The others count as foreign from here on.
func (p *Project) includeAffected(ctx context.Context) error {
	var affected []*Module
	for _, m := range p.modules {
		if slices.ContainsFunc(m.GoFiles, p.Selected) {
			affected = append(affected, m)
		}
	}
	if len(affected) == 0 {
		if m := p.moduleAt(moduleRoot(p.Dir)); m != nil && m.Path() == library.Module {
			return errors.New("this is the library itself; run lockswap in your own module")
		}
		return fmt.Errorf("no Go packages in %s", p.Dir)
	}
	for _, m := range withDependents(affected, p.modules) {
		if err := p.include(ctx, m); err != nil {
			return err
		}
	}
	for dir, m := range p.owner {
		if !slices.Contains(p.Spaces, m.space) {
			delete(p.owner, dir)
		}
	}
	return nil
}

// withDependents appends to modules the candidates that depend on them.
func withDependents(modules, candidates []*Module) []*Module {
	for i := 0; i < len(modules); i++ {
		for _, m := range candidates {
			if m.dependsOn(modules[i]) && !slices.Contains(modules, m) {
				modules = append(modules, m)
			}
		}
	}
	return modules
}
