package sites

import (
	"fmt"
	"go/ast"
	"go/types"

	"golang.org/x/tools/go/ast/inspector"

	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/library"
	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/program"
)

// An analysis groups and pins the sites of one build.
type analysis struct {
	marker
	pkgs      []*program.Package
	extra     map[string]*types.Func         // the library's methods that sync lacks, by "Kind.Name"
	defined   map[*types.TypeName]types.Type // the right side of each type definition
	definers  map[types.Type]*types.TypeName // the reverse
	spellings map[types.Type][]lock
	cgo       map[*types.Package]bool
	nearC     bool // the user's code imports "C", or a package that does

	boxed    map[types.Type]bool // the types that are put in interfaces
	asserted []assertion
}

// A unit is a package under analysis.
type unit struct {
	*analysis
	*types.Info
	pkg *program.Package
}

// Analyze works out what ties the sites together and what holds them back.
// Find must have seen every build, and broken must hold the first error of
// each file that does not compile.
func (s *Survey) Analyze(builds []*program.Build, broken map[string]string) {
	m := marker{s, map[*types.TypeName]*site{}}
	view := m.view()
	for _, b := range builds {
		a := &analysis{
			marker: m, pkgs: s.checker.Check(b, view), extra: extraMethods(s.checker.Outline(b)),
			defined: map[*types.TypeName]types.Type{}, definers: map[types.Type]*types.TypeName{},
			spellings: map[types.Type][]lock{}, cgo: map[*types.Package]bool{}, boxed: map[types.Type]bool{},
		}
		var units []unit
		for _, pkg := range a.pkgs {
			a.cgo[pkg.Types] = pkg.Cgo
			if pkg.Info != nil {
				u := unit{a, pkg.Info, pkg}
				u.prepare()
				units = append(units, u)
			}
		}
		for _, u := range units {
			u.analyze(broken)
		}
		a.matchAssertions()
	}
}

func extraMethods(outline *program.Package) map[string]*types.Func {
	extra := map[string]*types.Func{}
	for _, kind := range library.Locks {
		std := outline.Imports["sync"].Types.Scope().Lookup(kind).Type()
		for m := range outline.Types.Scope().Lookup(kind).Type().(*types.Named).Methods() {
			if obj, _, _ := types.LookupFieldOrMethod(std, true, nil, m.Name()); obj == nil {
				extra[kind+"."+m.Name()] = m
			}
		}
	}
	return extra
}

// prepare records what the analysis of other packages needs from this one.
func (u unit) prepare() {
	u.nearC = u.nearC || u.pkg.Cgo
	for _, dep := range u.pkg.Imports {
		u.nearC = u.nearC || dep != nil && dep.Cgo
	}
	for _, f := range u.pkg.Files {
		for n := range ast.Preorder(f.Syntax) {
			if spec, ok := n.(*ast.TypeSpec); ok {
				if name, ok := u.Defs[spec.Name].(*types.TypeName); ok {
					u.defined[name], u.definers[u.typeOf(spec.Type)] = u.typeOf(spec.Type), name
				}
			}
		}
	}
}

func (u unit) analyze(broken map[string]string) {
	if !u.opts.Exported && !u.opts.Undo {
		u.pinExported()
	}
	for _, f := range u.pkg.Files {
		message, isBroken := broken[f.Path]
		for c := range inspector.New([]*ast.File{f.Syntax}).Root().Preorder() {
			if e, ok := c.Node().(ast.Expr); ok && isBroken {
				// Where types are missing, so are the ties between sites.
				pinAll(u.spelled(u.typeOf(e)), "is used in code that does not compile: "+message)
			}
			u.followValues(c)
			u.checkRunTimeTypes(c)
			u.checkMethods(c.Node())
			u.checkMemory(c)
		}
	}
}

// typeOf is TypeOf with the invalid type in place of nil.
func (u unit) typeOf(e ast.Expr) types.Type {
	if t := u.TypeOf(e); t != nil {
		return t
	}
	return types.Typ[types.Invalid]
}

// at completes a reason with the place of n.
func (u unit) at(reason string, n ast.Node) string {
	return fmt.Sprintf("%s at %s", reason, u.place(u.position(n)))
}
