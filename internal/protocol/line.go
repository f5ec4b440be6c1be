package protocol

import "github.com/adaptivelock/adaptivelock/internal/machine"

// The functions here are hidden from the race detector because readers use them
// under a guard that it is not shown; see Readers.

// A Waiter is one goroutine's place in a line, whose guard guards it.
type Waiter struct {
	machine.Parker

	// Since is when the wait began, and Swapping when it last asked for a Swap.
	// The protocol only compares them and passes them on.
	Since, Swapping machine.Time

	prev, next *Waiter // in a ring; nil while in no line
	nextWoken  *Waiter
	lender     *Waiter        // asleep until this heir has left the line
	wokenOn    uint32         // the CPU of its last waker, where Go runs it next
	standing   machine.Hidden // 0, named or granted
	asleep     bool
	swappedAt  machine.Time // the Swapping of the waiter whose Swap last woke it, or 0
	released   bool         // a reader that a writer's Unlock has let go
	passed     uint8        // swaps since it was woken
	reusable   bool
}

const (
	named = 1 + iota // the next Release will grant it the lock
	granted
)

var pool machine.Pool[Waiter]

// NewWaiter returns a Waiter that is ready to park with patience p. One that is
// not limited is recycled, so that Lock does not allocate.
func NewWaiter(since machine.Time, p machine.Patience) *Waiter {
	var w *Waiter
	if p.Limited() {
		w = new(Waiter)
	} else {
		w = pool.Get()
		w.reusable = true
	}
	w.Since = since
	w.Prepare(p)
	return w
}

// Recycle ends the use of w, which must be in no line.
func (w *Waiter) Recycle() {
	if w.reusable {
		if w.standing.Load() != 0 {
			w.standing.Store(0)
		}
		w.swappedAt, w.released = 0, false
		pool.Put(w)
	}
}

// Granted reports whether w has been given the lock. It needs no guard.
func (w *Waiter) Granted() bool { return w.standing.Load() == granted }

// Heir reports whether w has a claim that stands. It needs no guard.
func (w *Waiter) Heir() bool { return w.standing.Load() != 0 }

// SwappedAt returns the Swapping of the waiter whose Swap was the last to wake w, or 0
// if something else was. w must be awake. The wake-up orders this after the write, but
// is not shown to the race detector.
//
//go:norace
func (w *Waiter) SwappedAt() machine.Time { return w.swappedAt }

// Woken lists waiters that have been marked awake. Waking one can take a system
// call, so that is done once the guard is free.
type Woken struct{ last *Waiter }

//go:norace
func (l *Woken) add(w *Waiter) { w.nextWoken, l.last = l.last, w }

// Wake unparks the waiters, the first listed last: Go runs that one next.
//
//go:norace
func (l Woken) Wake() {
	for w := l.last; w != nil; {
		next := w.nextWoken // before w can be reused
		w.Unpark()
		w = next
	}
}

// A line is a first-in, first-out list of Waiters, any of which can leave in
// constant time.
type line struct {
	front         *Waiter
	asleep, awake int32
}

//go:norace
func (l *line) len() int { return int(l.asleep + l.awake) }

//go:norace
func (l *line) head() Head {
	if l.front == nil {
		return Head{}
	}
	return Head{Waiters: l.len(), Oldest: l.front.Since}
}

// short reports whether there are sleepers and fewer than n awake.
//
//go:norace
func (l *line) short(n int) bool { return l.asleep > 0 && int(l.awake) < n }

// join adds w at the back, awake, unless it is in line.
//
//go:norace
func (l *line) join(w *Waiter) {
	if w.next != nil {
		return
	}
	if l.front == nil {
		l.front, w.prev, w.next = w, w, w
	} else {
		w.prev, w.next = l.front.prev, l.front
		w.prev.next, w.next.prev = w, w
	}
	w.asleep, w.passed = false, 0
	l.awake++
}

//go:norace
func (l *line) remove(w *Waiter) {
	switch {
	case w.next == nil:
		return
	case w.next == w:
		l.front = nil
	case l.front == w:
		l.front = w.next
	}
	w.prev.next, w.next.prev = w.next, w.prev
	w.prev, w.next = nil, nil
	if w.asleep {
		l.asleep--
	} else {
		l.awake--
	}
}

//go:norace
func (l *line) putToSleep(w *Waiter) {
	w.asleep, w.swappedAt, w.passed = true, 0, 0
	l.awake--
	l.asleep++
}

// wake marks w, which is asleep, as awake and adds it to woken.
//
//go:norace
func (l *line) wake(w *Waiter, woken *Woken) {
	w.asleep = false
	l.asleep--
	l.awake++
	w.wokenOn = machine.Here()
	woken.add(w)
}

// wakeOldest wakes the first sleeper, of which there must be one. It starts
// behind the last that it woke, so waking many takes one pass.
//
//go:norace
func (l *line) wakeOldest(woken *Woken) *Waiter {
	w := l.front
	if last := woken.last; last != nil && !last.Granted() {
		w = last
	}
	for !w.asleep {
		w = w.next
	}
	l.wake(w, woken)
	return w
}

// A Tally sums the waits between two times.
type Tally struct {
	From, To machine.Time
	Seconds  float64 // which many waiters could make too large for a Duration
	Head
}

// add visits only the waits that began after t.From, taking the line to be in
// order of Since.
//
//go:norace
func (t *Tally) add(l *line) {
	older := l.len()
	if older > 0 && (t.Waiters == 0 || l.front.Since < t.Oldest) {
		t.Oldest = l.front.Since
	}
	t.Waiters += older
	for w := l.front; older > 0; older-- {
		if w = w.prev; w.Since <= t.From {
			break
		}
		t.Seconds += t.To.Age(w.Since).Seconds()
	}
	t.Seconds += float64(older) * t.To.Age(t.From).Seconds()
}
