package meter

import (
	"path"
	"reflect"
	"strings"
)

// lockPackage is the import path of package adaptive, even in a fork.
var lockPackage = path.Join(reflect.TypeFor[Name]().PkgPath(), "../../adaptive")

// shortNames turns a function's symbol into a lock's name and a holder's, or
// returns false for a function that only passes a call on.
//
//	example.com/cache/v2.(*Store[...]).Get.func1   cache.Store   cache.Store.Get
//	example.com/cache.load.func2                   cache.load    cache.load
func shortNames(symbol string) (lock, holder string, ok bool) {
	symbol = strings.ReplaceAll(symbol, "[...]", "")
	dir, base := path.Split(symbol)
	pkg, rest, ok := strings.Cut(base, ".")
	if !ok {
		return "", "", false
	}
	switch dir + pkg {
	case lockPackage, "sync", "internal/sync", "runtime":
		return "", "", false
	}

	pkg = strings.ReplaceAll(pkg, "%2e", ".") // the linker escapes dots
	if isVersion(pkg) && dir != "" {
		pkg = path.Base(dir)
	} else if ext := path.Ext(pkg); ext != "" && isVersion(ext[1:]) {
		pkg = strings.TrimSuffix(pkg, ext)
	}

	// The first element is the receiver's type or the outermost function.
	rest, _, _ = strings.Cut(rest, "-") // a range-over-func body or a method value
	first, rest, _ := strings.Cut(rest, ".")
	lock = strings.ToValidUTF8(pkg+"."+strings.Trim(first, "(*)"), "?")
	if method, _, _ := strings.Cut(rest, "."); !isGenerated(method) {
		return lock, lock + "." + method, true
	}
	return lock, lock, true
}

// isGenerated reports whether s is empty, or the compiler's name for a closure
// or for one of several init functions.
func isGenerated(s string) bool {
	stem := strings.TrimRight(s, "0123456789")
	return stem == "" || stem != s && (stem == "func" || stem == "gowrap" || stem == "deferwrap")
}

// isVersion reports whether s is a major version suffix such as "v2".
func isVersion(s string) bool {
	digits, ok := strings.CutPrefix(s, "v")
	return ok && digits != "" && strings.Trim(digits, "0123456789") == ""
}
