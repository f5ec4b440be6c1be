// Package policy decides how a lock's waiters wait. It is pure: observations go
// in and a Plan comes out. It knows no atomic, goroutine or lock, so a wrong
// decision can cost time and nothing else.
package policy

import (
	"time"

	"github.com/adaptivelock/adaptivelock/oracle"
)

// Settings are the user's limits on a Plan.
type Settings struct {
	Modes      []oracle.Mode // nil for all
	MaxWindow  int           // 0 to follow the usable CPUs
	SpinLimit  time.Duration
	Fairness   time.Duration
	Thresholds oracle.Thresholds
	TimeAll    bool // even the briefest wait must be timed
}

// Defaults returns the Settings of a lock without options.
func Defaults() Settings {
	return Settings{
		// About what it costs in time to sleep and be woken on another CPU.
		SpinLimit: 50 * time.Microsecond,
		// Half of sync.Mutex's bound, and still many times the cost of a turn.
		Fairness: 500 * time.Microsecond,
	}
}

const (
	// longestSpin bounds a spin whatever the options say. It is the scheduler's
	// time slice, after which the spinner would be preempted anyway.
	longestSpin = 10 * time.Millisecond

	// widestDefault caps the window on large machines. In simulation, more
	// pollers than this only slow the holder down.
	widestDefault = 8

	// FirstWindow allows one spinner, and the default oracle goes no lower. The
	// paper allows none, which costs a sleep to learn that one is needed.
	FirstWindow = 2
)

// Spin returns the length of one spin.
func (s *Settings) Spin() time.Duration { return min(s.SpinLimit, s.Fairness, longestSpin) }

// InOrder reports whether nobody may overtake a sleeper.
func (s *Settings) InOrder() bool { return s.Fairness == 0 }

// RestMode returns the lightest allowed mode.
func (s *Settings) RestMode() oracle.Mode { return new(oracle.Detector).Mode(s.Modes) }

// Window returns the allowed window that is nearest to n.
func (s *Settings) Window(n, cpus int) int {
	limit := min(s.MaxWindow, 1<<(32-windowShift)-1)
	if limit == 0 {
		limit = min(cpus, widestDefault)
	}
	return min(max(n, 1), limit)
}

// A Plan tells waiters how to wait. It is one word, so that an arrival learns
// all that it needs from one load, without a clock.
type Plan uint32

const (
	modeMask Plan = 3

	maySpin   Plan = 1 << 2 // the settings, the CPUs and the tuner allow spinning
	mayGlance Plan = 1 << 3 // and nobody needs to count or time the spinners
	longHolds Plan = 1 << 4
	slowHolds Plan = 1 << 5
	fresh     Plan = 1 << 6

	doubtShift       = 8
	doubtMask   Plan = 0xff << doubtShift
	windowShift      = 16
)

// Mode returns the way of spinning.
func (p Plan) Mode() oracle.Mode { return oracle.Mode(p & modeMask) }

// Window returns how many goroutines, the holder included, may be running in
// Window mode.
func (p Plan) Window() int { return int(p >> windowShift) }

// LongHolds reports whether a hold outlasts a sleep and a wake-up on one CPU.
func (p Plan) LongHolds() bool { return p&longHolds != 0 }

// Lends reports whether an Unlock that finds no spinner should hand the lock to an
// old sleeper, and lend it the CPU. On any other CPU it would start so much later
// that two more switches cost little.
func (p Plan) Lends() bool { return p&slowHolds != 0 }

// Fresh reports whether the lock has learned nothing, and has nothing to forget.
func (p Plan) Fresh() bool { return p&fresh != 0 }

// Looks reports whether a wait was long enough to pay for a look before the
// countdown ends, which may have been set when holds were far shorter. A fresh
// lock may be dropped before it could gain from one.
func (p Plan) Looks(wait time.Duration) bool {
	const longWait = 16 * time.Microsecond
	return wait >= longWait && (!p.Fresh() || wait >= minEpoch)
}

func (p Plan) with(bit Plan, on bool) Plan {
	if on {
		return p | bit
	}
	return p &^ bit
}

// A lock must earn its long spin, as only the scheduler knows whether the holder
// is waiting for the spinner's CPU. Doubt counts the waits since a spin was last
// won. Past maxLosses, waiters spin only on trial, at doubling intervals, and
// otherwise wait as those of a sync.Mutex do.
const (
	maxLosses  = 3 // one or two are chance
	firstDoubt = 9 // a new lock's first trial comes after seven waits
	lastTrial  = 128
)

func (p Plan) doubt() uint32 { return uint32(p & doubtMask >> doubtShift) }

// MaySpin reports whether anything but doubt could keep waiters from spinning.
func (p Plan) MaySpin() bool { return p&maySpin != 0 }

// Spins reports whether a waiter should spin before it sleeps.
func (p Plan) Spins() bool {
	n := p.doubt()
	return p.MaySpin() && (n < maxLosses || n&(n-1) == 0)
}

// Doubts reports whether only doubt keeps a waiter from spinning.
func (p Plan) Doubts() bool { return p.MaySpin() && !p.Spins() }

// Swaps reports whether an arrival that gives way should wake a sleeper to take
// its CPU. A window does that anyway after long holds.
func (p Plan) Swaps() bool { return p.Spins() && (!p.LongHolds() || p.Mode() != oracle.Window) }

// A glance is a few polls before a waiter signs in.
const (
	// fullGlance is about what signing in and out costs, in pauses.
	fullGlance = 16
	// FirstGlance is for a lock that has not earned its spin.
	FirstGlance = 6
)

// Glance returns the pauses in an arrival's glance. With sleepers, someone has
// just tried that in vain.
func (p Plan) Glance(sleepers bool) int {
	switch doubts := p.doubt() >= maxLosses; {
	case p&mayGlance == 0 || doubts && sleepers:
		return 0
	case doubts:
		return FirstGlance
	}
	return fullGlance
}

// Ahead returns how many queued waiters should be awake after a release, given
// how many others are spinning. Window mode wakes them ahead of need.
func (p Plan) Ahead(spinning int) int {
	if p.Mode() != oracle.Window || !p.Spins() {
		return 0
	}
	return p.Window() - spinning
}

// Won returns the plan after a spin got the lock.
func (p Plan) Won() Plan { return p &^ doubtMask }

// Lost returns the plan after a spin ran its full length in vain.
func (p Plan) Lost() Plan {
	if p.doubt() >= lastTrial {
		return p - (lastTrial/2-1)<<doubtShift
	}
	return p + 1<<doubtShift
}

// Slept returns the plan after a wait that slept, which brings a trial nearer.
func (p Plan) Slept() Plan {
	if !p.Doubts() {
		return p
	}
	return p.Lost()
}
