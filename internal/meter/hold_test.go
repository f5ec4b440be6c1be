//go:build !explore

package meter

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/adaptivelock/adaptivelock/internal/machine"
)

const stampUnit = time.Duration(1) << stampShift

func at(d time.Duration) machine.Time { return machine.Time(d) }

func TestHoldLasted(t *testing.T) {
	const wrap = stampUnit << 32
	for _, tt := range []struct {
		name                      string
		begin, watch, now, lasted time.Duration
		long                      bool
	}{
		{"brief", 0, 0, 2 * stampUnit, 2 * stampUnit, false},
		{"long", 0, 0, time.Second, time.Second, true},
		{"watched only just now", 0, time.Second, time.Second, time.Second, false},
		{"across the wrap of the stamps", wrap - time.Second, wrap, wrap + time.Second, 2 * time.Second, true},
		{"begun by a later reading", time.Second, time.Second, 0, 0, false},
		{"on a fake clock", -time.Hour, -time.Hour, -time.Minute, 59 * time.Minute, true},
		{"too long for the stamps", 0, 0, wrap + time.Hour, time.Hour, true},
	} {
		var h Hold
		h.Begin(at(tt.begin))
		h.Watch(at(tt.watch))
		if lasted, long := h.Lasted(at(tt.now)); (lasted-tt.lasted).Abs() > stampUnit || long != tt.long {
			t.Errorf("%s: Lasted = %v, %t, want %v, %t", tt.name, lasted, long, tt.lasted, tt.long)
		}
	}
}

func wantHolders(t *testing.T, when string, got []Holder, want ...Holder) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s, the holders are %v, want %v", when, got, want)
	}
}

func TestAbandonedWaitIsCountedOnce(t *testing.T) {
	var b Blame
	n := newName("n")
	l := named(n)
	b.Abandon(l, 5*time.Second, 2*time.Second)
	wantHolders(t, "during the hold", n.total(0).Holders, Holder{Other, 3})
	l.Charge("slow", 0, b.Collect())
	wantHolders(t, "after it", n.total(0).Holders, Holder{Other, 3}, Holder{"slow", 2})
	if left := b.Collect() + (*Blame)(nil).Collect(); left != 0 {
		t.Errorf("%v s are left to collect", left)
	}
}

func TestOtherTakesTheRestAndNeverFalls(t *testing.T) {
	var h holders
	wantHolders(t, "at first", h.read(0), Holder{Other, 0})
	h.charge("b", 1)
	h.charge("a", 2)
	h.charge(Other, 100)
	wantHolders(t, "with 7 s waited", h.read(7), Holder{Other, 4}, Holder{"a", 2}, Holder{"b", 1})
	h.charge("a", 3)
	wantHolders(t, "before the next waits end", h.read(7), Holder{Other, 4}, Holder{"a", 5}, Holder{"b", 1})
	wantHolders(t, "after they end", h.read(11), Holder{Other, 5}, Holder{"a", 5}, Holder{"b", 1})
}

func TestRacingHoldersGetOneAccountEach(t *testing.T) {
	const chargers, names = 4, 2 * maxHolders
	for range 200 {
		var (
			h   holders
			all sync.WaitGroup
		)
		for range chargers {
			all.Go(func() {
				for i := range names {
					h.charge(fmt.Sprintf("f%02d", i), 1)
				}
			})
		}
		all.Wait()
		want := []Holder{{Other, chargers * (names - maxHolders)}}
		for i := range maxHolders {
			want = append(want, Holder{fmt.Sprintf("f%02d", i), chargers})
		}
		if wantHolders(t, "after a race", h.read(chargers*names), want...); t.Failed() {
			return
		}
	}
}

func TestLongestHoldOfAWait(t *testing.T) {
	var b Blame
	if none, empty := (*Blame)(nil).Longest(0), b.Longest(0); none != Other || empty != Other {
		t.Errorf("with no hold, Longest = %q and %q", none, empty)
	}
	b.Remember("long", 0, 100, 0)
	b.Remember("short", 100, 110, 0)
	for start, want := range map[machine.Time]string{0: "long", 80: "long", 95: "short", 110: Other} {
		if got := b.Longest(start); got != want {
			t.Errorf("Longest(%d) = %q, want %q", start, got, want)
		}
	}
	// Once its waiters have gone, a long hold makes room for shorter ones.
	b.Remember("next", 200, 220, 200)
	b.Remember("last", 220, 225, 200)
	if got := b.Longest(200); got != "next" {
		t.Errorf("Longest(200) = %q, want next", got)
	}
}

func TestDesertedHoldKeepsItsStall(t *testing.T) {
	n := newName("n")
	l := named(n)
	wantStall := func(now, want time.Duration) {
		t.Helper()
		if own, total := l.Read(at(now), nil).Stall, n.total(at(now)).Stall; own != want || total != want {
			t.Errorf("at %v, Stall = %v, and %v under the name; want %v", now, own, total, want)
		}
	}
	giveUp := func(start time.Duration) {
		l.Arrive(at(start))
		l.Desert()
		l.Depart(Outcome{Start: at(start), End: at(start + time.Millisecond)})
	}
	giveUp(time.Second)
	wantStall(time.Second+QuietAfter-1, 0)
	wantStall(time.Minute, 59*time.Second)
	l.Resume(at(time.Minute))
	wantStall(2*time.Minute, 0)

	l.Resume(at(3 * time.Minute)) // the holder may be quicker than the waiter
	giveUp(3 * time.Minute)
	wantStall(4*time.Minute, 0)

	giveUp(5 * time.Minute)
	l.Retire()
	wantStall(6*time.Minute, 0)
}
