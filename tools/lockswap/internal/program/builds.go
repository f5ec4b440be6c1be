// Package program type-checks a project under enough build configurations to
// cover every one of its Go files.
package program

import (
	"context"
	"errors"
	"fmt"
	"go/parser"
	"go/token"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/library"
	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/project"
)

// A Build is the import graph of some packages under one configuration.
type Build struct {
	Name  string          // such as "windows/amd64"
	Host  bool            // whether a plain go build here uses this configuration
	First map[string]bool // the files that no earlier build covers
	Space *project.Space

	arch  string
	roots []*packages.Package
}

const metadata = packages.NeedName | packages.NeedFiles | packages.NeedImports | packages.NeedDeps | packages.NeedModule

// List returns builds that together cover the Go files of s, the host's first.
func List(ctx context.Context, s *project.Space, g project.Go) ([]*Build, error) {
	host, err := hostConfig(ctx, g)
	if err != nil {
		return nil, err
	}
	l := lister{space: s, g: g, covered: map[string]bool{}}
	var all, files []string
	for _, m := range s.Modules {
		if len(m.GoFiles) > 0 {
			all = append(all, filepath.Join(m.Dir, "..."))
			files = append(files, m.GoFiles...)
		}
	}
	if err := l.add(ctx, host, append(all, library.OutlineImports...)); err != nil {
		return nil, err
	}
	l.builds[0].Host = true

	var platforms []string
	tried := map[string]bool{host.String(): true}
	for _, file := range files {
		if l.covered[file] {
			continue
		}
		if platforms == nil {
			out, err := g.Run(ctx, "tool", "dist", "list")
			if err != nil {
				return nil, err
			}
			platforms = strings.Fields(out)
		}
		c, ok := host.including(file, platforms)
		if ok && !tried[c.String()] {
			tried[c.String()] = true
			if err := l.add(ctx, c, append(all, library.OutlineImports...)); err != nil {
				return nil, err
			}
		}
		if !l.covered[file] {
			if err := l.addLoose(ctx, c, file); err != nil {
				return nil, err
			}
		}
	}
	return l.builds, nil
}

type lister struct {
	space   *project.Space
	g       project.Go
	builds  []*Build
	covered map[string]bool
}

func (l *lister) add(ctx context.Context, c config, patterns []string) error {
	roots, err := load(ctx, c.apply(l.g), metadata, true, patterns)
	if err != nil {
		return err
	}
	b := &Build{Name: c.String(), First: map[string]bool{}, Space: l.space, arch: c.GOARCH, roots: roots}
	for _, pkg := range roots {
		for _, file := range pkg.GoFiles {
			if !l.covered[file] {
				l.covered[file], b.First[file] = true, true
			}
		}
	}
	l.builds = append(l.builds, b)
	return nil
}

// addLoose covers a file that no configuration builds, such as one tagged
// ignore. A main program stands alone; any other file joins its package.
func (l *lister) addLoose(ctx context.Context, c config, file string) error {
	files := []string{file}
	syntax, err := parser.ParseFile(token.NewFileSet(), file, nil, parser.PackageClauseOnly)
	if err != nil {
		return nil // a template or the like, which nothing can build
	}
	if name := syntax.Name.Name; name != "main" {
		for _, pkg := range l.builds[0].roots {
			for _, sibling := range pkg.GoFiles {
				if pkg.Name == name && filepath.Dir(sibling) == filepath.Dir(file) && !slices.Contains(files, sibling) {
					files = append(files, sibling)
				}
			}
		}
	}
	if err := l.add(ctx, c, files); err != nil {
		return err
	}
	b := l.builds[len(l.builds)-1]
	b.Name = "a build with " + filepath.Base(file)
	for _, pkg := range b.roots {
		// The first declaration of a name wins, and this file's are the ones to check.
		if i := slices.Index(pkg.GoFiles, file); i > 0 {
			pkg.GoFiles[0], pkg.GoFiles[i] = file, pkg.GoFiles[0]
		}
	}
	// The go command takes files or packages, but not both at once.
	std, err := load(ctx, c.apply(l.g), metadata, false, library.OutlineImports)
	b.roots = append(b.roots, std...)
	return err
}

// Compile compiles the packages in dirs with their tests, and returns the
// compiler's messages as an error.
func Compile(ctx context.Context, g project.Go, dirs []string) error {
	if len(dirs) == 0 {
		return nil
	}
	roots, err := load(ctx, g, metadata|packages.NeedExportFile, true, dirs)
	if err != nil {
		return err
	}
	var messages []string
	for pkg := range packages.Postorder(roots) {
		for _, e := range pkg.Errors {
			message := strings.TrimSpace(e.Msg)
			if strings.HasPrefix(message, "# ") {
				_, message, _ = strings.Cut(message, "\n") // differs between a package and its test variant
			} else if e.Pos != "" {
				message = e.Pos + ": " + message
			}
			if !slices.Contains(messages, message) {
				messages = append(messages, message)
			}
		}
	}
	if len(messages) > 0 {
		return errors.New(strings.Join(messages, "\n"))
	}
	return nil
}

func load(ctx context.Context, g project.Go, mode packages.LoadMode, tests bool, patterns []string) ([]*packages.Package, error) {
	roots, err := packages.Load(&packages.Config{
		Context:    ctx,
		Mode:       mode,
		Dir:        g.Dir,
		Env:        append(g.Environ(), "GOPACKAGESDRIVER=off"),
		BuildFlags: g.Flags,
		Tests:      tests,
	}, patterns...)
	if err != nil {
		return nil, fmt.Errorf("listing the packages in %s: %w", g.Dir, err)
	}
	return slices.DeleteFunc(roots, func(pkg *packages.Package) bool {
		// The generated main package of a test is not the user's code.
		return pkg.Name == "main" && strings.HasSuffix(pkg.ID, ".test") && len(pkg.GoFiles) == 1 && filepath.Ext(pkg.GoFiles[0]) != ".go"
	}), nil
}
