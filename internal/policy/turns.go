package policy

import (
	"time"

	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/oracle"
)

// Running goroutines may overtake the queue, which is what makes a lock fast.
// Once the oldest waiter has reached the fairness age they also give it turns,
// since a woken goroutine may get no CPU until one of them gives one up.
//
// Turns are paid from a budget that time refills, and that can hold one for each
// waiter. So they take a few percent of a CPU, a queue that has stood still is
// served at once, and between the ticks of a coarse clock, acquisitions stand in
// for time.
var (
	// turnGap is the least time that pays for one turn, which costs 2 to 4 µs.
	// A lock on which goroutines seldom collide has gained nothing to pay
	// with, and spaces its turns by so many collisions, up to calmGap.
	turnGap        = Knob("GAP", 24000)
	calmGap        = Knob("CALM", 128000)
	turnCollisions = Knob("COLL", 8)

	claimSleeps = int(Knob("CLAIM", 1))
)

const (
	// maxSleeps bounds overtaking by a count, and blindSleeps does while the
	// clock stands still.
	maxSleeps   = 16
	blindSleeps = 2

	// MaxCountdown bounds, in acquisitions, how long a lock ignores its queue.
	MaxCountdown = 1024
)

var swapsPerGap, swapsPerHold, cheapSwap = Knob("SG", 24), Knob("SH", 2), Knob("CS", 8000)

// Swapped takes in how long a swap took, if it is not 0. One takes many times as
// long between goroutines that are locked to threads.
func (p *Policy) Swapped(d time.Duration) {
	switch {
	case d > p.swapCost() && p.swapCost() < calmGap:
		p.swapTime++
	case d > 0 && p.swapTime > 0:
		p.swapTime--
	}
}

func (p *Policy) swapCost() time.Duration { return time.Duration(p.swapTime) * time.Microsecond }

// calmAfter returns what an epoch adds to turnGap, in microseconds.
func calmAfter(e oracle.Sample, spun bool) uint8 {
	if !spun {
		return 0 // they would have collided
	}
	gap := turnCollisions * e.Elapsed / time.Duration(max(e.Waits, 1))
	return uint8((min(max(gap, turnGap), calmGap) - turnGap).Microseconds())
}

// Turn reports whether a turn is due to a queue of n waiters, of which the oldest
// came at oldest, and pays for it. None is due unless the caller is able to give
// it. Turn also returns the acquisitions, from 1 to MaxCountdown, after which to
// ask again.
func (p *Policy) Turn(now machine.Time, n int, oldest machine.Time, able bool, s *Settings) (due bool, countdown int) {
	wait := min(s.Fairness, minEpoch) // nobody who comes later is due sooner
	if n > 0 && !s.InOrder() {
		now := p.reckon(now)
		gap := min(max(turnGap+time.Duration(p.calm)*time.Microsecond, swapsPerGap*(p.swapCost()-cheapSwap)), s.Fairness, minEpoch)
		if full := time.Duration(n) * gap; !now.Near(p.turnAt, full+minEpoch) {
			p.turnAt = now - machine.Time(full)
		}
		untilOld := s.Fairness - now.Age(oldest)
		if due = able && untilOld <= 0 && p.turnAt.Sub(now) <= gap/2; due { // early saves a look
			p.turnAt = p.turnAt.Add(gap)
		}
		wait = min(wait, max(untilOld, p.turnAt.Sub(now)))
	}
	countdown = p.acquisitionsIn(now, wait)
	p.acquisitions += uint32(countdown)
	return due, countdown
}

// reckon returns now, or if the clock has stood still since the epoch began, the
// time that the acquisitions since then should have taken.
func (p *Policy) reckon(now machine.Time) machine.Time {
	const shortestPeriod = 50 * time.Nanosecond
	if now != p.began {
		return now
	}
	return now.Add(time.Duration(p.acquisitions) * max(p.tuner.period(), shortestPeriod))
}

// acquisitionsIn errs low, as a countdown that is too long delays a turn.
func (p *Policy) acquisitionsIn(now machine.Time, d time.Duration) int {
	n := time.Duration(MaxCountdown)
	period := p.tuner.period()
	if period == 0 {
		n = min(n, 2*time.Duration(p.acquisitions))
	}
	if p.acquisitions > 0 {
		period = max(period, now.Age(p.began)/time.Duration(p.acquisitions))
	}
	return int(max(min(n, d/max(period, 1)), 1))
}

// overdue reports whether a waiter of the given age, which has been woken so many
// times and beaten to the lock, should have it handed over.
func (s *Settings) overdue(age time.Duration, woken int) bool {
	return woken >= maxSleeps || woken >= claimSleeps && age >= s.Fairness || woken >= blindSleeps && age == 0
}

// Insists reports whether such a waiter should claim the lock as it goes to
// sleep. The lock then stands idle while it wakes, so it does not if the next
// release is going to wake it in time to spin, unless one hold has outlasted its spin.
func (s *Settings) Insists(p Plan, age time.Duration, woken int, outlasted bool) bool {
	return woken >= maxSleeps || s.overdue(age, woken) && (outlasted || p.Ahead(0) <= 1)
}

// Admits reports whether a writer should let in n woken readers, of which the
// oldest has waited so long. It must then sleep until each has had a CPU, so that
// is paid for as n turns are.
func (s *Settings) Admits(n int, age time.Duration) bool {
	return n > 0 && age >= max(s.Fairness, time.Duration(n)*min(admitGap, s.Fairness))
}

var admitGap = Knob("ADMIT", 64000)

var WritersWait = int(Knob("WW", 32))

// ClaimAfter returns how long a spinner may be overtaken before it asks for the
// lock to be handed over, so that only a long hold can make it lose its spin.
// After long holds a hand-off costs next to nothing.
func (s *Settings) ClaimAfter(p Plan, age time.Duration, woken int) time.Duration {
	if p.LongHolds() || s.overdue(age, woken) {
		return time.Microsecond
	}
	return s.Spin() / 2
}
