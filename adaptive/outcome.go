package adaptive

import (
	"time"

	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/internal/meter"
	"github.com/adaptivelock/adaptivelock/internal/policy"
	"github.com/adaptivelock/adaptivelock/internal/protocol"
	"github.com/adaptivelock/adaptivelock/oracle"
)

// briefWait is the longest wait that goes unrecorded. Recording one costs a few
// cache misses inside the critical section.
const briefWait = 4 * time.Microsecond

// arrive has the meter count this wait, if it does not yet.
func (w *wait) arrive() {
	if !w.metered {
		w.metered = true
		w.s.stats().Arrive(w.start)
	}
}

// took follows getting the word, and reports whether w should give it up again,
// so that the queue has a turn. Like finish it runs inside the critical section,
// so a brief wait does next to nothing here.
func (w *wait) took(mayGiveWay bool) (giveWay bool) {
	if (w.s == nil || !w.s.loadPlan().Looks(w.now.Age(w.start))) && w.m.fuse.burn() {
		if w.metered {
			w.s.changeHands(w.rw, w.now)
		}
		return false
	}
	return w.look(mayGiveWay && w.woken == 0)
}

// finish ends a wait that got the lock.
func (w *wait) finish() {
	s := w.s
	if w.metered {
		o := meter.Outcome{Start: w.start, End: w.now, Spun: w.spinTime, Acquired: true, Late: w.history.Late()}
		if w.role == reader {
			o.Reads = &s.peekExtra().reads
		}
		s.stats().Depart(o)
	}
	// A wider window would not have spared the sleep before a swap.
	if plan := s.loadPlan(); plan.Mode() == Window && plan.MaySpin() && w.role == locker && w.swapTime == 0 {
		w.resize(plan.Window())
	}
	if w.cfg.onSlowWait != nil && w.now.Age(w.start) >= w.cfg.slowWait {
		w.report()
	}
}

// resize shows the wait to the lock's Sizer, and publishes its answer.
func (w *wait) resize(window int) {
	s, next := w.s, window
	w.callUser(func() { next = w.sizer().Resize(window, w.history) })
	if w.cfg.newSizer == nil {
		next = max(next, policy.FirstWindow)
	}
	if w.cfg.Window(next, machine.CPUs(w.now)) != window {
		s.tune.Lock()
		cfg, _ := w.m.own()
		s.replan(cfg, next, w.now)
		s.tune.Unlock()
	}
}

func (w *wait) sizer() oracle.Sizer {
	if w.cfg.sizer != nil {
		return w.cfg.sizer
	}
	x := w.s.ensureExtra()
	if x.sizer == nil && w.cfg.newSizer != nil {
		x.sizer = w.cfg.newSizer()
	}
	if x.sizer == nil {
		x.sizer = new(oracle.EvalSWS)
	}
	return x.sizer
}

func (w *wait) report() {
	slow := SlowWait{
		Name:   w.s.stats().Name().String(),
		Mode:   w.s.loadPlan().Mode(),
		Wait:   w.now.Age(w.start),
		Holder: w.s.blame().Longest(w.start),
	}
	w.callUser(func() { w.cfg.onSlowWait(slow) })
}

// callUser runs the user's code while holding the lock. If that code panics or
// exits the goroutine, the caller of Lock never learns that it holds the lock,
// so the lock is released.
func (w *wait) callUser(f func()) {
	returned := false
	defer func() {
		switch {
		case returned:
		case w.role == reader:
			w.rw.RUnlock()
		case w.rw != nil:
			w.rw.Unlock()
		default:
			w.m.Unlock()
		}
	}()
	f()
	returned = true
}

// abort ends a wait that ran out of patience, and gives back what it was granted.
func (w *wait) abort() {
	w.arrive()
	granted := w.role != drainer && w.leave(false)
	if granted && w.role == reader {
		w.rw.leave()
	} else if granted {
		w.m.retreat(w.rw)
	}
	w.desert()
	if w.role == drainer {
		w.m.retreat(w.rw)
	}
	w.s.stats().Depart(meter.Outcome{Start: w.start, End: w.now, Spun: w.spinTime})
}

// desert marks the present hold, so that its stall goes on without waiters and
// its holder is charged for this wait.
func (w *wait) desert() {
	s, blame := w.s, w.s.ensureBlame()
	w.watch()
	lasted, _ := s.hold.Lasted(w.now)
	blame.Abandon(s.stats(), w.now.Age(w.start), lasted)
	var held, first bool
	if w.role == drainer {
		held, first = s.readers().Desert(&w.rw.count, w.place)
	} else {
		held, first = protocol.Desert(&w.m.word)
	}
	if first {
		s.stats().Desert()
		s.retireWhenCollected()
	} else if !held {
		s.stats().Charge(meter.Other, 0, blame.Collect())
	}
}
