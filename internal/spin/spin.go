// Package spin holds the busy-waiting policies that the locks share.
package spin

import (
	"time"

	"github.com/adaptivelock/adaptivelock/internal/machine"
)

// minCharge is the least that a pause takes from a Budget, about what a pause
// and a clock read cost. It bounds the spin by a count when the clock stands
// still.
const minCharge = 32 * time.Nanosecond

// A Budget is an allowance of spinning. It is a time because a pause
// instruction differs a hundredfold between CPUs.
type Budget struct {
	now  machine.Time
	left time.Duration
}

// NewBudget returns an allowance of d that starts now.
func NewBudget(now machine.Time, d time.Duration) Budget {
	return Budget{now: now, left: d}
}

// Pause busy-waits for d, or for what is left if that is less; 0 asks for the
// shortest pause. It returns false, without waiting, once the budget is spent.
func (b *Budget) Pause(d time.Duration) bool {
	if b.left <= 0 {
		return false
	}
	d = min(d, b.left)
	now := machine.Pause(b.now, d)
	b.left -= max(now.Sub(b.now), d, minCharge)
	b.now = now
	return true
}

// Left returns what is left, which falls even while the clock stands still.
func (b *Budget) Left() time.Duration { return b.left }

// Spent reports whether nothing is left.
func (b *Budget) Spent() bool { return b.left <= 0 }

// Now returns the clock as of the last pause, which saves reading it again.
func (b *Budget) Now() machine.Time { return b.now }

// A Backoff yields randomised delays under a ceiling that doubles up to a cap.
type Backoff struct {
	ceiling, limit time.Duration
}

// MaxBackoff is the largest cap that a Backoff accepts.
const MaxBackoff = time.Second

// NewBackoff returns a Backoff whose ceiling starts at first and stops at
// limit. It needs 0 < first <= limit <= MaxBackoff.
func NewBackoff(first, limit time.Duration) Backoff {
	return Backoff{ceiling: first, limit: limit}
}

// Next returns a delay below the ceiling, and raises the ceiling.
func (b *Backoff) Next() time.Duration {
	d := time.Duration(machine.Rand(uint32(b.ceiling)))
	b.ceiling = min(2*b.ceiling, b.limit)
	return d
}
