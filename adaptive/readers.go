package adaptive

import (
	"unsafe"

	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/internal/policy"
	"github.com/adaptivelock/adaptivelock/internal/protocol"
)

const surplusRUnlock = "adaptive: RUnlock of unlocked RWMutex"

// enter counts a reader, unless a writer is there. See protocol.Count.
func (m *RWMutex) enter() bool {
	for {
		v := m.count.Load()
		if protocol.Striped(v) {
			if s := m.ownStripes(); s == nil {
				m.disown()
				continue
			} else if s.Enter() {
				return true
			}
		}
		if machine.Peek(&m.w.word) != protocol.Free {
			return false
		}
		if !m.count.CompareAndSwap(v, v+protocol.Reader) {
			m.fought()
			continue
		}
		if machine.Peek(&m.w.word) == protocol.Free {
			// Holds that merely overlap leave a lock as it was, until its first fight.
			if v >= protocol.Reader && m.heat.Load() != 0 && machine.Rand(policy.FightOdds) == 0 {
				m.fought()
			}
			return true
		}
		m.leave()
		return false
	}
}

// leave takes a reader off. The next owner may zero m, so that is its last use of m.
func (m *RWMutex) leave() {
	for {
		switch v := m.count.Load(); {
		case protocol.Last(v):
			if m.releaseLast() {
				return
			}
		case v >= protocol.Reader:
			if m.count.CompareAndSwap(v, v-protocol.Reader) {
				return
			}
		case protocol.Striped(v):
			if s := m.ownStripes(); s != nil && s.Leave() {
				return
			}
			m.disown()
		default:
			panic(surplusRUnlock)
		}
	}
}

func (m *RWMutex) address() uintptr { return uintptr(unsafe.Pointer(m)) }

// ownStripes returns m's stripes, open or closed, unless m is a copy and they are
// its original's.
func (m *RWMutex) ownStripes() *protocol.Stripes {
	if s := machine.PeekPointer(&m.stripes); s != nil && s.Owner == m.address() {
		return s
	}
	return nil
}

// stripeCount returns the number of places in which readers are counted.
func (m *RWMutex) stripeCount() int {
	if s := m.ownStripes(); s != nil && protocol.Striped(m.count.Load()) {
		return s.Len()
	}
	return 1
}

// disown is for a reader that saw the count striped and could not use the stripes.
func (m *RWMutex) disown() {
	_, s := m.w.bind(m)
	s.readers().Disown(&m.count, &m.stripes, m.address())
}

// fought notes that readers have met on the count, and opens the
// stripes if that keeps happening.
func (m *RWMutex) fought() {
	if machine.RaceEnabled {
		return // one count finds a surplus RUnlock at once
	}
	now := machine.Now()
	heat, open := policy.Heat(m.heat.Load()).Fought(now, m.ownStripes() != nil)
	if m.heat.Store(uint32(heat)); open {
		cfg, _ := m.w.own()
		m.openStripes(policy.Stripes(machine.CPUs(now), cfg.maxStripes))
	}
}

func (m *RWMutex) openStripes(n int) {
	if n < 2 || protocol.Striped(m.count.Load()) {
		return
	}
	_, s := m.w.bind(m)
	stripes := m.ownStripes()
	if stripes == nil || stripes.Len() != n {
		stripes = protocol.NewStripes(m.address(), n)
	}
	if s.readers().Open(&m.w.word, &m.count, &m.stripes, stripes) {
		s.retireWhenCollected()
		m.reportStripes(s)
		m.capStripes() // Configure may have missed them
	}
}

func (m *RWMutex) reportStripes(s *state) {
	s.christen()
	s.stats().Stripe(m.stripeCount)
}

// capStripes drops the stripes if the settings allow fewer.
func (m *RWMutex) capStripes() {
	cfg, s := m.w.bind(m)
	if stripes := m.ownStripes(); stripes != nil && stripes.Len() > cfg.maxStripes && !m.closeStripes(s, false) {
		panic(surplusRUnlock)
	}
}

// closeForWriter brings all readers onto the count, for the holder of the word,
// and reports whether there are none.
func (m *RWMutex) closeForWriter() bool {
	v := m.count.Load()
	if !protocol.Striped(v) {
		return v == 0
	}
	_, s := m.w.bind(m)
	if !m.closeStripes(s, true) {
		m.w.retreat(m)
		panic(surplusRUnlock)
	}
	m.w.fuse.light() // a look drops stripes that stay closed
	return m.count.Load() == 0
}

// closeStripes returns false if more readers have left than came.
func (m *RWMutex) closeStripes(s *state, mayKeep bool) bool {
	stripes := m.ownStripes()
	reads, ok := s.readers().Close(&m.count, &m.stripes, m.address())
	if stripes != nil {
		heat, keep := policy.Heat(m.heat.Load()).Closed(reads, stripes.Len())
		if m.heat.Store(uint32(heat)); !keep || !mayKeep {
			s.readers().Drop(&m.count, &m.stripes)
		}
		m.reportStripes(s)
	}
	return ok
}
