package load

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/results"
)

const (
	// probeTime is how long a line is bounced.
	probeTime = time.Millisecond
	// probeLimit ends a probe whose goroutines do not get to run at once.
	probeLimit = 3 * time.Millisecond
	// probeAttempts allows for a kernel that wakes both threads on one CPU.
	probeAttempts = 4
	// rallyTrips round trips dwarf the two clock readings around them.
	rallyTrips = 32
	// minRallies is enough for a median that ignores a few interruptions.
	minRallies = 16
)

// A ball is a cache line that two goroutines write in turn: the server makes
// it odd, and the other makes it even.
type ball struct {
	_ pad
	atomic.Uint64
	_ pad
}

// ballOut ends the game. It is even, so it is never returned.
const ballOut = math.MaxUint64 - 1

// Distance returns the nanoseconds that a cache line takes to cross between
// two CPUs, or 0 if two goroutines could not run at once.
func Distance() int64 {
	if min(runtime.GOMAXPROCS(0), runtime.NumCPU()) < 2 {
		return 0
	}
	for range probeAttempts {
		if ns := probe(); ns != 0 {
			return ns
		}
		time.Sleep(probeTime) // Threads that have slept are placed anew.
	}
	return 0
}

func probe() int64 {
	b := new(ball)
	var partner sync.WaitGroup
	partner.Go(b.returnServes)
	defer partner.Wait()
	defer b.Store(ballOut)

	var crossings []float64
	for start := now(); len(crossings) < minRallies || now()-start < probeTime; {
		served := now()
		if !b.rally(start + probeLimit) {
			return 0
		}
		crossings = append(crossings, float64(now()-served)/(2*rallyTrips))
	}
	return int64(math.Round(results.Median(crossings)))
}

func (b *ball) returnServes() {
	for n := b.Load(); n != ballOut; n = b.Load() {
		if n%2 == 1 {
			b.CompareAndSwap(n, n+1) // A plain store could overwrite ballOut.
		}
	}
}

// rally reports whether rallyTrips round trips ended before the deadline.
func (b *ball) rally(deadline time.Duration) bool {
	const pollsPerReading = 1 << 12 // so that a prompt return reads no clock
	for range rallyTrips {
		served := b.Add(1)
		for polls := 1; b.Load() == served; polls++ {
			if polls%pollsPerReading == 0 && now() > deadline {
				return false
			}
		}
	}
	return true
}
