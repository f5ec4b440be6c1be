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
// waiter. So they take a few percent of a CPU, and a queue that has stood still is
// served at once. Between the ticks of a coarse clock, acquisitions stand in for
// time.
const (
	// turnGap is the least time that pays for one turn, which costs 2 to 4 µs.
	turnGap = 24 * time.Microsecond

	// A lock on which goroutines seldom collide has gained nothing to pay with,
	// and spaces its turns by turnCollisions, up to calmGap.
	turnCollisions = 8
	calmGap        = 128 * time.Microsecond

	// A swap between goroutines that are locked to threads takes far longer than
	// cheapSwap. The gap is then swapsPerGap times the excess.
	cheapSwap   = 12 * time.Microsecond
	swapsPerGap = 32

	// MaxCountdown bounds, in acquisitions, how long a lock ignores its queue.
	MaxCountdown = 1024
)

// Swapped takes in how long a swap took, if that is not 0.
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

// A Line is a lock's waiters, as its holder sees them.
type Line struct {
	Queued   int
	Oldest   machine.Time // when the first of them came
	Spinning bool         // someone is or just was, so the lock is not calm, however few get it
}

// Turn reports whether a turn is due to l, and pays for it. None is due unless the
// caller is able to give it. Turn also returns the acquisitions, from 1 to
// MaxCountdown, after which to ask again.
func (p *Policy) Turn(now machine.Time, l Line, able bool, s *Settings) (due bool, countdown int) {
	wait := min(s.Fairness, minEpoch) // nobody who comes later is due sooner
	if l.Spinning {
		p.calm = 0
	}
	if l.Queued > 0 && !s.InOrder() {
		now := p.reckon(now)
		gap := min(max(turnGap+time.Duration(p.calm)*time.Microsecond, swapsPerGap*(p.swapCost()-cheapSwap)), s.Fairness, minEpoch)
		if full := time.Duration(l.Queued) * gap; !now.Near(p.turnAt, full+minEpoch) {
			p.turnAt = now - machine.Time(full)
		}
		untilOld := s.Fairness - now.Age(l.Oldest)
		if due = able && untilOld <= 0 && p.turnAt.Sub(now) <= gap/2; due { // early saves a look
			p.turnAt = p.turnAt.Add(gap)
		}
		wait = min(wait, max(untilOld, p.turnAt.Sub(now)))
	}
	countdown = p.acquisitionsIn(now, wait)
	if p.acquisitions += uint32(countdown); due {
		p.acquisitions-- // the caller's, which it gives up
	}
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
