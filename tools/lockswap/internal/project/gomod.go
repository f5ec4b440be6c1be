package project

import (
	"cmp"
	"context"
	"fmt"
	"go/version"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/mod/modfile"
	"golang.org/x/mod/semver"

	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/change"
	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/library"
)

// Clone checks that dir holds the library, and returns its real path.
func Clone(dir string) (string, error) {
	content, err := os.ReadFile(filepath.Join(dir, "go.mod"))
	if err != nil {
		return "", fmt.Errorf("-lib %s is not a clone of %s: %w", dir, library.Module, err)
	}
	if path := modfile.ModulePath(content); path != library.Module {
		return "", fmt.Errorf("-lib %s holds the module %s, not %s", dir, path, library.Module)
	}
	return RealPath(dir)
}

// Changed returns the modules that have a changed Go file, followed by those
// that build with them and so share their requirements.
func (p *Project) Changed(changes change.Set) []*Module {
	var changed, all []*Module
	for _, s := range p.Spaces {
		all = append(all, s.Modules...)
	}
	for _, m := range all {
		if m.edited(changes) {
			changed = append(changed, m)
		}
	}
	return withDependents(changed, all)
}

func (m *Module) edited(changes change.Set) bool {
	return slices.ContainsFunc(m.GoFiles, func(path string) bool {
		_, ok := changes[resolve(m.Dir, path)]
		return ok
	})
}

func (s *Space) usesLibrary() bool {
	return slices.ContainsFunc(s.Modules, func(m *Module) bool { return m.Path() == library.Module })
}

// Require adds to changes what m needs to import the library: from the folder
// clone, or if that is empty from wherever the go command finds it.
func (p *Project) Require(ctx context.Context, m *Module, clone string, changes change.Set) error {
	if m.space.usesLibrary() {
		return nil
	}
	// Below this go line the module graph is not pruned, and the go command would
	// download over a thousand go.mod files for the library before it raised it.
	if version.Compare("go"+m.GoLine(changes), "go1.17") < 0 {
		if err := p.update(ctx, m, changes, []string{"get"}, "go@"+library.GoVersion); err != nil {
			return err
		}
	}
	known := m.requires(library.Module)
	err := m.edit(changes, func(f *modfile.File) error {
		if clone != "" {
			if err := dropReplaces(f, library.Module); err != nil {
				return err
			}
			if err := f.AddReplace(library.Module, "", replacePath(m.Dir, clone), ""); err != nil {
				return err
			}
		}
		if known || !slices.ContainsFunc(f.Replace, func(r *modfile.Replace) bool { return r.Old.Path == library.Module }) {
			return nil
		}
		known = true
		return f.AddRequire(library.Module, "v0.0.0")
	})
	if err != nil {
		return err
	}
	if !known {
		if err := p.update(ctx, m, changes, []string{"get"}, library.Module+"@latest"); err != nil {
			return fmt.Errorf("cannot get %s; clone it, and name the clone with -lib DIR\n%w", library.Module, err)
		}
	}

	// Listing records what the packages need. Unlike go get, it asks no proxy
	// about a clone. In a workspace it would add the other modules to go.mod.
	args := []string{"-mod=mod", "-e", "-deps", "-test", "./..."}
	if m.space.work != "" {
		args = []string{"-mod=mod", "-deps", library.Package}
	}
	if err := p.update(ctx, m, changes, []string{"list"}, args...); err != nil {
		return err
	}
	if m.edited(changes) {
		// The go command may not have seen the file that imports it.
		if err := m.edit(changes, markDirect); err != nil {
			return err
		}
	}
	return m.raiseWork(changes)
}

func markDirect(f *modfile.File) error {
	var requires []*modfile.Require
	for _, r := range f.Require {
		requires = append(requires, &modfile.Require{Mod: r.Mod, Indirect: r.Indirect && r.Mod.Path != library.Module})
	}
	f.SetRequireSeparateIndirect(requires)
	return nil
}

// Drop adds to changes the removal of the library from m's go.mod.
func (m *Module) Drop(changes change.Set) error {
	return m.edit(changes, func(f *modfile.File) error {
		if err := f.DropRequire(library.Module); err != nil {
			return err
		}
		return dropReplaces(f, library.Module)
	})
}

// Tidy keeps m tidy if it was: an untidy module may hold requirements that its
// owner wants. Tidying needs downloads that building does not, so a failure
// only leaves changes as it is.
func (p *Project) Tidy(ctx context.Context, m *Module, changes change.Set) {
	before, after := change.Set{}, maps.Clone(changes)
	if p.update(ctx, m, before, []string{"mod", "tidy"}) != nil {
		return
	}
	if f, ok := before[m.goMod()]; ok && !maps.Equal(requirements(f.Old), requirements(f.New)) {
		return
	}
	if p.update(ctx, m, after, []string{"mod", "tidy"}) == nil {
		clear(changes)
		maps.Copy(changes, after)
	}
}

// requirements returns the version of each module that a go.mod requires.
func requirements(goMod []byte) map[string]string {
	versions := map[string]string{}
	if f, err := modfile.Parse("go.mod", goMod, nil); err == nil {
		for _, r := range f.Require {
			versions[r.Mod.Path] = r.Mod.Version
		}
	}
	return versions
}

// An Upgrade is a requirement whose version rises.
type Upgrade struct{ Path, From, To string }

