package adaptive

import (
	"context"
	"sync"
	"time"
	"unsafe"

	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/internal/protocol"
)

// An RWMutex is a lock that any number of readers, or one writer, can hold. The
// zero value is an unlocked mutex with the default options. Copying and reuse
// are as for [Mutex].
//
// As with [sync.RWMutex], any goroutine may release either kind of hold, and a
// waiting writer bars new readers, so a reader must not take the lock twice.
// Neither side starves. In the terms of the Go memory model each Unlock is
// synchronized before every later acquisition, and each RUnlock before the next
// Lock. Readers do not order each other.
//
// Readers are counted in one word until they are seen to fight over it, and
// then on separate cache lines for as long as writes are rare; see
// [WithMaxStripes]. Both sides wait as a Mutex's waiters do.
type RWMutex struct {
	_       padding
	w       Mutex // held by the writer, from before the readers have left
	count   protocol.Count
	heat    machine.Hidden // a policy.Heat
	stripes machine.Pointer[protocol.Stripes]
}

// Lock locks m for writing, waiting for as long as it takes.
func (m *RWMutex) Lock() { m.lock(m.w.word.CompareAndSwap(protocol.Free, protocol.Locked), forever) }

// Unlock unlocks m for writing. It panics if m is not locked for writing, and
// leaves m usable.
func (m *RWMutex) Unlock() {
	if machine.RaceEnabled {
		m.unlockUnseen()
	} else if !m.w.word.CompareAndSwap(protocol.Locked, protocol.Free) {
		m.unlockSlow()
	}
}

// unlockUnseen is Unlock under the race detector, which must see no use of m after
// the edge to the readers: one of them may zero it.
func (m *RWMutex) unlockUnseen() {
	machine.RaceRelease(m.written())
	machine.RaceRelease(unsafe.Pointer(&m.w.word))
	machine.RaceDisable()
	freed := m.w.word.CompareAndSwap(protocol.Locked, protocol.Free)
	if machine.RaceEnable(); !freed {
		m.unlockSlow()
	}
}

// TryLock locks m for writing if it is free, and reports whether it did.
func (m *RWMutex) TryLock() bool {
	if m.count.Load() >= protocol.Reader || machine.Peek(&m.w.word) != protocol.Free || !m.w.TryLock() {
		return false
	}
	if !m.closeForWriter() {
		m.w.retreat(m)
		return false
	}
	machine.RaceAcquire(m.read())
	return true
}

// LockContext locks m for writing, and gives up as [Mutex.LockContext] does. A
// writer that gives up lets in the readers that it barred.
func (m *RWMutex) LockContext(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if m.lock(m.w.word.CompareAndSwap(protocol.Free, protocol.Locked), func() machine.Patience { return machine.Until(ctx.Done()) }) {
		return nil
	}
	return ctx.Err()
}

// TryLockFor locks m for writing, and gives up as [Mutex.TryLockFor] does.
func (m *RWMutex) TryLockFor(d time.Duration) bool {
	if d <= 0 {
		return m.TryLock()
	}
	return m.lock(m.w.TryLock(), func() machine.Patience { return machine.For(d) })
}

// RLock locks m for reading, waiting for as long as it takes.
func (m *RWMutex) RLock() { m.rlock((*RWMutex).rlockSlow) }

// rlock is the only reader's path, and is shaped for the inliner as [Mutex.lock]
// is. Even a CAS that fails would take the count's line from striped readers.
func (m *RWMutex) rlock(slow func(m *RWMutex, counted bool)) {
	counted := !machine.RaceEnabled && m.stripes.Load() == nil && m.count.Bare.CompareAndSwap(0, protocol.Reader)
	if !counted || m.w.word.Load() != protocol.Free {
		slow(m, counted)
	}
}

// RUnlock undoes one RLock. It panics if m is not locked for reading, and leaves
// m usable. While readers are striped that is found out later, at the next write
// lock at the latest, and it is that call which panics.
func (m *RWMutex) RUnlock() { m.runlock((*RWMutex).runlockSlow) }

func (m *RWMutex) runlock(slow func(m *RWMutex)) {
	if machine.RaceEnabled || m.stripes.Load() != nil || !m.count.Bare.CompareAndSwap(protocol.Reader, 0) {
		slow(m)
	}
}

// TryRLock locks m for reading unless a writer holds it or is waiting for its
// readers, and reports whether it did.
func (m *RWMutex) TryRLock() bool {
	if !m.enter() {
		return false
	}
	machine.RaceAcquire(m.written())
	return true
}

// RLockContext locks m for reading, and gives up as [Mutex.LockContext] does.
func (m *RWMutex) RLockContext(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if m.TryRLock() || m.acquireRead(machine.Until(ctx.Done())) {
		return nil
	}
	return ctx.Err()
}

// TryRLockFor locks m for reading, and gives up as [Mutex.TryLockFor] does.
func (m *RWMutex) TryRLockFor(d time.Duration) bool {
	return m.TryRLock() || d > 0 && m.acquireRead(machine.For(d))
}

// RLocker returns a [sync.Locker] whose methods are m's RLock and RUnlock.
func (m *RWMutex) RLocker() sync.Locker { return (*rlocker)(m) }

type rlocker RWMutex

func (r *rlocker) Lock()   { (*RWMutex)(r).RLock() }
func (r *rlocker) Unlock() { (*RWMutex)(r).RUnlock() }

func forever() machine.Patience { return machine.Patience{} }

// lock finishes taking m for a writer, which has the word already if won.
func (m *RWMutex) lock(won bool, patience func() machine.Patience) bool {
	if won && m.count.Load() == 0 && m.w.fuse.burn() {
		machine.RaceAcquire(m.read())
		return true
	}
	return m.w.acquire(m, won, patience())
}

//go:noinline
func (m *RWMutex) rlockSlow(counted bool) {
	if counted {
		m.leave()
	} else if s := m.ownStripes(); s != nil && protocol.Striped(m.count.Load()) && s.Enter() {
		return
	}
	if !m.TryRLock() {
		m.acquireRead(machine.Patience{})
	}
}

//go:noinline
func (m *RWMutex) runlockSlow() {
	if s := m.ownStripes(); s == nil || !protocol.OnlyStriped(m.count.Load()) || !s.Leave() {
		machine.RaceRelease(m.read())
		m.leave()
	}
}

//go:noinline
func (m *RWMutex) unlockSlow() {
	if !m.w.release(m, true) {
		panic("adaptive: Unlock of unlocked RWMutex")
	}
}

// The race detector sees nothing of what readers do to the lock, and is told
// instead that they follow written and that writers follow read.
func (m *RWMutex) written() unsafe.Pointer { return unsafe.Pointer(&m.count) }
func (m *RWMutex) read() unsafe.Pointer    { return unsafe.Pointer(&m.heat) }
