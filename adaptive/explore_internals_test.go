//go:build explore

package adaptive

import (
	"sync"
	"unsafe"

	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/internal/policy"
)

// This file and rest_test.go are all that the explorer and the simulator know of
// a lock's inside.

// wordOf returns the address that waiters poll.
func wordOf(m *Mutex) unsafe.Pointer { return unsafe.Pointer(&m.word) }

// expireCountdown makes the next acquisition take a look.
func expireCountdown(m *Mutex) { m.fuse.set(1) }

// willLookAtQueue reports whether a holder that keeps relocking is sure to take
// a look. Only the holder may call it.
func willLookAtQueue(m *Mutex) bool { return m.fuse != 0 }

// trust has the waiters of a configured lock spin, which a new lock must earn.
func trust(m *Mutex) {
	_, s := m.own()
	s.revise(policy.Plan.Won)
}

// dueTurn has the next holder give way to a queue that is old. Only the holder may
// call it.
func dueTurn(m *Mutex) {
	trust(m)
	expireCountdown(m)
}

// lend has each Unlock lend its CPU to an old sleeper, until the next epoch ends.
func lend(m *Mutex) {
	_, s := m.own()
	s.revise(func(p policy.Plan) policy.Plan {
		bit := policy.Plan(1)
		for !bit.Lends() {
			bit *= 2
		}
		return p | bit
	})
}

// lateWakeups returns l's count, or 0 if it has none. It costs no simulated time.
func lateWakeups(l sync.Locker) uint64 {
	m, ok := l.(*Mutex)
	if !ok {
		return 0
	}
	b := *(**binding)(unsafe.Pointer(&m.side))
	if b == nil {
		return 0
	}
	return (*(**state)(unsafe.Pointer(&b.state))).meter.Read(machine.Now(), nil).LateWakeups
}

// copyOf returns a copy of a lock, as append would make one.
func copyOf[T Mutex | RWMutex](m *T) *T { return &append([]T(nil), unsafe.Slice(m, 1)...)[0] }

// sharesState reports whether two locks would queue their waiters together.
func sharesState(a, b *Mutex) bool {
	_, sa := a.own()
	_, sb := b.own()
	return sa != nil && sa == sb
}
