package adaptive

import (
	"time"

	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/internal/policy"
	"github.com/adaptivelock/adaptivelock/internal/protocol"
	"github.com/adaptivelock/adaptivelock/oracle"
)

// A role is what a goroutine waits for.
type role uint8

const (
	locker  role = iota // the word
	reader              // the word to come free
	drainer             // the readers to leave; it holds the word
)

// A wait is one goroutine's attempt to take a held lock: it reads the plan and
// calls the protocol. It lives on that goroutine's stack.
type wait struct {
	m        *Mutex
	rw       *RWMutex // nil for a plain Mutex
	cfg      *config
	s        *state
	place    *protocol.Waiter // nil until it first sleeps or claims the lock
	patience machine.Patience

	start, now machine.Time  // now is as of the last pause or wake-up
	spinTime   time.Duration // not yet reported to the meter
	swapTime   time.Duration // from an arrival's giving way to it until it ran; 0 if none did
	history    oracle.Wait
	role       role
	woken      uint8 // how often, up to its limit
	metered    bool  // the meter counts this goroutine as waiting
	outlasted  bool  // one hold has outlasted a whole spin of its
	counted    bool  // a reader that has counted itself
}

// begin signs in, unless w has already, and takes on a role. The caller must see
// that the lock has a name.
func (w *wait) begin(r role) {
	w.role, w.now = r, machine.Now()
	if w.s != nil {
		return
	}
	w.start = w.now
	if r == reader {
		w.cfg, w.s = w.m.bind(w.rw)
	} else {
		w.cfg, w.s = w.m.bindWriter(w.rw)
	}
	if r != reader && !w.s.loadPlan().Fresh() && w.s.meter.Quiet(w.now) {
		w.s.tune.Lock()
		cfg, _ := w.m.own()
		w.s.forgetIfQuiet(cfg, w.now)
		w.s.tune.Unlock()
	}
}

// contend alternates between spinning and sleeping until it has what its role
// waits for, or gives up. With giveWay it goes to sleep first, so that a queued
// waiter gets a turn and a CPU.
func (w *wait) contend(giveWay bool) bool {
	for {
		plan := w.s.loadPlan()
		if !giveWay && w.spin(plan) {
			break
		}
		awake := !w.patience.Expired(w.now)
		if awake && w.lieDown(plan, giveWay) {
			if plan.Doubts() && !giveWay && !w.patience.Limited() {
				w.place.ParkSoon()
			} else {
				awake = w.place.Park(w.patience)
			}
		}
		if w.getUp(awake); !awake {
			w.abort()
			return false
		}
		if w.try() {
			break
		}
		giveWay = false
	}
	w.leave(true)
	return true
}

// try reports whether w now has what it waits for.
func (w *wait) try() bool {
	switch {
	case w.granted():
		return true
	case w.role == reader:
		w.counted = w.rw.enter()
		return w.counted
	case w.role == drainer:
		return w.rw.count.Load() == 0
	}
	return w.m.TryLock()
}

// granted reports whether another goroutine has given w what it waits for.
func (w *wait) granted() bool { return w.place != nil && w.place.Granted() }

// lieDown takes a place in line, and reports whether w must now park.
func (w *wait) lieDown(plan policy.Plan, giveWay bool) bool {
	woken, asleep := w.join(plan, giveWay)
	if asleep {
		w.arrive()
		w.s.stats().Park(w.spinTime)
		w.spinTime, w.history = 0, oracle.Wait{Slept: true}
		w.woken = max(w.woken, w.woken+1)
		woken.Wake()
	}
	return asleep
}

// getUp reads the clock, even if w did not sleep: the guard can take long.
func (w *wait) getUp(awake bool) {
	w.now = machine.Now()
	if w.swapTime = 0; awake && w.role == locker && w.place.SwappedAt() != 0 {
		w.swapTime = max(w.now.Age(w.place.SwappedAt()), 1)
	}
}

func (w *wait) join(plan policy.Plan, giveWay bool) (woken protocol.Woken, asleep bool) {
	w.prepare()
	switch w.role {
	case reader:
		return protocol.Woken{}, w.s.readers().Sleep(&w.m.word, w.place)
	case drainer:
		return w.s.readers().Await(&w.m.word, &w.rw.count, w.place)
	}
	why := protocol.Rest
	if giveWay && plan.Swaps() {
		why, w.place.Swapping = protocol.Swap, w.now
	} else if w.cfg.Insists(plan, w.now.Age(w.start), int(w.woken), w.outlasted) {
		why = protocol.Insist
	}
	return w.s.queue.Sleep(&w.m.word, w.place, why)
}

// prepare comes before w asks the holder to take the slow path.
func (w *wait) prepare() {
	if w.place == nil {
		w.place = protocol.NewWaiter(w.start, w.patience)
	}
	w.watch()
}

// watch notes that the present hold is under way, unless that is known.
func (w *wait) watch() {
	known := protocol.Watched(machine.Peek(&w.m.word))
	if w.role == drainer {
		known = protocol.Awaited(w.rw.count.Load())
	}
	if !known {
		w.s.hold.Watch(w.now)
	}
}

// leave gives up w's place, if it has one, and reports whether it was granted
// what it waited for. entered says that try has succeeded.
func (w *wait) leave(entered bool) (granted bool) {
	me, s := w.place, w.s
	if me == nil {
		return false
	}
	if w.history.Slept {
		s.revise(policy.Plan.Slept)
	}
	switch w.role {
	case locker:
		if entered {
			s.changeHands(w.rw, w.now)
		} else {
			w.watch()
		}
		s.queue.Leave(&w.m.word, me, s.loadPlan().Ahead(s.loadSpinners().newcomers())).Wake()
	case reader:
		if s.readers().Leave(me); me.Granted() && w.counted {
			w.rw.leave() // a writer has counted it too
		}
	}
	granted = w.granted()
	w.place = nil
	me.Recycle()
	return granted
}
