package adaptive

import (
	"time"

	"github.com/adaptivelock/adaptivelock/internal/cal"
	"github.com/adaptivelock/adaptivelock/internal/policy"
	"github.com/adaptivelock/adaptivelock/internal/protocol"
	"github.com/adaptivelock/adaptivelock/internal/spin"
)

const (
	// firstBackoff is about one transfer of a cache line.
	firstBackoff = 64 * time.Nanosecond

	// claimGap spaces a spinner's claims, each of which takes the queue's guard.
	claimGap = 4 * time.Microsecond
)

// spinners counts the goroutines that are spinning for the word, and those among
// them that had no place in line when they began.
type spinners uint32

const (
	oneSpinner  spinners = 1
	oneNewcomer spinners = 1 << 16
)

func (n spinners) all() int       { return int(n % oneNewcomer) }
func (n spinners) newcomers() int { return int(n / oneNewcomer) }

func (s *state) loadSpinners() spinners { return spinners(s.spinners.Load()) }

// A spinner is a wait during one spin.
type spinner struct {
	*wait
	budget  spin.Budget
	claimAt time.Duration // what is left of the budget when it next claims the lock
	me      spinners      // what it has added to the lock's
}

// spin busy-waits for a bounded time as the plan says, and reports whether w now
// has what it waits for.
func (w *wait) spin(plan policy.Plan) bool {
	if !plan.Spins() {
		return false
	}
	sp := spinner{wait: w, budget: spin.NewBudget(w.now, w.cfg.Spin())}
	began, won := w.now, false
	switch w.role {
	case locker:
		won = sp.forWord(plan)
	case reader:
		won = sp.backOff(1) // readers enter together, so they need no order or window
	case drainer:
		won = sp.poll()
	}
	if won = won || w.granted(); won {
		w.s.revise(policy.Plan.Won)
	} else if sp.budget.Spent() && !w.s.hold.ChangedSince(began, w.now) {
		w.outlasted = true
		w.s.revise(policy.Plan.Lost)
	}
	return won
}

// forWord spins in the plan's mode.
func (sp *spinner) forWord(plan policy.Plan) (won bool) {
	sp.claimAt = sp.budget.Left() - sp.cfg.ClaimAfter(plan, sp.now.Age(sp.start), int(sp.woken))
	if sp.me = oneSpinner; sp.place == nil {
		sp.me += oneNewcomer
	}
	n := spinners(sp.s.spinners.Add(uint32(sp.me)))
	switch plan.Mode() {
	case TATAS:
		won = sp.backOff(n.all())
	case CAL:
		won = sp.inTurn()
	case Window:
		won = sp.inWindow(plan, n)
	}
	if sp.me != 0 {
		sp.s.spinners.Add(-uint32(sp.me))
	}
	return won
}

// inWindow polls while the window has room. Waiters from the line come first: a
// newcomer leaves to make room for one, or it would have been woken in vain.
func (sp *spinner) inWindow(plan policy.Plan, n spinners) bool {
	size, newcomer := plan.Window(), sp.me > oneNewcomer
	ahead := n.all() - n.newcomers()
	if newcomer && plan.LongHolds() {
		ahead = n.newcomers() + sp.s.queue.Head().Waiters // woken or not, they may need this CPU
	}
	if ahead >= size {
		return false
	}
	for {
		if n.all() >= size && newcomer && sp.s.spinners.CompareAndSwap(uint32(n), uint32(n-sp.me)) {
			sp.me = 0
			return false
		}
		if !sp.pause(0) {
			return false
		}
		if n = sp.s.loadSpinners(); n.all() < size {
			if won, futile := sp.check(); won || futile {
				return won
			}
		}
	}
}

// backOff polls with randomised exponential back-off. The cap grows with the
// number of spinners, which keeps their combined rate of polls about constant.
func (sp *spinner) backOff(n int) bool {
	backoff := spin.NewBackoff(firstBackoff, 2*firstBackoff*time.Duration(max(n, 1)))
	for sp.pause(backoff.Next()) {
		if won, futile := sp.check(); won || futile {
			return won
		}
	}
	return false
}

// inTurn polls only from the front of the composite lock's queue. The node is
// the right to poll and not the lock, so it is released before returning.
func (sp *spinner) inTurn() bool {
	slot := &sp.s.ensureExtra().nodes
	nodes := slot.Load()
	if nodes == nil {
		slot.CompareAndSwap(nil, cal.New(cal.DefaultNodes))
		nodes = slot.Load()
	}
	node, ok := nodes.Acquire(sp.pause)
	if !ok {
		return false
	}
	won := sp.poll()
	nodes.Release(node)
	return won
}

// poll tries without back-off, until it succeeds or must stop.
func (sp *spinner) poll() bool {
	for sp.pause(0) {
		if won, futile := sp.check(); won || futile {
			return won
		}
	}
	return false
}

// pause busy-waits for about d, and reports whether to keep spinning.
func (sp *spinner) pause(d time.Duration) bool {
	if !sp.budget.Pause(sp.patience.Clip(sp.now, d)) {
		return false
	}
	now := sp.budget.Now()
	sp.spinTime += now.Sub(sp.now)
	sp.now, sp.history.Spun = now, true
	if now.Sub(sp.start) >= briefWait {
		sp.arrive()
	}
	return !sp.patience.Expired(now) && !sp.granted()
}

// check polls once. Polling is futile if a holder has yet to wake and may need
// this very CPU, which Go would have given it before a waiter woken with it.
//
// A spinner that has been overtaken for long enough asks for the lock to be handed
// over, which costs no idle time, as the heir is running.
func (sp *spinner) check() (won, futile bool) {
	switch {
	case sp.try():
		return true, false
	case sp.role == drainer:
		return false, sp.s.readers().Dormant()
	case sp.rw != nil && protocol.Awaited(sp.rw.count.Load()):
		return false, true // the holder of the word has given up spinning itself
	case sp.role == locker && sp.budget.Left() <= sp.claimAt && (sp.place == nil || !sp.place.Heir()):
		sp.prepare()
		sp.s.queue.Claim(&sp.m.word, sp.place)
		sp.claimAt = sp.budget.Left() - claimGap - sp.spinTime/4
	}
	return false, sp.woken == 0 && sp.m.dormant()
}
