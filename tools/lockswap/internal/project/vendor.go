package project

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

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
	old, err := os.ReadFile(s.vendorList())
	if err != nil {
		return err
	}
	was, now := parseVendorList(old), parseVendorList(list)

	for _, root := range []string{vendor, fresh} {
		err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			if os.IsNotExist(err) || err == nil && entry.IsDir() {
				return nil
			} else if err != nil {
				return err
			}
			name := change.Rel(root, path)
			content, err := change.Set{}.Read(filepath.Join(fresh, name))
			if err != nil {
				return err
			}
			target := filepath.Join(vendor, name)
			if isFile(target) && was.source(name) == now.source(name) {
				return nil
			}
			return changes.Put(target, content)
		})
		if err != nil {
			return err
		}
	}
	return changes.Put(s.vendorList(), list)
}

// vendored maps the folders of vendored modules and packages to the line of
// modules.txt that says where they come from.
type vendored map[string]string

func parseVendorList(content []byte) vendored {
	v := vendored{}
	var module, header string
	for line := range strings.Lines(string(content)) {
		switch fields := strings.Fields(line); {
		case len(fields) > 1 && fields[0] == "#":
			module, header = fields[1], strings.Join(fields, " ")
		case len(fields) == 1:
			v[filepath.FromSlash(module)] = header
			v[filepath.FromSlash(fields[0])] = header
		}
	}
	return v
}

// source returns the line that accounts for a file in the vendor folder.
func (v vendored) source(name string) string {
	for ; name != "."; name = filepath.Dir(name) {
		if header, ok := v[name]; ok {
			return header
		}
	}
	return ""
}
