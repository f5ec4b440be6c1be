// Package change holds edits to files in memory, until they are shown as a
// diff or written together.
package change

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/aymanbagabas/go-udiff"
)

// A File is the content of a file before and after. Nil means no such file.
type File struct{ Old, New []byte }

// A Set maps absolute paths to their changes.
type Set map[string]File

// Put records that path is to hold content, or to be removed if that is nil.
func (s Set) Put(path string, content []byte) error {
	old, err := read(path)
	if err != nil {
		return err
	}
	if same(old, content) {
		delete(s, path)
	} else {
		s[path] = File{old, content}
	}
	return nil
}

// Read returns what path holds once the set is written.
func (s Set) Read(path string) ([]byte, error) {
	if f, ok := s[path]; ok {
		return f.New, nil
	}
	return read(path)
}

// Paths returns the changed paths in order.
func (s Set) Paths() []string { return slices.Sorted(maps.Keys(s)) }

// Diff writes a unified diff that patch -p1 applies in dir.
func (s Set) Diff(w io.Writer, dir string) error {
	for _, path := range s.Paths() {
		f, name := s[path], filepath.ToSlash(Rel(dir, path))
		from, to := "a/"+name, "b/"+name
		if f.Old == nil {
			from = "/dev/null"
		}
		if f.New == nil {
			to = "/dev/null"
		}
		if _, err := io.WriteString(w, udiff.Unified(from, to, string(f.Old), string(f.New))); err != nil {
			return fmt.Errorf("printing the diff: %w", err)
		}
	}
	return nil
}

// Rel returns path as seen from dir, or unchanged if it is on another volume.
func Rel(dir, path string) string {
	if rel, err := filepath.Rel(dir, path); err == nil {
		return rel
	}
	return path
}

func read(path string) ([]byte, error) {
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return content, err
}

func same(a, b []byte) bool { return (a == nil) == (b == nil) && bytes.Equal(a, b) }
