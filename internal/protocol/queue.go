// Package protocol decides who holds a lock and who is woken. It is the whole
// safety argument of package adaptive, and it reads no clock, mode or setting:
// whatever its callers ask for, there is one holder and no wake-up is lost.
//
// queue.go is the mutex. readers.go and stripes.go add readers to it.
package protocol

import (
	"unsafe"

	"github.com/adaptivelock/adaptivelock/internal/machine"
)

// A Word decides who holds a lock.
//
//	state                 meaning                       next                  who
//	Free                  nobody holds the lock         Locked                anyone, by CAS
//	Locked                held; Unlock is one CAS       Free                  the holder
//	                                                    Locked|notify         a waiter
//	Locked|notify         held; Unlock calls Release    Free                  the holder
//	                                                    the same, or handed   the holder, for an heir
//	Locked|notify|handed  the heir has yet to wake      Locked|notify         the heir
//
// A waiter that gives up may add deserted to notify, for Release to report.
//
// No wake-up is lost because, whenever the guard is free and a queued waiter is
// asleep, either another queued waiter is awake or notify is set. Every method
// of Queue restores that before it returns. Waiters that have not joined the
// queue play no part in it.
type Word = machine.Uint32

// The bits of a Word.
const (
	Free     = 0
	Locked   = 1
	notify   = 2
	handed   = 4
	deserted = 8
)

// TryLock takes the lock if it is free. It writes nothing otherwise.
func TryLock(word *Word) bool { return word.Load() == Free && word.CompareAndSwap(Free, Locked) }

// Watched reports whether, in state v, the holder has been asked to call Release.
func Watched(v uint32) bool { return v&notify != 0 }

// Dormant reports whether, in state v, the holder is asleep, so that polling is futile.
func Dormant(v uint32) bool { return v&handed != 0 }

// Watch makes the holder's Unlock call Release, or returns false if there is
// no holder.
func Watch(word *Word) bool {
	for {
		if v := word.Load(); v != Locked {
			return v != Free
		}
		if word.CompareAndSwap(Locked, Locked|notify) {
			return true
		}
	}
}

// Desert marks the present hold as one that a waiter gave up on. held is false
// if there is none, and first is false if it has the mark already.
func Desert(word *Word) (held, first bool) {
	machine.RaceDisable()
	defer machine.RaceEnable()
	for {
		v := word.Load()
		if v == Free || v&deserted != 0 {
			return v != Free, false
		}
		if word.CompareAndSwap(v, v|notify|deserted) {
			return true, true
		}
	}
}

// A Release is what is left to do after a hold has ended.
type Release struct {
	Woken
	OK       bool // false if the lock was not held, and nothing has changed
	Deserted bool // the hold had that mark
	Lent     bool // the heir will wake the lender
}

// A Queue holds the waiters of one Word that have slept or claimed the lock.
// Each keeps its place until it leaves, however often it is woken. The Queue
// does not point to its Word, which the next owner may zero.
type Queue struct {
	guard machine.Mutex // guards the rest, and the Waiters in line
	line
	heir *Waiter // gets the lock at the next Release, or has got it; implies notify
}

// A Head describes a Queue at one instant.
type Head struct {
	Waiters int
	Oldest  machine.Time // the first waiter's Since
}

// Head returns the state of q.
func (q *Queue) Head() Head {
	q.guard.Lock()
	h := q.head()
	if q.heir != nil && q.heir.Granted() {
		h.Waiters--
	}
	q.guard.Unlock()
	return h
}

// Claim puts w, which is polling, in line and asks that the next Release hand
// it the lock. It fails if the lock is free or an older waiter has claimed it.
func (q *Queue) Claim(word *Word, w *Waiter) {
	q.guard.Lock()
	if q.join(w); Watch(word) {
		q.claim(w)
	}
	q.guard.Unlock()
}

func (q *Queue) claim(w *Waiter) {
	if q.heir == nil || !q.heir.Granted() && (w.Since < q.heir.Since || w.Since == q.heir.Since && w == q.front) {
		q.disinherit(q.heir)
		q.heir = w
		w.standing.Store(named)
	}
}

