package change

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// Write makes all of the changes or none. It writes every new content and a
// backup beside each file first, so that only renames remain to fail, and
// those can be taken back.
func (s Set) Write() error { return s.write(os.Rename) }

func (s Set) write(rename func(from, to string) error) error {
	var t transaction
	defer t.clean()
	for _, path := range s.Paths() {
		if err := t.prepare(path, s[path]); err != nil {
			return fmt.Errorf("%w; nothing was written", err)
		}
	}
	for i, st := range t.steps {
		if err := move(st.next, st.path, rename); err != nil {
			if undoErr := t.rollBack(i); undoErr != nil {
				return errors.Join(err, undoErr)
			}
			return fmt.Errorf("%w; nothing was written", err)
		}
	}
	return nil
}

// A step replaces path by the file next. An empty name stands for no file.
type step struct{ path, next, backup string }

type transaction struct {
	steps []*step
	dirs  []string // made for new files, outermost first
}

func (t *transaction) prepare(path string, f File) (err error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target // a rename would replace the link itself
	}
	now, err := read(path)
	if err != nil {
		return err
	}
	if !same(now, f.Old) {
		return fmt.Errorf("%s changed while lockswap ran", path)
	}
	st := &step{path: path}
	t.steps = append(t.steps, st)

	var like fs.FileInfo
	if f.Old == nil {
		err = t.mkdir(filepath.Dir(path))
	} else if like, err = os.Stat(path); err == nil {
		if like.Mode()&0o200 == 0 {
			return fmt.Errorf("%s is read-only", path)
		}
		st.backup, err = writeBeside(path, f.Old, like)
	}
	if err == nil && f.New != nil {
		st.next, err = writeBeside(path, f.New, like)
	}
	return err
}

func (t *transaction) mkdir(dir string) error {
	if _, err := os.Stat(dir); err == nil {
		return nil
	}
	if err := t.mkdir(filepath.Dir(dir)); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o777); err != nil {
		return err
	}
	t.dirs = append(t.dirs, dir)
	return nil
}

// rollBack takes back the first n steps.
func (t *transaction) rollBack(n int) error {
	var errs []error
	for _, st := range t.steps[:n] {
		if err := move(st.backup, st.path, os.Rename); err != nil {
			errs = append(errs, fmt.Errorf("restoring %s: %w", st.path, err))
			st.backup = "" // the only copy, so clean must keep it
		}
	}
	return errors.Join(errs...)
}

// clean removes the temporary files, and folders that the set left empty.
func (t *transaction) clean() {
	for _, st := range t.steps {
		os.Remove(st.next)
		os.Remove(st.backup)
		if st.next == "" && st.backup != "" {
			for dir := filepath.Dir(st.path); os.Remove(dir) == nil; {
				dir = filepath.Dir(dir)
			}
		}
	}
	for _, dir := range slices.Backward(t.dirs) {
		os.Remove(dir) // fails if it is in use
	}
}

func move(from, to string, rename func(from, to string) error) error {
	if from == "" {
		return os.Remove(to)
	}
	return rename(from, to)
}

// writeBeside writes a hidden file in path's folder, with the mode and owner
// of like unless that is nil. It returns the name even with an error.
func writeBeside(path string, content []byte, like fs.FileInfo) (string, error) {
	name := filepath.Join(filepath.Dir(path), ".lockswap-"+rand.Text())
	perm := fs.FileMode(0o666)
	if like != nil {
		perm = like.Mode().Perm()
	}
	err := os.WriteFile(name, content, perm)
	if err == nil && like != nil {
		keepOwner(name, like)
		err = os.Chmod(name, like.Mode()) // undoes the umask
	}
	if err != nil {
		err = fmt.Errorf("writing %s: %w", path, err)
	}
	return name, err
}
