package adaptive

import (
	"math"
	"time"

	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/internal/meter"
	"github.com/adaptivelock/adaptivelock/internal/protocol"
)

// release ends a hold of the word that a waiter has asked to be told of, and
// returns false if there is none. rw is the RWMutex that m is part of, if any.
// used says that the caller ran its critical section. The next owner may zero m,
// so the queue's Release is the last use of m.
func (m *Mutex) release(rw *RWMutex, used bool) bool {
	if !protocol.Watched(m.word.Load()) {
		return false
	}
	cfg, s := m.bindWriter(rw)
	if rw != nil && protocol.Awaited(rw.count.Load()) && s.readers().Awaiting() {
		return false
	}
	now := machine.Now()
	plan, spinning := s.loadPlan(), s.loadSpinners()
	ahead := plan.Ahead(spinning.newcomers())
	var lender *protocol.Waiter
	switch {
	case used:
		if t := s.charge(cfg, rw, now); t.Waiters > 1 && worthProfiling(t) {
			ahead = math.MaxInt
		}
		if plan.Lends() && spinning == 0 && cfg.Old(now.Age(s.queue.Head().Oldest)) {
			lender = protocol.NewWaiter(now, machine.Patience{})
		}
	case rw == nil || !protocol.Awaited(rw.count.Load()): // else a reader is to be charged
		s.stats().Charge(meter.Other, 0, s.blame().Collect())
	}
	m.fuse.light() // whoever is woken may get no CPU to complain with

	var readers protocol.Woken
	if rw != nil {
		if used {
			machine.RaceRelease(rw.written()) // again, to cover the uses of m above
		}
		readers = s.readers().LetGo(&rw.count, cfg.InOrder())
	}
	r := s.queue.Release(&m.word, ahead, cfg.InOrder(), lender)
	if rw != nil {
		s.readers().Done()
	}
	readers.Wake()
	s.conclude(r, now)
	if r.Lent {
		lender.Park(machine.Patience{})
		s.stats().Lend(machine.Now().Age(now))
	}
	if lender != nil {
		lender.Recycle()
	}
	return r.OK
}

// retreat releases the word for a goroutine that has not used it.
func (m *Mutex) retreat(rw *RWMutex) {
	if !m.word.CompareAndSwap(protocol.Locked, protocol.Free) {
		m.release(rw, false)
	}
}

// releaseLast is release for the last reader. It fails if another has come.
func (m *RWMutex) releaseLast() bool {
	cfg, s := m.w.bind(m)
	now := machine.Now()
	s.charge(cfg, m, now)
	return s.conclude(s.readers().LeaveLast(&m.count), now)
}

// conclude does what is left of r, and returns r.OK.
func (s *state) conclude(r protocol.Release, now machine.Time) bool {
	if r.Deserted {
		s.stats().Resume(now)
	}
	r.Wake()
	return r.OK
}

// changeHands starts the hold of a goroutine that has taken the word, unless the
// readers that an earlier writer gave up on still have the lock.
func (s *state) changeHands(rw *RWMutex, now machine.Time) {
	if rw == nil || !protocol.Awaited(rw.count.Load()) {
		s.hold.Begin(now)
	}
}

// charge bills the calling code for the waiting during the hold that it is about
// to end. It returns nothing if that is not worth looking up the caller.
func (s *state) charge(cfg *config, rw *RWMutex, now machine.Time) (t protocol.Tally) {
	lasted, long := s.hold.Lasted(now)
	s.hold.Begin(now)
	abandoned := s.blame().Collect()
	if !long && abandoned == 0 {
		return t
	}
	t.From, t.To = now-machine.Time(lasted), now
	s.queue.Tally(&t)
	if rw != nil {
		s.readers().Tally(&t)
	}
	holder := meter.Releaser()
	s.stats().Charge(holder, t.Seconds, abandoned)
	if cfg.onSlowWait != nil && t.Waiters > 0 {
		s.ensureBlame().Remember(holder, t.From, t.To, t.Oldest)
	}
	return t
}

// worthProfiling reports whether a release should end every sleep, so that the
// mutex profile charges them to it: the runtime charges each sleep to whoever
// ends it. Those that lose sleep again in their places, at a few microseconds
// each, which must be small beside the hold.
func worthProfiling(t protocol.Tally) bool {
	const perWaiter = 10 * time.Microsecond
	return machine.Profiling() && t.To.Sub(t.From) >= time.Duration(t.Waiters)*perWaiter
}
