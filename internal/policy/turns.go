package policy

import (
	"time"

	"github.com/adaptivelock/adaptivelock/internal/machine"
)

// Running goroutines may overtake the queue, which is what makes a lock fast.
// Once the oldest waiter has reached the fairness age they also give it turns,
// since a woken goroutine may get no CPU until one of them gives one up.
//
// Turns are paid from a budget that time refills, and that can hold one for each
// waiter. So they take a few percent of a CPU, a queue that has stood still is
// served at once, and it does not matter how coarsely the clock ticks.
var (
	// turnGap is the time that pays for one turn, which costs 1 to 2 µs.
	turnGap = Knob("GAP", 32000)

	// turnTime is how long a turn is given to take effect.
	turnTime = Knob("TURNTIME", 4000)

	claimSleeps = int(Knob("CLAIM", 1))
)

const (
	// maxSleeps bounds overtaking by a count, for when the clock stands still.
	maxSleeps = 16

	// MaxCountdown bounds, in acquisitions, how long a lock ignores its queue.
	MaxCountdown = 1024
)

// Turn reports whether a turn is due to a queue of n waiters, of which the oldest
// came at oldest, and pays for it unless one is pending. It also returns the
// acquisitions, from 1 to MaxCountdown, after which to ask again.
func (p *Policy) Turn(now machine.Time, n int, oldest machine.Time, pending bool, s *Settings) (due bool, countdown int) {
	wait := min(s.Fairness, minEpoch) // nobody who comes later is due sooner
	if n > 0 {
		gap := min(turnGap, s.Fairness)
		if full := time.Duration(n) * gap; !now.Near(p.turnAt, full+gap) {
			p.turnAt = now - machine.Time(full)
		}
		untilDue := max(s.Fairness-now.Age(oldest), p.turnAt.Sub(now))
		if due = pending || untilDue <= 0; due && !pending {
			p.turnAt = p.turnAt.Add(gap)
		}
		wait = min(wait, untilDue)
	}
	countdown = p.acquisitionsIn(now, max(wait, turnTime))
	p.acquisitions += uint32(countdown)
	return due && !s.InOrder(), countdown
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

// Insists reports whether a waiter of the given age, which has been woken so
// many times and beaten to the lock, should have it handed over.
func (s *Settings) Insists(age time.Duration, woken int) bool {
	return woken >= maxSleeps || woken >= claimSleeps && age >= s.Fairness
}

// ClaimAfter returns how long a spinner may be overtaken before it asks for the
// lock to be handed over, so that only a long hold can make it lose its spin.
func (s *Settings) ClaimAfter(age time.Duration, woken int) time.Duration {
	if s.Insists(age, woken) {
		return time.Microsecond
	}
	return s.Spin() / 2
}
