package sites

import (
	"cmp"
	"fmt"
	"path"
	"slices"

	"github.com/adaptivelock/adaptivelock/tools/lockswap/internal/rewrite"
)

// plan returns the edits that move the given sites of f.
func (s *Survey) plan(f *file, sites []*site) rewrite.Plan {
	var p rewrite.Plan
	imp, present := s.target(f)
	if !present {
		p.Add = &imp
	}
	prefix := cmp.Or(imp.Name, path.Base(imp.Path)) + "."
	if imp.Name == "." {
		prefix = ""
	}
	moved := map[string]int{}
	for _, st := range sites {
		p.Edits = append(p.Edits, rewrite.Edit{Start: st.start, End: st.end, Text: prefix + st.kind})
		if moved[st.via]++; moved[st.via] == f.uses[st.via] {
			p.Remove = append(p.Remove, rewrite.Import{Name: st.via, Path: s.opts.From()})
		}
	}
	return p
}

// target returns an import of the new locks that nothing in f hides, and
// whether f has it already.
func (s *Survey) target(f *file) (imp rewrite.Import, present bool) {
	to := s.opts.To()
	base := path.Base(to)
	taken := func(name string) bool {
		return f.local[name] || slices.ContainsFunc(f.dirs, func(dir string) bool { return s.declared[dir][name] })
	}
	for _, imp := range f.imports {
		switch {
		case imp.Path != to || imp.Name == "_":
		case imp.Name == ".":
			if !taken("Mutex") && !taken("RWMutex") {
				return imp, true
			}
		case !taken(cmp.Or(imp.Name, base)):
			return imp, true
		}
	}
	if !taken(base) {
		return rewrite.Import{Path: to}, false
	}
	alias := "adaptivelock"
	if s.opts.Undo {
		alias = "stdsync"
	}
	name := alias
	for n := 2; taken(name); n++ {
		name = fmt.Sprint(alias, n)
	}
	return rewrite.Import{Name: name, Path: to}, false
}
