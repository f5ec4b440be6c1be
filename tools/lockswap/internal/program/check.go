package program

import (
	"cmp"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/scanner"
	"go/token"
	"go/types"
	"os"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/library"
	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/rewrite"
)

// A Package is a type-checked package, or a test variant of one.
type Package struct {
	Meta    *packages.Package
	Types   *types.Package
	Files   []*File
	Imports map[string]*Package
	Info    *types.Info // nil unless the package is the user's
	Errors  []Error
	Cgo     bool // it imports "C" and is not in the standard library
}

// Standard reports whether the package is in the standard library.
func (p *Package) Standard() bool { return p.Meta.Module == nil && p.Info == nil }

// A File is a parsed Go file.
type File struct {
	Path   string
	Src    []byte
	Syntax *ast.File

	errors []Error
}

// An Error is a reason why a package does not compile.
type Error struct {
	Pos token.Position // zero for errors of the package as a whole
	Msg string
}

// A Checker type-checks builds from source. It does that itself, rather than
// leave it to go/packages, to share the work between builds and views, and to
// read cgo files as written, for any platform and without a C compiler.
type Checker struct {
	Fset *token.FileSet
	Owns func(file string) bool // tells the user's files from dependencies

	files    map[fileKey]*File
	packages map[string]*Package
}

type fileKey struct {
	path string
	view *View // nil for dependencies
}

// A View is a version of the user's code. Any of its fields may be nil.
type View struct {
	Source  func(path string) []byte // returns nil for the content on disk
	Parsed  func(*File)              // may edit the syntax
	Declare func(*Package)           // may add to the package's scope before it is checked
}

// NewChecker returns a Checker for the files that owns accepts.
func NewChecker(owns func(file string) bool) *Checker {
	return &Checker{Fset: token.NewFileSet(), Owns: owns, files: map[fileKey]*File{}, packages: map[string]*Package{}}
}

// Check returns the packages of b as v shows them, dependencies first.
func (c *Checker) Check(b *Build, v *View) []*Package {
	r := c.start(b, v)
	for _, root := range b.roots {
		r.check(root)
	}
	return r.order
}

// Outline returns the stand-in for the library's locks, even if b has the library.
func (c *Checker) Outline(b *Build) *Package {
	r := c.start(b, nil)
	delete(r.byID, library.Package)
	return r.check(r.find(library.Package))
}

func (c *Checker) start(b *Build, v *View) *run {
	r := &run{Checker: c, build: b, view: v, done: map[*packages.Package]*Package{}, byID: map[string]*packages.Package{}}
	for meta := range packages.Postorder(b.roots) {
		r.byID[meta.ID] = meta
	}
	return r
}

// A run is the check of one view of one build.
type run struct {
	*Checker
	build *Build
	view  *View
	byID  map[string]*packages.Package
	done  map[*packages.Package]*Package
	order []*Package
}

const outlinePath = "adaptive/outline.go"

// find returns a package that only the swapped code imports.
func (r *run) find(path string) *packages.Package {
	if path == library.Package && (r.byID[path] == nil || len(r.byID[path].GoFiles) == 0) {
		r.byID[path] = &packages.Package{ID: path, PkgPath: path, Name: "adaptive", GoFiles: []string{outlinePath}}
	}
	return r.byID[path]
}

