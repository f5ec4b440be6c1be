package adaptive

import (
	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/internal/meter"
	"github.com/adaptivelock/adaptivelock/internal/policy"
	"github.com/adaptivelock/adaptivelock/internal/protocol"
)

// acquire finishes taking m, or for a writer rw, and returns false if p ends
// first. With won, the caller has the word already.
//
// A sleeper's stack holds this frame and contend's, which are kept small so that a
// new goroutine's does not have to grow.
func (m *Mutex) acquire(rw *RWMutex, won bool, p machine.Patience) bool {
	won = won || m.glance()
	var w wait
	w.m, w.rw, w.patience = m, rw, p
	// The second round is for one that gets the word and gives it up for a turn.
	for giveWay := false; ; won, giveWay = false, true {
		if !won {
			if w.begin(locker); w.s.stats().Name() == nil {
				w.s.stats().Christen(meter.Caller()) // here, to unwind fewer frames
			}
			if !w.contend(giveWay) {
				return false
			}
			m.fuse.collide()
		}
		if !w.took(!giveWay) {
			break
		}
		m.retreat(rw)
	}
	if rw != nil && !w.drain() {
		return false
	}
	if w.s != nil {
		w.finish()
	}
	return true
}

// glance reports whether a glance got the word.
func (m *Mutex) glance() bool {
	won := glance(m.glancePauses(), m.TryLock, m.dormant)
	if won {
		m.collide()
	}
	return won
}

// collide notes that the holder had to wait. A lock for which a glance has always
// been enough has nothing to learn, and may be dropped before state could pay.
func (m *Mutex) collide() {
	if m.binding() != nil {
		m.fuse.collide()
	}
}

// drain waits, with the word held, for the readers to leave.
func (w *wait) drain() bool {
	m, rw := w.m, w.rw
	if !rw.closeForWriter() {
		m.collide()
		if !glance(m.glancePauses(), func() bool { return rw.count.Load() == 0 }, never) {
			w.begin(drainer)
			if w.s.christen(); !w.contend(false) {
				return false
			}
			w.s.hold.Begin(w.now)
		}
	}
	machine.RaceAcquire(rw.read())
	return true
}

// acquireRead waits for a writer to leave, and returns false if p ends first.
func (m *RWMutex) acquireRead(p machine.Patience) bool {
	if glance(m.w.glancePauses(), m.TryRLock, m.w.dormant) {
		return true
	}
	w := wait{m: &m.w, rw: m, patience: p}
	w.begin(reader)
	if w.s.christen(); !w.contend(false) {
		return false
	}
	machine.RaceAcquire(m.written())
	w.finish()
	return true
}

// glance polls a few times. Most collisions end within a few cache misses, sooner
// than a waiter could sign in, so it reads no clock and writes nothing.
func glance(pauses int, try, futile func() bool) bool {
	for n := 0; n < pauses && !futile(); {
		if n += machine.Relax(); try() {
			return true
		}
	}
	return false
}

func never() bool { return false }

// dormant reports whether m has been handed to a goroutine that has yet to wake.
func (m *Mutex) dormant() bool { return protocol.Dormant(machine.Peek(&m.word)) }

// glancePauses returns the length of an arrival's glance.
func (m *Mutex) glancePauses() int {
	cfg, s := m.own()
	switch {
	case s != nil:
		return s.loadPlan().Glance(protocol.Watched(machine.Peek(&m.word)))
	case cfg == &defaults && machine.KnownCPUs() != 1:
		return policy.FirstGlance
	}
	return 0
}
