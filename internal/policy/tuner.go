package policy

import (
	"time"

	"github.com/adaptivelock/adaptivelock/oracle"
)

const (
	// Sleeping is tried only after an epoch with minAcquisitions, and a spin in
	// each spinGap, for one in spinShare of them, or for half the time. A slower or
	// calmer lock spends too little on cache misses to gain.
	minAcquisitions = 32
	spinShare       = 4
	spinGap         = 5 * time.Microsecond

	// WritersWait is how many waits a writer's counts for. Readers count none of
	// their own, and it stands for many of their cache misses.
	WritersWait = 32

	// spinPrice is how much faster spinning must be, since it takes more CPUs.
	spinPrice = 1.03

	// After a trial the tuner rests for minRest epochs, and restPerLoss more
	// times the share of throughput that the trial lost, which holds the cost of
	// trials near 1%. maxRest bounds how long a change of load goes unnoticed.
	minRest     = 4
	restPerLoss = 128
	maxRest     = 64

	// A rate that moves by this factor is a new load, and ends the rest.
	newLoad = 3
)

// A tuner tries both spinning and sleeping at once, and keeps the way under
// which the lock is taken more often. The zero value spins.
//
// No rule on hold times can decide this. Spinning keeps several CPUs at work,
// but drags the lock's cache line, and the data's, from one to the next; with
// all waiters asleep, one goroutine runs alone from its own cache. Which is
// faster depends on the machine and on what the holder writes.
type tuner struct {
	rate    float32 // recent acquisitions per nanosecond, outside trials
	sleep   bool    // sleeping at once is the better way
	trying  bool    // this epoch tries the other
	dropped bool    // the last epoch was far slower than rate
	rest    uint8   // epochs until the next trial
}

// spin reports whether waiters should spin in the present epoch.
func (t *tuner) spin() bool { return t.sleep == t.trying }

// period returns the recent time per acquisition, or 0 if it is not known.
func (t *tuner) period() time.Duration {
	if t.rate == 0 {
		return 0
	}
	return time.Duration(1 / t.rate)
}

// observe ends the present epoch.
func (t *tuner) observe(e oracle.Sample, spun time.Duration) {
	rate := float32(max(e.Acquisitions, 1)) / float32(e.Elapsed)
	if t.trying {
		t.endTrial(rate)
		return
	}
	dropped := newLoad*rate < t.rate
	if t.dropped = dropped && !t.dropped; t.dropped {
		return // once may be a stall
	}
	if dropped || rate > newLoad*t.rate {
		t.rate, t.rest = rate, 0
	}
	// Noise only ever slows an epoch, so a rise is believed at once.
	t.rate = max(rate, t.rate+(rate-t.rate)/4)
	switch {
	case t.rest > 0:
		t.rest--
	case t.sleep || crowded(e, spun):
		t.trying = true
	}
}

func crowded(e oracle.Sample, spun time.Duration) bool {
	spins := e.Waits - e.Sleeps
	return e.Acquisitions >= minAcquisitions && (spins >= e.Acquisitions/spinShare || time.Duration(spins)*spinGap+2*spun >= e.Elapsed)
}

// fade follows an epoch without contention. One may be a stall of the other
// goroutines; after a few, what t has learned is about another load.
func (t *tuner) fade() {
	if t.rest /= 2; t.rest == 0 {
		*t = tuner{}
	}
}

func (t *tuner) endTrial(rate float32) {
	gain := rate / t.rate
	if t.sleep {
		gain /= spinPrice
	} else {
		gain *= spinPrice
	}
	if gain > 1 {
		t.sleep, t.rate = !t.sleep, rate
	}
	t.trying = false
	t.rest = uint8(min(minRest+max(1-gain, 0)*restPerLoss, maxRest))
}