func (r *run) check(meta *packages.Package) *Package {
	if pkg, ok := r.done[meta]; ok {
		return pkg // nil in an import cycle
	}
	r.done[meta] = nil
	own := len(meta.GoFiles) > 0 && r.Owns(meta.GoFiles[0])
	pkg := &Package{Meta: meta, Imports: map[string]*Package{}}

	// Equal files with equal imports give equal types, whatever the build.
	var key strings.Builder
	fmt.Fprint(&key, meta.PkgPath, r.build.arch)
	for _, path := range meta.GoFiles {
		file := r.parse(path, own)
		pkg.Files = append(pkg.Files, file)
		pkg.Errors = append(pkg.Errors, file.errors...)
		fmt.Fprintf(&key, " %p", file)
		for _, spec := range file.Syntax.Imports {
			path := rewrite.ImportOf(spec).Path
			pkg.Cgo = pkg.Cgo || path == "C" && (own || meta.Module != nil)
			if dep := cmp.Or(meta.Imports[path], r.find(path)); dep != nil {
				pkg.Imports[path] = r.check(r.byID[dep.ID])
				fmt.Fprintf(&key, " %p", pkg.Imports[path])
			}
		}
	}
	if cached, ok := r.packages[key.String()]; ok {
		pkg = cached
	} else {
		r.typeCheck(pkg, own)
		r.packages[key.String()] = pkg
	}
	r.done[meta] = pkg
	r.order = append(r.order, pkg)
	return pkg
}

func (r *run) typeCheck(pkg *Package, own bool) {
	if pkg.Meta.PkgPath == "unsafe" {
		pkg.Types = types.Unsafe
		return
	}
	pkg.Types = types.NewPackage(pkg.Meta.PkgPath, pkg.Meta.Name)
	if own {
		pkg.Info = &types.Info{
			Types:      map[ast.Expr]types.TypeAndValue{},
			Instances:  map[*ast.Ident]types.Instance{},
			Defs:       map[*ast.Ident]types.Object{},
			Uses:       map[*ast.Ident]types.Object{},
			Implicits:  map[ast.Node]types.Object{},
			Selections: map[*ast.SelectorExpr]*types.Selection{},
		}
		if r.view.Declare != nil {
			r.view.Declare(pkg)
		}
	}
	conf := types.Config{
		IgnoreFuncBodies: !own,
		FakeImportC:      true,
		Sizes:            types.SizesFor("gc", r.build.arch),
		Importer:         importer(pkg.Imports),
		Error: func(err error) {
			// A message that starts with a tab continues the one before.
			if e, ok := errors.AsType[types.Error](err); ok && own && !strings.HasPrefix(e.Msg, "\t") {
				pkg.Errors = append(pkg.Errors, Error{r.Fset.PositionFor(e.Pos, false), e.Msg})
			}
		},
	}
	var syntax []*ast.File
	for _, file := range pkg.Files {
		syntax = append(syntax, file.Syntax)
	}
	_ = types.NewChecker(&conf, r.Fset, pkg.Types, pkg.Info).Files(syntax) // conf.Error has them all
}

func (r *run) parse(path string, own bool) *File {
	key, mode := fileKey{path: path}, parser.SkipObjectResolution
	if own {
		key.view, mode = r.view, mode|parser.ParseComments
	}
	if file, ok := r.files[key]; ok {
		return file
	}
	file := &File{Path: path}
	r.files[key] = file
	if path == outlinePath {
		file.Src = library.Outline
	} else if own && r.view.Source != nil {
		file.Src = r.view.Source(path)
	}
	var err error
	if file.Src == nil {
		if file.Src, err = os.ReadFile(path); err != nil {
			file.errors = append(file.errors, Error{token.Position{Filename: path}, err.Error()})
			file.Src = []byte{}
		}
	}
	file.Syntax, err = parser.ParseFile(r.Fset, path, file.Src, mode)
	if list, ok := errors.AsType[scanner.ErrorList](err); ok {
		file.errors = append(file.errors, Error{list[0].Pos, list[0].Msg})
	}
	if own && r.view.Parsed != nil {
		r.view.Parsed(file)
	}
	return file
}

type importer map[string]*Package

func (imports importer) Import(path string) (*types.Package, error) {
	if pkg := imports[path]; pkg != nil && len(pkg.Files) > 0 || path == "unsafe" && pkg != nil {
		return pkg.Types, nil
	}
	return nil, errors.New("no such package in this build")
}

// ImportsAny reports whether the file imports a path that match accepts.
func ImportsAny(file *ast.File, match func(path string) bool) bool {
	return slices.ContainsFunc(file.Imports, func(spec *ast.ImportSpec) bool { return match(rewrite.ImportOf(spec).Path) })
}
