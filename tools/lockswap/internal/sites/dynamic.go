package sites

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/types/typeutil"

	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/library"
)

// An assertion tests for a type at run time, where the compiler cannot notice
// that only one side has changed.
type assertion struct {
	to    types.Type
	place string // empty for a type argument, which generic code may assert
}

// checkRunTimeTypes looks for code that tells types apart at run time.
func (u unit) checkRunTimeTypes(c inspector.Cursor) {
	switch n := c.Node().(type) {
	case *ast.TypeAssertExpr:
		targets := []ast.Expr{n.Type}
		if n.Type == nil {
			for sw := range c.Enclosing((*ast.TypeSwitchStmt)(nil)) {
				targets = caseTypes(sw.Node().(*ast.TypeSwitchStmt))
				break
			}
		}
		for _, target := range targets {
			t := u.typeOf(target)
			u.asserted = append(u.asserted, assertion{t, u.place(u.position(target))})
			if locks := u.spelled(t); len(locks) > 0 && !u.homegrown(c, n.X, map[types.Object]bool{}) && !sealed(u.pkg) {
				pinAll(locks, u.at("may meet another module's lock in the type assertion", target))
			}
		}
	case *ast.CallExpr:
		u.checkReflection(n)
	}
}

func caseTypes(sw *ast.TypeSwitchStmt) []ast.Expr {
	var list []ast.Expr
	for _, clause := range sw.Body.List {
		list = append(list, clause.(*ast.CaseClause).List...)
	}
	return list
}

// checkReflection looks for calls that take a lock only for its type, such as
// reflect.TypeOf and cmpopts.IgnoreTypes. Any lock may be compared with it.
func (u unit) checkReflection(call *ast.CallExpr) {
	var probes []types.Type
	switch fn := typeutil.StaticCallee(u.Info, call); {
	case fn == nil || fn.Pkg() == nil:
	case fn.FullName() == "reflect.TypeFor":
		if index, ok := ast.Unparen(call.Fun).(*ast.IndexExpr); ok {
			probes = u.typesOf(index.Index)
		}
	case fn.FullName() == "reflect.TypeOf", fn.Pkg().Name() == "cmpopts", fn.Name() == "AllowUnexported":
		probes = u.typesOf(call.Args...)
	}
	for _, t := range probes {
		if probe, ok := u.asLock(pointee(t)); ok {
			reason := u.at("may be recognized by its type, through reflection", call)
			for _, st := range u.aliases {
				if st.kind == probe.kind {
					st.pin(reason)
				}
			}
		}
	}
}

// matchAssertions ties each asserted type to the boxed types that satisfy it.
func (a *analysis) matchAssertions() {
	for _, as := range a.asserted {
		iface, _ := as.to.Underlying().(*types.Interface)
		if !isInterface(as.to) {
			iface = nil
		}
		wantsExtra := iface != nil && as.place != "" && a.wantsExtra(iface)
		if !wantsExtra && len(a.spelled(as.to)) == 0 && (iface == nil || len(a.spelled(iface)) == 0) {
			continue
		}
		for t := range a.boxed {
			switch {
			case types.Identical(t, as.to):
				a.unify(t, as.to)
			case iface == nil:
			case types.Implements(t, iface):
				a.implement(t, iface)
			case wantsExtra && !a.opts.Undo:
				a.checkGain(t, iface, as.place)
			}
		}
	}
	if pkg := a.foreignAsserter(); pkg != "" {
		for t := range a.boxed {
			pinAll(a.spelled(t), "is put in an interface, and "+pkg+" tests interfaces for that type")
		}
	}
}

// foreignAsserter returns a dependency that asserts a lock type, if any does.
func (a *analysis) foreignAsserter() string {
	for _, pkg := range a.pkgs {
		if pkg.Info != nil || pkg.Standard() || library.Contains(pkg.Meta.PkgPath) {
			continue
		}
		for _, f := range pkg.Files {
			for n := range ast.Preorder(f.Syntax) {
				var targets []ast.Expr
				switch n := n.(type) {
				case *ast.TypeAssertExpr:
					targets = []ast.Expr{n.Type}
				case *ast.TypeSwitchStmt:
					targets = caseTypes(n)
				}
				if slices.ContainsFunc(targets, func(t ast.Expr) bool { return t != nil && lockNames(f.Syntax, t, a.opts.From()) != nil }) {
					return pkg.Meta.PkgPath
				}
			}
		}
	}
	return ""
}

// calleePackage returns the import path of the function that call names.
func (u unit) calleePackage(call *ast.CallExpr) string {
	if obj := typeutil.Callee(u.Info, call); obj != nil && obj.Pkg() != nil {
		return obj.Pkg().Path()
	}
	return ""
}
