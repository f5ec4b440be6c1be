package project

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"

	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/change"
)

func (s *Space) vendorList() string { return filepath.Join(s.Dir, "vendor", "modules.txt") }

// Vendor adds to changes what keeps the vendor folder of s, if it has one,
// consistent with its go.mod files. Modules whose version stays keep their
// files, since those may have been patched.
func (p *Project) Vendor(ctx context.Context, s *Space, changes change.Set) error {
	if !isFile(s.vendorList()) || !slices.ContainsFunc(s.Modules, func(m *Module) bool {
		_, ok := changes[m.goMod()]
		return ok || m.edited(changes)
	}) {
		return nil
	}
	g, err := p.stage(s, changes, false)
	if err != nil {
		return err
	}
	command := "mod"
	if s.work != "" {
		command = "work"
	}
	vendor, fresh := filepath.Dir(s.vendorList()), filepath.Join(g.stage, "fresh")
	if _, err := g.Run(ctx, slices.Concat([]string{command, "vendor", "-o", fresh}, g.Flags)...); err != nil {
		return err
	}
	list, err := change.Set{}.Read(filepath.Join(fresh, "modules.txt"))
	if err != nil {
		return err
	}
	if s.work != "" {
		if list, err = s.relocate(list, g.stage); err != nil {
			return err
		}
	}
	old, err := os.ReadFile(s.vendorList())
	if err != nil {
		return err
	}
	was, now := parseVendorList(old), parseVendorList(list)

	names, err := filesBelow(vendor, fresh)
	if err != nil {
		return err
	}
	for _, name := range names {
		target := filepath.Join(vendor, name)
		if isFile(target) && was.source(name).origin == now.source(name).origin {
			continue
		}
		content, err := change.Set{}.Read(filepath.Join(fresh, name))
		if err != nil {
			return err
		}
		if err := changes.Put(target, content); err != nil {
			return err
		}
	}
	return changes.Put(s.vendorList(), list)
}

// relocate spells the folders in a modules.txt that was made for the copy of
// go.work in stage as the go command would for go.work itself.
func (s *Space) relocate(list []byte, stage string) ([]byte, error) {
	work, err := readWork(s.work, nil)
	if err != nil {
		return nil, err
	}
	var out []byte
	for line := range strings.Lines(string(list)) {
		if from, dir, _ := strings.Cut(strings.TrimSpace(line), " => "); modfile.IsDirectoryPath(dir) {
			if i := slices.IndexFunc(work.Replace, func(r *modfile.Replace) bool {
				return r.Old.Path == strings.Fields(from)[1] && resolve(s.Dir, r.New.Path) == dir
			}); i >= 0 {
				dir = work.Replace[i].New.Path
			} else if !filepath.IsAbs(dir) {
				dir = localPath(s.Dir, filepath.Join(stage, dir))
			}
			line = from + " => " + dir + "\n"
		}
		out = append(out, line...)
	}
	return out, nil
}

// unvendor returns changes with a replace for each vendored module, which names
// a copy of its vendored files. That builds the same code without modules.txt,
// which the go command does not read through an overlay.
func (p *Project) unvendor(s *Space, changes change.Set) (change.Set, error) {
	copies, err := p.copyVendored(s, changes)
	if err != nil {
		return nil, err
	}
	replace := func(add func(path, version, newPath, newVersion string) error) (err error) {
		for path, dir := range copies {
			err = errors.Join(err, add(path, "", dir, ""))
		}
		return err
	}
	changes = maps.Clone(changes)
	if s.work == "" {
		return changes, s.Modules[0].edit(changes, func(f *modfile.File) error { return replace(f.AddReplace) })
	}
	work, err := readWork(s.work, changes)
	if err != nil {
		return nil, err
	}
	if err := replace(work.AddReplace); err != nil {
		return nil, err
	}
	work.Cleanup()
	return changes, changes.Put(s.work, modfile.Format(work.Syntax))
}

// copyVendored makes a module of each one in the vendor folder as changes has
// it, and returns their folders by module path.
func (p *Project) copyVendored(s *Space, changes change.Set) (map[string]string, error) {
	vendor, list := filepath.Dir(s.vendorList()), parseVendorList(changes[s.vendorList()].New)
	names, err := filesBelow(vendor)
	if err != nil {
		return nil, err
	}
	for _, path := range changes.Paths() {
		if within(vendor, path) {
			names = append(names, change.Rel(vendor, path))
		}
	}
	copies := map[string]string{}
	for _, name := range names {
		m := list.source(name)
		content, err := changes.Read(filepath.Join(vendor, name))
		if err != nil {
			return nil, err
		}
		if m.path == "" || content == nil {
			continue
		}
		if copies[m.path] == "" {
			if copies[m.path], err = os.MkdirTemp(p.tmp, ""); err != nil {
				return nil, err
			}
		}
		target := filepath.Join(copies[m.path], change.Rel(filepath.FromSlash(m.path), name))
		if err := errors.Join(os.MkdirAll(filepath.Dir(target), 0o700), os.WriteFile(target, content, 0o600)); err != nil {
			return nil, err
		}
	}
	// The copies lack their own requirements, so each takes on all that no go.mod of s has.
	var implicit strings.Builder
	for path := range copies {
		if m := list[filepath.FromSlash(path)]; !m.explicit {
			fmt.Fprintf(&implicit, "require %q %s\n", path, m.version)
		}
	}
	for path, dir := range copies {
		goMod := fmt.Sprintf("module %q\ngo %s\n%s", path, list[filepath.FromSlash(path)].goLine, &implicit)
		if err := os.WriteFile(filepath.Join(dir, "go.mod"), []byte(goMod), 0o600); err != nil {
			return nil, err
		}
	}
	return copies, nil
}

// filesBelow lists the files in the folders that exist, relative to each.
func filesBelow(roots ...string) ([]string, error) {
	var names []string
	for _, root := range roots {
		err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				names = append(names, change.Rel(root, path))
			}
			return err
		})
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return names, nil
}

// A vendoredModule is an entry of modules.txt.
type vendoredModule struct {
	path, version, goLine string
	origin                string // the line with its version and replacement
	explicit              bool   // the user's go.mod requires it
}

// vendored maps the folders of vendored modules and packages to their modules.
type vendored map[string]vendoredModule

func parseVendorList(content []byte) vendored {
	v := vendored{}
	var m vendoredModule
	for line := range strings.Lines(string(content)) {
		switch fields := strings.Fields(line); {
		case len(fields) > 2 && fields[0] == "#":
			m = vendoredModule{path: fields[1], version: fields[2], goLine: assumedGoLine, origin: strings.Join(fields, " ")}
		case len(fields) > 1 && fields[0] == "##": // explicit; go 1.21
			m.explicit = strings.HasPrefix(fields[1], "explicit")
			if fields[len(fields)-2] == "go" {
				m.goLine = fields[len(fields)-1]
			}
		case len(fields) == 1:
			v[filepath.FromSlash(m.path)] = m
			v[filepath.FromSlash(fields[0])] = m
		}
	}
	return v
}

// source returns the module, if any, that accounts for a file in the vendor folder.
func (v vendored) source(name string) vendoredModule {
	for ; name != "."; name = filepath.Dir(name) {
		if m, ok := v[name]; ok {
			return m
		}
	}
	return vendoredModule{}
}
