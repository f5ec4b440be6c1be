//go:build !explore

package adaptive

import (
	"math"
	"reflect"

	"github.com/adaptivelock/adaptivelock/internal/machine"
)

// CheckIdle reports any trace of a holder or a waiter in m, which nobody may be
// using.
func (m *Mutex) CheckIdle() error { return m.atRest() }

// CheckIdle is like Mutex.CheckIdle.
func (m *RWMutex) CheckIdle() error { return m.atRest() }

// LockAfterGlance is Lock for a free m whose last holder left just after the fast
// path failed. It returns false if this machine allows no glance.
func (m *Mutex) LockAfterGlance() bool {
	return m.glancePauses() > 0 && m.acquire(nil, false, machine.Patience{})
}

// Stripe has m's readers count on stripes, as if they had fought over the count.
func (m *RWMutex) Stripe() {
	if !machine.RaceEnabled {
		m.stripe(4)
	}
}

// StripeWidely is Stripe on a machine with any number of CPUs.
func (m *RWMutex) StripeWidely() { m.stripe(math.MaxInt) }

// KeepsStripes reports whether m has stripes allocated, open or closed.
func (m *RWMutex) KeepsStripes() bool { return m.ownStripes() != nil }

// HoldGuard takes the queue's guard of a configured m, as a preempted waiter might.
func (m *Mutex) HoldGuard() (release func()) {
	_, s := m.own()
	guard := (*machine.Mutex)(reflect.ValueOf(&s.queue).Elem().FieldByName("guard").Addr().UnsafePointer())
	guard.Lock()
	return guard.Unlock
}
