//go:build explore

package adaptive

import (
	"fmt"
	"sync"
	"testing"
	"time"
	"unsafe"

	"github.com/adaptivelock/adaptivelock/internal/explore/sim"
	"github.com/adaptivelock/adaptivelock/internal/machine"
)

// A load is what each simulated goroutine does in a loop.
type load struct {
	threads     int
	hold, think time.Duration // think is a mean
	length      time.Duration
}

// busy is a load under which nearly all of cpus goroutines are always waiting.
func busy(cpus int) load {
	return load{threads: cpus, hold: time.Microsecond, think: 2 * time.Microsecond, length: 3 * time.Millisecond}
}

// An outcome is a sim.Result and the acquisitions that it took in.
type outcome struct {
	sim.Result
	acquisitions int
}

func (o outcome) each(n int) float64 { return float64(n) / float64(o.acquisitions) }

func (o outcome) String() string {
	return fmt.Sprintf("simulated: %.1f transfers, %.2f sleeps and %v per acquisition; %d pollers",
		o.each(o.Transfers), o.each(o.Sleeps), o.Elapsed/time.Duration(o.acquisitions), o.Pollers)
}

// run puts l under the load. Each critical section writes one shared line.
func (ld load) run(t *testing.T, s *sim.Machine, l sync.Locker) outcome {
	var (
		o       outcome
		holders machine.Int32
	)
	end := machine.Now().Add(ld.length)
	o.Result = s.Run(ld.threads, func(int) {
		for machine.Now() < end {
			l.Lock()
			if holders.Add(1) != 1 {
				t.Error("two holders")
			}
			o.acquisitions++
			s.Work(ld.hold)
			holders.Add(-1)
			l.Unlock()
			s.Work(time.Duration(machine.Rand(uint32(2*ld.think + 1))))
		}
	})
	return o
}

// simulate runs ld on a new Mutex, after a warm-up of the given length.
func simulate(t *testing.T, ld load, warmUp time.Duration, opts ...Option) outcome {
	s := sim.Start(ld.threads)
	defer s.Stop()
	m := New(opts...)
	s.Polled = wordOf(m)
	warm := ld
	warm.length = warmUp
	warm.run(t, s, m)
	o := ld.run(t, s, m)
	if err := m.atRest(); err != nil {
		t.Error(err)
	}
	t.Logf("%v, %v", m.Mode(), o)
	return o
}

func onEachMachine(t *testing.T, test func(t *testing.T, cpus int)) {
	for _, cpus := range []int{8, 32, 128} {
		t.Run(fmt.Sprint(cpus, "-cpus"), func(t *testing.T) { test(t, cpus) })
	}
}

// fixedWindow pins Window mode, with an oracle that always answers size.
func fixedWindow(size int) []Option {
	return pinned(Window, WithMaxWindow(size), withSizer(func(int) int { return size }))
}

func TestSimWindowBoundsPollers(t *testing.T) {
	onEachMachine(t, func(t *testing.T, cpus int) {
		for _, size := range []int{1, 2, 5} {
			if o := simulate(t, busy(cpus), time.Millisecond, fixedWindow(size)...); o.Pollers != size-1 {
				t.Errorf("%d pollers in a window of %d", o.Pollers, size)
			}
		}
	})
}

func TestSimOnlyTheHeadPollsInCAL(t *testing.T) {
	onEachMachine(t, func(t *testing.T, cpus int) {
		if o := simulate(t, busy(cpus), 0, WithModes(CAL)); o.Pollers != 1 {
			t.Errorf("%d pollers in CAL mode", o.Pollers)
		}
		if o := simulate(t, busy(cpus), 0, WithModes(TATAS)); o.Pollers < cpus/2 {
			t.Errorf("only %d pollers in TATAS mode, which is the control", o.Pollers)
		}
	})
}

// pollingLock has every waiter poll its word, without back-off.
type pollingLock struct{ word machine.Uint32 }

func (l *pollingLock) Lock() {
	for l.word.Load() != 0 || !l.word.CompareAndSwap(0, 1) {
		machine.Pause(machine.Now(), 0)
	}
}

func (l *pollingLock) Unlock() { l.word.Store(0) }

func TestSimTransfersStayBounded(t *testing.T) {
	// bound is about twice what a lock with one poller and a few queued needs.
	const bound = 50
	onEachMachine(t, func(t *testing.T, cpus int) {
		o := simulate(t, busy(cpus), settleTime, WithName("simulated"))
		if got := o.each(o.Transfers); got > bound {
			t.Errorf("%.1f transfers per acquisition, want at most %d", got, bound)
		}

		s := sim.Start(cpus)
		defer s.Stop()
		control := new(pollingLock)
		s.Polled = unsafe.Pointer(&control.word)
		o = busy(cpus).run(t, s, control)
		t.Logf("every waiter polling, %v", o)
		if got := o.each(o.Transfers); got < float64(cpus) {
			t.Errorf("the control made %.1f transfers per acquisition, want one for each CPU or more", got)
		}
	})
}

func TestSimOracleChangesSleeps(t *testing.T) {
	onEachMachine(t, func(t *testing.T, cpus int) {
		// The lock is busy about half the time, so spinners soon get it.
		ld := busy(cpus)
		ld.think = time.Duration(2*cpus) * ld.hold
		sleeps := func(size int) float64 {
			o := simulate(t, ld, time.Millisecond, WithModes(Window), withSizer(func(int) int { return size }))
			return o.each(o.Sleeps)
		}
		if narrow, wide := sleeps(1), sleeps(8); narrow <= 2*wide {
			t.Errorf("sleeps per acquisition: %.2f in a window of 1, %.2f in one of 8", narrow, wide)
		}
	})
}

// settleTime is a few of the detector's default dwells.
const settleTime = 30 * time.Millisecond

// The lock never goes quiet, so each change of mode is the detector's.
func TestSimDetectorEntersAndLeavesEveryMode(t *testing.T) {
	onEachMachine(t, func(t *testing.T, cpus int) {
		loads := map[Mode]load{
			TATAS:  {threads: 2, hold: 2 * time.Microsecond, think: 4 * time.Microsecond},
			CAL:    {threads: cpus, hold: 2 * time.Microsecond, think: 2 * time.Microsecond},
			Window: {threads: cpus, hold: 200 * time.Microsecond},
		}
		s := sim.Start(cpus)
		defer s.Stop()
		m := new(Mutex)
		for _, want := range []Mode{TATAS, CAL, Window, TATAS, CAL, TATAS} {
			ld := loads[want]
			ld.length = 2 * settleTime
			ld.run(t, s, m)
			if got := m.Mode(); got != want {
				t.Errorf("mode %v under %+v, want %v", got, ld, want)
			}
		}
	})
}