// disinherit withdraws any claim of w, which has not been granted the lock.
func (q *Queue) disinherit(w *Waiter) {
	if w != nil && w == q.heir {
		q.heir = nil
		w.standing.Store(0)
	}
}

// A Reason is why a waiter goes to sleep.
type Reason uint8

// The reasons.
const (
	// Rest sleeps until the lock is released.
	Rest Reason = iota
	// Insist also claims the lock.
	Insist
	// Swap first wakes the oldest sleeper, which Go then runs on the caller's
	// CPU. It wakes none if that CPU is better left to a waiter woken earlier.
	Swap
)

// maxPassed is how many swaps on other CPUs may pass over a woken waiter. They
// are slow to take it from its waker's, so it is best if that one gives way.
const maxPassed = 8

// Sleep puts w in line, asleep. The caller must wake the result and then park.
// If ok is false it must not park: the lock has come free, or is its own.
func (q *Queue) Sleep(word *Word, w *Waiter, why Reason) (woken Woken, ok bool) {
	q.guard.Lock()
	defer q.guard.Unlock()
	if w.Granted() {
		return woken, false
	}
	q.join(w)
	q.disinherit(w)
	switch first := q.front; {
	case why == Swap && q.asleep > 0 && (first.asleep || first.passed < maxPassed && first.wokenOn != machine.Here()):
		if !first.asleep {
			first.passed++
		}
		q.wakeOldest(&woken).swappedAt = w.Swapping
	case Watch(word):
		if why == Insist {
			q.claim(w)
		}
	case why == Insist || q.awake == 1 && q.asleep == 0:
		return woken, false
	case q.awake == 1:
		q.wakeOldest(&woken)
	}
	q.putToSleep(w)
	return woken, true
}

// Leave takes w out of line, whether it has the lock or gives up. If w.Granted
// is true afterwards, the lock is its own either way. The next Release is called
// for if fewer than ahead waiters are awake. The caller must wake the result.
func (q *Queue) Leave(word *Word, w *Waiter, ahead int) (woken Woken) {
	q.guard.Lock()
	if q.heir == w {
		q.heir = nil
		if w.Granted() && Dormant(word.Load()) {
			word.And(^uint32(handed))
		}
	}
	q.remove(w)
	if q.short(max(ahead, 1)) && !Watch(word) {
		q.wakeOldest(&woken)
	}
	if w.lender != nil {
		woken.add(w.lender)
		w.lender = nil
	}
	q.guard.Unlock()
	return woken
}

// Release frees the lock or hands it to the heir, who with inOrder is the oldest
// waiter. It wakes sleepers until ahead waiters are awake, and at least one. The
// caller must wake the result, and may not touch the lock again.
//
// A lender offers the caller's CPU: with no other heir, the oldest waiter gets the
// lock if it is asleep. If the result is Lent, the caller must park the lender.
func (q *Queue) Release(word *Word, ahead int, inOrder bool, lender *Waiter) (r Release) {
	q.guard.Lock()
	if machine.Peek(word) == Free || q.heir != nil && q.heir.Granted() {
		q.guard.Unlock()
		return r
	}
	if inOrder || lender != nil && q.heir == nil && q.front != nil && q.front.asleep {
		q.disinherit(q.heir)
		q.heir = q.front
	}
	heir, next := q.heir, uint32(Free)
	if heir != nil {
		next = Locked | notify
		if heir.asleep {
			next |= handed
			heir.lender, r.Lent = lender, lender != nil
			q.wake(heir, &r.Woken)
		}
	}
	// The race detector is shown the edge but not the write, which a reader
	// that zeroes the lock would not be ordered after.
	machine.RaceRelease(unsafe.Pointer(word))
	machine.RaceDisable()
	r.OK, r.Deserted = true, word.Swap(next)&deserted != 0
	machine.RaceEnable()
	if heir != nil {
		heir.standing.Store(granted)
	}
	for q.short(max(ahead, 1)) {
		q.wakeOldest(&r.Woken)
	}
	q.guard.Unlock()
	return r
}

// Tally adds the waiters in line to t. It orders nothing for the race detector.
func (q *Queue) Tally(t *Tally) {
	machine.RaceDisable()
	q.guard.Lock()
	t.add(&q.line)
	q.guard.Unlock()
	machine.RaceEnable()
}
