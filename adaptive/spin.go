package adaptive

import (
	"time"

	"github.com/adaptivelock/adaptivelock/internal/cal"
	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/internal/policy"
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
	claimAt machine.Time
}

// spin busy-waits for a bounded time as the plan says, and reports whether w now
// has what it waits for.
func (w *wait) spin(plan policy.Plan) bool {
	if !plan.Spins() {
		return false
	}
	sp := spinner{wait: w, budget: spin.NewBudget(w.now, w.cfg.Spin()), claimAt: machine.Never}
	var won bool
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
	} else if sp.budget.Spent() {
		w.s.revise(policy.Plan.Lost)
	}
	return won
}

// forWord spins in the plan's mode.
func (sp *spinner) forWord(plan policy.Plan) (won bool) {
	sp.claimAt = sp.now.Add(sp.cfg.ClaimAfter(sp.now.Age(sp.start), int(sp.woken)))
	me := oneSpinner
	if sp.place == nil {
		me += oneNewcomer
	}
	n := spinners(sp.s.spinners.Add(uint32(me))).all()
	switch plan.Mode() {
	case TATAS:
		won = sp.backOff(n)
	case CAL:
		won = sp.inTurn()
	case Window:
		won = n < plan.Window() && sp.poll()
	}
	sp.s.spinners.Add(-uint32(me))
	return won
}

// backOff polls with randomised exponential back-off. The cap grows with the
// number of spinners, which keeps their combined rate of polls about constant.
func (sp *spinner) backOff(n int) bool {
	backoff := spin.NewBackoff(firstBackoff, 2*firstBackoff*time.Duration(max(n, 1)))
	for sp.pause(backoff.Next()) {
		if sp.try() {
			return true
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
		if sp.try() {
			return true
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
	if now >= sp.claimAt {
		sp.claim()
	}
	return !sp.patience.Expired(now) && !sp.granted() && !sp.futile()
}

// claim asks for the lock to be handed over. That costs no idle time, as the
// heir is running.
func (sp *spinner) claim() {
	sp.prepare()
	if sp.claimAt = sp.now.Add(claimGap); sp.s.queue.Claim(&sp.m.word, sp.place) {
		sp.claimAt = machine.Never
	}
}

// futile reports whether a holder has yet to wake, and may need this very CPU.
func (sp *spinner) futile() bool {
	if sp.role == drainer {
		return sp.s.readers().Dormant()
	}
	return sp.m.dormant()
}
