package locks

import (
	"sync"

	"github.com/puzpuzpuz/xsync/v4"

	"github.com/adaptivelock/adaptivelock/adaptive"
)

// The reader-writer locks. As a sync.Locker, each is its write side.
var (
	SyncRW = Kind{
		Name:   "sync-rw",
		New:    func() sync.Locker { return new(sync.RWMutex) },
		padded: func() sync.Locker { return alone[sync.RWMutex]() },
		Reader: func(l sync.Locker) sync.Locker { return l.(*sync.RWMutex).RLocker() },
	}
	AdaptiveRW = Kind{
		Name:   "adaptive-rw",
		New:    func() sync.Locker { return new(adaptive.RWMutex) },
		padded: func() sync.Locker { return alone[adaptive.RWMutex]() },
		Reader: func(l sync.Locker) sync.Locker { return l.(*adaptive.RWMutex).RLocker() },
	}
	XsyncRB = Kind{
		Name: "xsync-rb",
		New:  func() sync.Locker { return xsync.NewRBMutex() },
		Reader: func(l sync.Locker) sync.Locker {
			r := alone[tokenReader]()
			r.m = l.(*xsync.RBMutex)
			return r
		},
	}
)

// A tokenReader keeps the token of one goroutine's read hold.
type tokenReader struct {
	m     *xsync.RBMutex
	token *xsync.RToken
}

func (r *tokenReader) Lock()   { r.token = r.m.RLock() }
func (r *tokenReader) Unlock() { r.m.RUnlock(r.token) }
