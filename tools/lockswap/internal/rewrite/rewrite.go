// Package rewrite moves names in a Go file from one package to another. It
// edits the text, so that all else in the file stays as it is.
package rewrite

import (
	"bytes"
	"go/ast"
	"go/format"
	"slices"
	"strings"
)

// An Import is an import spec. Name is empty if the spec has none.
type Import struct{ Name, Path string }

// ImportOf returns the import that spec declares.
func ImportOf(spec *ast.ImportSpec) Import {
	imp := Import{Path: strings.Trim(spec.Path.Value, "\"`")}
	if spec.Name != nil {
		imp.Name = spec.Name.Name
	}
	return imp
}

// An Edit replaces the bytes from Start to End.
type Edit struct {
	Start, End int
	Text       string
}

// A Plan is what changes in one file.
type Plan struct {
	Edits  []Edit   // all after the imports, and none overlapping
	Add    *Import  // nil if the file has the import already
	Remove []Import // those that the edits leave unused
}

// Apply returns src with the plan carried out. A file that gofmt accepted
// stays that way, which may realign the comments beside an edit.
func (p Plan) Apply(src []byte) ([]byte, error) {
	out, err := mendImports(apply(src, p.Edits...), p.Add, p.Remove)
	if err != nil {
		return nil, err
	}
	if before, err := gofmt(src); err == nil && bytes.Equal(before, src) {
		return gofmt(out)
	}
	return out, nil
}

func apply(src []byte, edits ...Edit) []byte {
	var out []byte
	done := 0
	for _, e := range slices.SortedFunc(slices.Values(edits), func(a, b Edit) int { return a.Start - b.Start }) {
		out = append(append(out, src[done:e.Start]...), e.Text...)
		done = e.End
	}
	return append(out, src[done:]...)
}

// gofmt formats src, but keeps its byte-order mark and its kind of line end.
func gofmt(src []byte) ([]byte, error) {
	body := bytes.TrimPrefix(src, []byte("\ufeff"))
	out, err := format.Source(bytes.ReplaceAll(body, []byte("\r\n"), []byte("\n")))
	if err != nil {
		return nil, err
	}
	return slices.Concat(src[:len(src)-len(body)], bytes.ReplaceAll(out, []byte("\n"), []byte(lineEnd(src)))), nil
}

// lineEnd returns the line end that most lines of src have.
func lineEnd(src []byte) string {
	if 2*bytes.Count(src, []byte("\r\n")) > bytes.Count(src, []byte("\n")) {
		return "\r\n"
	}
	return "\n"
}
