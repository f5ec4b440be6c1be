package adaptive

import (
	"context"
	"time"
	"unsafe"

	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/internal/protocol"
)

// A Mutex is a mutual exclusion lock. The zero value is an unlocked mutex with
// the default options. A Mutex should not be copied after first use; but a copy
// of an idle one is a lock of its own, with the same options.
//
// As with [sync.Mutex], it is not reentrant, any goroutine may unlock it, and
// in the terms of the Go memory model each Unlock is synchronized before the
// next acquisition. The last owner may zero or reuse the Mutex as soon as its
// own Unlock returns.
//
// Waiters spin for a bounded time and then sleep, and none starves. A Mutex
// starts no goroutine, and does not allocate unless it is contended.
type Mutex struct {
	_    padding
	word protocol.Word
	fuse fuse
	side machine.Pointer[binding] // nil until contended or configured
}

// padding makes up a pointer to 8 bytes, so that a 64-bit field after a lock is
// as aligned as it was after one of sync's.
type padding [8 - unsafe.Sizeof(uintptr(0))]byte

// Lock locks m, waiting for as long as it takes.
func (m *Mutex) Lock() { m.lock((*Mutex).lockSlow) }

// lock takes the slow path as a parameter because the inliner charges far less
// for calling one, which leaves room for the fuse.
//
//go:norace
func (m *Mutex) lock(slow func(m *Mutex, won bool)) {
	if won := m.word.CompareAndSwap(protocol.Free, protocol.Locked); !won || m.fuse != 0 {
		slow(m, won)
	}
}

// Unlock unlocks m. It panics if m is not locked, and leaves m usable.
func (m *Mutex) Unlock() {
	if !m.word.CompareAndSwap(protocol.Locked, protocol.Free) {
		m.unlockSlow()
	}
}

// TryLock locks m if it is free, and reports whether it did.
func (m *Mutex) TryLock() bool { return protocol.TryLock(&m.word) }

// LockContext locks m and returns nil, or gives up when ctx is done and returns
// ctx.Err(). If ctx is done already it gives up even if m is free.
//
// In a testing/synctest bubble the wait is durable, so the fake clock can reach
// a deadline. As with a channel, m's other users must then be in that bubble.
func (m *Mutex) LockContext(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	won := m.word.CompareAndSwap(protocol.Free, protocol.Locked)
	if won && m.fuse.burn() || m.acquire(nil, won, machine.Until(ctx.Done())) {
		return nil
	}
	return ctx.Err()
}

// TryLockFor locks m if it can within d, and reports whether it did. It never
// gives up before d has passed. If d <= 0 it is [Mutex.TryLock]. In a
// testing/synctest bubble it behaves as [Mutex.LockContext] does.
func (m *Mutex) TryLockFor(d time.Duration) bool {
	won := m.TryLock()
	if d <= 0 {
		return won
	}
	return won && m.fuse.burn() || m.acquire(nil, won, machine.For(d))
}

// AssertHeld panics unless some goroutine holds m. It cannot tell which.
func (m *Mutex) AssertHeld() {
	if m.word.Load() == protocol.Free {
		panic("adaptive: mutex is not held")
	}
}

//go:noinline
func (m *Mutex) lockSlow(won bool) {
	if !won || !m.fuse.burn() {
		m.acquire(nil, won, machine.Patience{})
	}
}

//go:noinline
func (m *Mutex) unlockSlow() {
	if !m.release(nil, true) {
		panic("adaptive: unlock of unlocked mutex")
	}
}
