package policy

import (
	"testing"
	"time"

	"github.com/adaptivelock/adaptivelock/internal/machine"
)

// turnsIn counts the turns given to an old queue by a lock that is taken once in
// each period, and whose clock moves once in each tick.
func turnsIn(t *testing.T, length, period, tick time.Duration, s Settings) (turns int) {
	const start = machine.Time(time.Hour)
	var p Policy
	for elapsed := time.Duration(0); elapsed < length; {
		now := start.Add(elapsed.Truncate(tick))
		if p.Count(now, 0, 1) {
			p.EndEpoch(now, Load{Waiters: 4, CPUs: 2}, &s)
		}
		due, countdown := p.Turn(now, 4, 1, false, &s)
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

func TestAYoungQueueGetsNoTurn(t *testing.T) {
	s := Defaults()
	s.Fairness = 1<<63 - 1
	if got := turnsIn(t, 10*time.Millisecond, 50, 1, s); got != 0 {
		t.Errorf("%d turns", got)
	}
}
