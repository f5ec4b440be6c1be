package policy

import (
	"testing"
	"time"

	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/oracle"
)

// turnsIn counts the turns given to an old queue by a lock that is fought over once in
// each period, and whose clock moves once in each tick.
func turnsIn(t *testing.T, length, period, tick time.Duration, s Settings) (turns int) {
	const start = machine.Time(time.Hour)
	var (
		p         Policy
		due       bool
		countdown = 1
	)
	for elapsed := time.Duration(0); elapsed < length; {
		now := start.Add(elapsed.Truncate(tick))
		if p.Count(now, 0, countdown) {
			p.EndEpoch(now, Load{Waiters: 4, CPUs: 2}, &s)
		}
		due, countdown = p.Turn(now, Line{Queued: 4, Oldest: 1}, true, &s)
		if countdown < 1 || countdown > MaxCountdown {
			t.Fatalf("a countdown of %d", countdown)
		}
		if due {
			turns++
		}
		elapsed += time.Duration(countdown) * period
	}
	return turns
}

func TestTurnsKeepTheirPaceUnderAnyClock(t *testing.T) {
	const length = 500 * time.Millisecond
	want := int(length / turnGap)
	for _, tick := range []time.Duration{1, time.Millisecond, 15600 * time.Microsecond} {
		for _, period := range []time.Duration{50, 2000} {
			if got := turnsIn(t, length, period, tick, Defaults()); got < want*3/4 || got > want*5/4 {
				t.Errorf("ticks of %v, an acquisition each %v: %d turns, want about %d", tick, period, got, want)
			}
		}
	}
}

func TestTurnsAreRarerWhereTheyCannotBePaidFor(t *testing.T) {
	s := Defaults()
	gapOf := func(p Policy) time.Duration {
		p.turnAt = machine.Time(time.Hour)
		p.Turn(p.turnAt, Line{Queued: 4, Oldest: 1}, true, &s)
		return p.turnAt.Sub(machine.Time(time.Hour))
	}
	calm := Policy{calm: calmAfter(oracle.Sample{Elapsed: minEpoch, Waits: 3}, true)}
	var threads Policy
	for range 100 {
		threads.Swapped(20 * time.Microsecond)
	}
	if busy, calm, threads := gapOf(Policy{}), gapOf(calm), gapOf(threads); busy != turnGap || calm != calmGap || threads < 10*turnGap {
		t.Errorf("gaps of %v when busy, %v when calm and %v between threads", busy, calm, threads)
	}
}

func TestAYoungQueueGetsNoTurn(t *testing.T) {
	s := Defaults()
	s.Fairness = 1<<63 - 1
	if got := turnsIn(t, 10*time.Millisecond, 50, 1, s); got != 0 {
		t.Errorf("%d turns", got)
	}
}
