package meter

import (
	"runtime"

	"go.uber.org/atomic"

	"github.com/adaptivelock/adaptivelock/internal/machine"
)

// A site remembers what one return address resolved to, since short-lived
// locks ask again and again.
type site struct {
	pc           uintptr
	lock, holder string               // "" for a frame to skip
	name         atomic.Pointer[Name] // of lock; interned only if a lock is named after it
}

var sites [1024]atomic.Pointer[site]

// Caller returns the name for a lock of the nearest calling code outside this
// library, sync and the runtime. It does not look at its own caller.
func Caller() *Name {
	var pcs frames
	s := callSite(&pcs, runtime.Callers(skipped, pcs[:]))
	if s == nil {
		return Intern("(unknown)")
	}
	n := s.name.Load()
	if n == nil {
		n = Intern(s.lock)
		s.name.Store(n)
	}
	return n
}

// Releaser is like Caller, for a holder.
func Releaser() string {
	var pcs frames
	if s := callSite(&pcs, runtime.Callers(skipped, pcs[:])); s != nil {
		return s.holder
	}
	return Other
}

// Unwinding is the cost, so it goes a few frames at a time, and starts as near to
// the user's code as it can.
type frames [4]uintptr

// skipped is runtime.Callers, Caller or Releaser, and their caller.
const skipped = 3

// callSite goes on from the first n frames.
func callSite(pcs *frames, n int) *site {
	for skip := skipped + 1; ; n = runtime.Callers(skip, pcs[:]) {
		for _, pc := range pcs[:n] {
			if s := siteAt(pc); s.lock != "" {
				return s
			}
		}
		if n < len(pcs) {
			return nil
		}
		skip += n
	}
}

func siteAt(pc uintptr) *site {
	if machine.RaceEnabled {
		return resolve(pc) // the cache would order unrelated goroutines
	}
	slot := &sites[pc%uintptr(len(sites))]
	s := slot.Load()
	if s == nil || s.pc != pc {
		s = resolve(pc)
		slot.Store(s)
	}
	return s
}

func resolve(pc uintptr) *site {
	frame, _ := runtime.CallersFrames([]uintptr{pc}).Next()
	s := &site{pc: pc}
	s.lock, s.holder, _ = shortNames(frame.Function)
	return s
}
