package sites

import (
	"fmt"
	"go/ast"
	"go/types"
	"maps"
	"slices"

	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/library"
)

// checkMethods looks for code that the library's extra methods matter to.
func (u unit) checkMethods(n ast.Node) {
	switch n := n.(type) {
	case *ast.SelectorExpr:
		if sel := u.Selections[n]; sel != nil && sel.Kind() != types.FieldVal {
			u.useMethod(sel.Recv(), sel.Index(), n.Sel.Name)
		}
	case *ast.StructType:
		if !u.opts.Undo {
			u.checkHiding(u.typeOf(n))
		}
	}
}

// useMethod pins the lock that provides a method of t, if sync's lacks it.
// The path is that of a types.Selection.
func (a *analysis) useMethod(t types.Type, path []int, name string) {
	for _, i := range path[:len(path)-1] {
		fields, ok := pointee(t).Underlying().(*types.Struct)
		if !ok {
			return
		}
		t = fields.Field(i).Type()
	}
	if l, ok := a.asLock(pointee(t)); ok && a.extra[l.kind+"."+name] != nil {
		l.site.pin(fmt.Sprintf("needs its method %s, which sync's lacks", name))
	}
}

// members lists what a type offers, by depth of embedding.
type members struct {
	locks map[lock]int
	names map[string]int // the least depth of each field and method, those of locks aside
}

func (a *analysis) membersOf(t types.Type) members {
	m := members{map[lock]int{}, map[string]int{}}
	seen := map[types.Type]bool{}
	for depth, level := 0, []types.Type{t}; len(level) > 0; depth++ {
		add := func(name string) {
			if _, ok := m.names[name]; !ok {
				m.names[name] = depth
			}
		}
		var next []types.Type
		for _, t := range level {
			t = pointee(t)
			if l, ok := a.asLock(t); ok {
				if _, ok := m.locks[l]; !ok {
					m.locks[l] = depth
				}
				continue
			}
			if named, ok := types.Unalias(t).(*types.Named); ok {
				if seen[named.Origin()] {
					continue
				}
				seen[named.Origin()] = true
				for method := range named.Methods() {
					add(method.Name())
				}
			}
			switch t := t.Underlying().(type) {
			case *types.Interface:
				for method := range t.Methods() {
					add(method.Name())
				}
			case *types.Struct:
				for field := range t.Fields() {
					if add(field.Name()); field.Embedded() {
						next = append(next, field.Type())
					}
				}
			}
		}
		level = next
	}
	return m
}

// checkHiding pins the locks embedded in t, at any depth, whose extra methods
// would take the place of another member or make its name ambiguous.
func (a *analysis) checkHiding(t types.Type) {
	m := a.membersOf(a.nameOf(t))
	for l, lockDepth := range m.locks {
		for _, name := range slices.Sorted(maps.Keys(m.names)) {
			if a.extra[l.kind+"."+name] != nil && m.names[name] >= lockDepth {
				l.site.pin(fmt.Sprintf("is embedded, and its new method %s would hide or clash with another %[1]s", name))
			}
		}
	}
}

// nameOf returns the type that the struct literal t defines, whose own methods
// come before any that are promoted, or t if it defines none.
func (a *analysis) nameOf(t types.Type) types.Type {
	if name := a.definers[t]; name != nil {
		return name.Type()
	}
	return t
}

// wantsExtra reports whether iface names one of the library's extra methods.
func (a *analysis) wantsExtra(iface *types.Interface) bool {
	for method := range iface.Methods() {
		if slices.ContainsFunc(library.Locks, func(kind string) bool { return a.extra[kind+"."+method.Name()] != nil }) {
			return true
		}
	}
	return false
}

// checkGain pins the locks that would give t the methods of iface that it lacks.
func (a *analysis) checkGain(t types.Type, iface *types.Interface, place string) {
	for l := range a.membersOf(t).locks {
		gains := true
		for want := range iface.Methods() {
			have, _, _ := types.LookupFieldOrMethod(t, true, want.Pkg(), want.Name())
			if extra := a.extra[l.kind+"."+want.Name()]; have == nil && extra != nil {
				have = extra
			}
			gains = gains && have != nil && types.Identical(have.Type(), want.Type())
		}
		if gains {
			l.site.pin("would gain a method that changes the outcome of the type assertion at " + place)
		}
	}
}