// Upgrades returns the requirements of m that changes raises.
func (m *Module) Upgrades(changes change.Set) []Upgrade {
	var list []Upgrade
	before, after := requirements(changes[m.goMod()].Old), requirements(changes[m.goMod()].New)
	for _, path := range slices.Sorted(maps.Keys(before)) {
		if semver.Compare(after[path], before[path]) > 0 {
			list = append(list, Upgrade{path, before[path], after[path]})
		}
	}
	return list
}

// update runs a go command that rewrites m's go.mod and go.sum, and records
// the result in changes.
func (p *Project) update(ctx context.Context, m *Module, changes change.Set, verb []string, args ...string) error {
	// Such commands ignore go.work, so replaces stand in for it while they run.
	lent, err := m.workspaceReplaces()
	if err != nil {
		return err
	}
	view := maps.Clone(changes)
	err = m.edit(view, func(f *modfile.File) error {
		for _, r := range f.Replace {
			delete(lent, r.Old.Path)
		}
		for path, to := range lent {
			if err := f.AddReplace(path, "", to.New.Path, to.New.Version); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	g, err := p.Stage(m.alone(), view)
	if err != nil {
		return err
	}
	if _, err := g.Run(ctx, slices.Concat(verb, g.Flags, args)...); err != nil {
		return err
	}
	for _, path := range []string{m.goMod(), m.goSum()} {
		content, err := os.ReadFile(filepath.Join(g.stage, filepath.Base(path)))
		if err != nil {
			return err
		}
		if len(content) == 0 {
			content = nil
		}
		if err := putText(changes, path, content); err != nil {
			return err
		}
	}
	return m.edit(changes, func(f *modfile.File) error {
		return dropReplaces(f, slices.Collect(maps.Keys(lent))...)
	})
}

// workspaceReplaces returns, by module path, what go.work provides to m.
func (m *Module) workspaceReplaces() (map[string]modfile.Replace, error) {
	replaces := map[string]modfile.Replace{}
	if m.space.work == "" {
		return replaces, nil
	}
	work, err := readWork(m.space.work, nil)
	if err != nil {
		return nil, err
	}
	add := func(dir string, list []*modfile.Replace) {
		for _, r := range list {
			to := *r
			if to.New.Version == "" {
				to.New.Path = resolve(dir, to.New.Path)
			}
			replaces[r.Old.Path] = to
		}
	}
	for _, other := range m.space.Modules {
		if other != m {
			add(other.Dir, other.file.Replace)
		}
	}
	add(m.space.Dir, work.Replace)
	for _, other := range m.space.Modules {
		var to modfile.Replace
		to.New.Path = other.Dir
		replaces[other.Path()] = to
	}
	delete(replaces, m.Path())
	return replaces, nil
}

// edit applies f to m's go.mod as changes has it.
func (m *Module) edit(changes change.Set, f func(*modfile.File) error) error {
	file, err := m.parse(changes)
	if err != nil {
		return err
	}
	before := modfile.Format(file.Syntax)
	if err := f(file); err != nil {
		return err
	}
	file.Cleanup()
	if after := modfile.Format(file.Syntax); !slices.Equal(before, after) {
		return putText(changes, m.goMod(), after)
	}
	return nil
}

func (m *Module) parse(changes change.Set) (*modfile.File, error) {
	content, err := changes.Read(m.goMod())
	if err != nil {
		return nil, err
	}
	return modfile.Parse(m.goMod(), content, nil)
}

// assumedGoLine is what the go command assumes of a module without a go line.
const assumedGoLine = "1.16"

// GoLine returns the version in m's go line once changes is written.
func (m *Module) GoLine(changes change.Set) string {
	if file, err := m.parse(changes); err == nil && file.Go != nil {
		return file.Go.Version
	}
	return assumedGoLine
}

// raiseWork keeps the go line of go.work at least as high as m's.
func (m *Module) raiseWork(changes change.Set) error {
	if m.space.work == "" {
		return nil
	}
	work, err := readWork(m.space.work, changes)
	if err != nil {
		return err
	}
	need := m.GoLine(changes)
	if version.Compare("go"+cmp.Or(work.Go, &modfile.Go{}).Version, "go"+need) >= 0 {
		return nil
	}
	if err := work.AddGoStmt(need); err != nil {
		return err
	}
	if work.Toolchain != nil && version.Compare(work.Toolchain.Name, "go"+need) <= 0 {
		work.DropToolchainStmt()
	}
	work.Cleanup()
	return putText(changes, m.space.work, modfile.Format(work.Syntax))
}

func dropReplaces(f *modfile.File, paths ...string) error {
	for _, r := range f.Replace {
		if slices.Contains(paths, r.Old.Path) {
			if err := f.DropReplace(r.Old.Path, r.Old.Version); err != nil {
				return err
			}
		}
	}
	return nil
}

// replacePath spells clone for the go.mod in dir. A clone inside or beside
// the module gets a relative path, which survives moving the two together.
func replacePath(dir, clone string) string {
	if !within(filepath.Dir(dir), clone) {
		return clone
	}
	return localPath(dir, clone)
}

// localPath spells path from dir so that it cannot be taken for an import path.
func localPath(dir, path string) string {
	rel := filepath.ToSlash(change.Rel(dir, path))
	if !modfile.IsDirectoryPath(rel) {
		rel = "./" + rel
	}
	return rel
}
