package sites

import (
	"go/types"
	"slices"

	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/library"
)

// A lock is a lock type within another type. Its site is nil if another module
// wrote it.
type lock struct {
	kind string
	site *site
}

func pinAll(locks []lock, reason string) {
	for _, l := range locks {
		l.site.pin(reason)
	}
}

// asLock reports whether t is a lock of the kind to replace.
func (a *analysis) asLock(t types.Type) (lock, bool) {
	for {
		switch u := t.(type) {
		case *types.Alias:
			if st := a.aliases[u.Obj()]; st != nil {
				return lock{st.kind, st}, true
			}
			t = u.Rhs()
		case *types.Named:
			obj := u.Obj()
			return lock{kind: obj.Name()}, obj.Pkg() != nil && obj.Pkg().Path() == a.opts.From() && slices.Contains(library.Locks, obj.Name())
		default:
			return lock{}, false
		}
	}
}

// under is like Underlying, but stops at a lock, as in "type T sync.Mutex".
func (a *analysis) under(t types.Type) types.Type {
	for u := t; u != nil; {
		if _, ok := a.asLock(u); ok {
			return u
		}
		named, ok := types.Unalias(u).(*types.Named)
		if !ok || named.Underlying() == types.Typ[types.Invalid] {
			break
		}
		u = a.defined[named.Obj()]
	}
	return t.Underlying()
}

// parts returns the types that t is spelled with.
func parts(t types.Type) []types.Type {
	var list []types.Type
	switch t := types.Unalias(t).(type) {
	case *types.Map:
		list = append(list, t.Key(), t.Elem())
	case interface{ Elem() types.Type }:
		list = append(list, t.Elem())
	case *types.Named:
		list = slices.Collect(t.TypeArgs().Types())
	case *types.Signature:
		list = append(list, t.Params(), t.Results())
	case *types.Tuple:
		for v := range t.Variables() {
			list = append(list, v.Type())
		}
	case *types.Struct:
		for f := range t.Fields() {
			list = append(list, f.Type())
		}
	case *types.Interface:
		for m := range t.Methods() {
			list = append(list, m.Type())
		}
		if !t.IsMethodSet() {
			for embedded := range t.EmbeddedTypes() {
				if types.IsInterface(embedded) {
					embedded = embedded.Underlying()
				}
				list = append(list, embedded)
			}
		}
	case *types.Union:
		for term := range t.Terms() {
			if types.IsInterface(term.Type()) {
				list = append(list, term.Type().Underlying())
			} else {
				list = append(list, term.Type())
			}
		}
	}
	return list
}

// spelled returns the locks that the identity of t depends on. Identical types
// give lists that correspond one to one.
func (a *analysis) spelled(t types.Type) []lock {
	if l, ok := a.asLock(t); ok {
		return []lock{l}
	}
	locks, ok := a.spellings[t]
	if !ok {
		a.spellings[t] = nil // an interface can mention itself without a name
		for _, part := range parts(t) {
			locks = append(locks, a.spelled(part)...)
		}
		a.spellings[t] = locks
	}
	return locks
}

// stored returns the locks that are in the memory of a t.
func (a *analysis) stored(t types.Type) []lock {
	if t == nil {
		return nil
	}
	t = a.under(t)
	if l, ok := a.asLock(t); ok {
		return []lock{l}
	}
	var locks []lock
	switch t.(type) {
	case *types.Struct, *types.Array:
		for _, part := range parts(t) {
			locks = append(locks, a.stored(part)...)
		}
	}
	return locks
}

// pointee returns what t points to, or t if it is no pointer.
func pointee(t types.Type) types.Type {
	if p, ok := t.Underlying().(*types.Pointer); ok {
		return p.Elem()
	}
	return t
}

// join makes two locks change together.
func join(x, y lock) {
	if x.site == nil || y.site == nil {
		pinAll([]lock{x, y}, foreign)
	} else if gx, gy := x.site.group(), y.site.group(); gx != gy {
		gx.leader = gy
	}
}

const foreign = "meets a lock type that another module declares"

// joinKinds joins all the locks of each kind.
func joinKinds(locks []lock) {
	for _, l := range locks {
		first := locks[slices.IndexFunc(locks, func(other lock) bool { return other.kind == l.kind })]
		join(first, l)
	}
}

// unify keeps x and y assignable or convertible to each other.
func (a *analysis) unify(x, y types.Type) {
	if !types.Identical(x, y) {
		x, y = a.under(x), a.under(y)
		px, okx := x.(*types.Pointer)
		py, oky := y.(*types.Pointer)
		if okx && oky && !types.Identical(x, y) {
			x, y = a.under(px.Elem()), a.under(py.Elem())
		}
	}
	xs, ys := a.spelled(x), a.spelled(y)
	switch {
	case slices.EqualFunc(xs, ys, func(x, y lock) bool { return x.kind == y.kind }):
		for i := range xs {
			join(xs[i], ys[i])
		}
	case types.IsInterface(x) || types.IsInterface(y): // the constraint of a type parameter
		joinKinds(slices.Concat(xs, ys))
	default: // one side is defined as a lock, in another module
		pinAll(slices.Concat(xs, ys), foreign)
	}
}
