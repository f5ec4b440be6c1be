package policy

import (
	"math"
	"time"

	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/oracle"
)

// A contended lock's time is cut into epochs, each of which is shown to the
// detector and the tuner.
const (
	// minEpoch is several times the delay of a wake-up, so that an epoch
	// shows a steady state.
	minEpoch = 500 * time.Microsecond

	// An epoch runs on until it has epochAcquisitions, for a usable mean, or
	// until maxEpoch.
	epochAcquisitions = 16
	maxEpoch          = 5 * time.Millisecond

	// A long hold is worth a sleep and a wake-up on one CPU: it lasts longHold,
	// or swapsPerHold swaps if those are dear.
	longHold     = 8 * time.Microsecond
	swapsPerHold = 4

	// slowHold is about the time that a woken goroutine takes to start on
	// another CPU.
	slowHold = 50 * time.Microsecond
)

// A Policy is what one lock has learned. The zero value knows nothing.
type Policy struct {
	detector oracle.Detector
	began    machine.Time // the present epoch; 0 if none is running
	turnAt   machine.Time // when the budget next allows a turn
	tuner    tuner

	// In the present epoch. The countdown is added in full when it is set.
	acquisitions uint32
	waits        uint16

	// In microseconds.
	calm     uint8 // how much the last epoch lengthens the gap between turns
	swapTime uint8 // the median time from giving way until the sleeper runs
}

// First returns the Plan of a new lock.
func First(s *Settings, cpus int) Plan {
	return new(Policy).Plan(firstDoubt<<doubtShift, FirstWindow, s, cpus)
}

// Plan returns old, brought into line with what p has learned, the settings and
// the window that the oracle asks for.
func (p *Policy) Plan(old Plan, window int, s *Settings, cpus int) Plan {
	mode, window := p.detector.Mode(s.Modes), s.Window(window, cpus)
	spin := p.tuner.spin() && s.Spin() > 0 && cpus > 1
	// Nobody counts the glancers, so the mode must have room for all that
	// could be running.
	room := mode == oracle.TATAS || mode == oracle.CAL && cpus <= 2 || mode == oracle.Window && cpus <= window
	long := longHold
	if p.swapCost() > cheapSwap {
		long = swapsPerHold * p.swapCost()
	}
	plan := old&doubtMask | Plan(mode) | Plan(window)<<windowShift
	plan = plan.with(maySpin, spin).with(mayGlance, spin && room && !s.TimeAll)
	return plan.with(fresh, *p == Policy{}).with(longHolds, p.tuner.period() >= long).with(slowHolds, p.tuner.period() >= max(slowHold, s.Spin()))
}

// Count takes in what is left of the last countdown and the waits during it. It
// reports whether it is time for EndEpoch.
func (p *Policy) Count(now machine.Time, left, waits int) bool {
	p.acquisitions -= min(uint32(left), p.acquisitions)
	p.waits = uint16(min(int(p.waits)+waits, math.MaxUint16))
	return p.began == 0 || !now.Near(p.began, maxEpoch) || !now.Near(p.began, minEpoch) && p.acquisitions >= epochAcquisitions
}

// A Load is what a lock knows at the end of an epoch.
type Load struct {
	Sleeps, Aborts int           // during it
	Spun           time.Duration // by all but the briefest waits
	Waiters, CPUs  int
}

// EndEpoch learns from the present epoch, if there is one, and begins the next.
// It begins none, and returns false, if nobody has waited.
func (p *Policy) EndEpoch(now machine.Time, l Load, s *Settings) bool {
	contended := p.waits > 0 || l.Waiters > 0 || l.Sleeps > 0 || l.Aborts > 0
	if elapsed := now.Age(p.began); p.began != 0 && elapsed > 0 { // else a fake clock timed it
		sample := oracle.Sample{
			Elapsed:      elapsed,
			Acquisitions: int(min(p.acquisitions, 1<<30)),
			Waits:        int(p.waits) + l.Aborts,
			Sleeps:       l.Sleeps,
			Aborts:       l.Aborts,
			Waiters:      l.Waiters,
			CPUs:         l.CPUs,
		}
		p.detector.Observe(sample, s.Thresholds, s.Modes)
		p.calm = calmAfter(sample, p.tuner.spin())
		p.tuner.observe(sample, l.Spun)
	}
	p.began, p.acquisitions, p.waits = 0, 0, 0
	if contended {
		p.began = now
	} else {
		p.tuner.fade()
	}
	return contended
}
