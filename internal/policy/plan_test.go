package policy

import (
	"slices"
	"testing"
	"time"

	"github.com/adaptivelock/adaptivelock/oracle"
)

// spinsOf returns which of n waits spin, if every spin is lost.
func spinsOf(p Plan, n int) (spins []int) {
	for wait := range n {
		if p.Spins() {
			spins, p = append(spins, wait), p.Lost()
		} else {
			p = p.Slept()
		}
	}
	return spins
}

func TestLostSpinsGetRarer(t *testing.T) {
	s := Defaults()
	if got, want := spinsOf(First(&s, 4).Won(), 300), []int{0, 1, 2, 4, 8, 16, 32, 64, 128, 192, 256}; !slices.Equal(got, want) {
		t.Errorf("waits %v spin, want %v", got, want)
	}
}

func TestANewLockMustEarnItsSpin(t *testing.T) {
	s := Defaults()
	if got, want := spinsOf(First(&s, 4), 40), []int{7, 23}; !slices.Equal(got, want) {
		t.Errorf("waits %v spin, want %v", got, want)
	}
}

func TestPlanObeysTheSettings(t *testing.T) {
	for name, c := range map[string]struct {
		change         func(*Settings)
		cpus           int
		spins, glances bool
	}{
		"defaults":      {func(*Settings) {}, 4, true, true},
		"one CPU":       {func(*Settings) {}, 1, false, false},
		"no spin":       {func(s *Settings) { s.SpinLimit = 0 }, 4, false, false},
		"in order":      {func(s *Settings) { s.Fairness = 0 }, 4, false, false},
		"all timed":     {func(s *Settings) { s.TimeAll = true }, 4, true, false},
		"CAL":           {func(s *Settings) { s.Modes = []oracle.Mode{oracle.CAL} }, 4, true, false},
		"narrow window": {func(s *Settings) { s.Modes = []oracle.Mode{oracle.Window} }, 4, true, false},
		"wide window":   {func(s *Settings) { s.Modes = []oracle.Mode{oracle.Window} }, 2, true, true},
	} {
		s := Defaults()
		c.change(&s)
		if p := First(&s, c.cpus).Won(); p.Spins() != c.spins || (p.Glance(false) > 0) != c.glances {
			t.Errorf("%s: spins %v and glances for %d", name, p.Spins(), p.Glance(false))
		}
	}
}

func TestOnlyAWindowThatSpinsWakesAhead(t *testing.T) {
	s := Defaults()
	tatas := First(&s, 8).Won()
	s.Modes = []oracle.Mode{oracle.Window}
	window := new(Policy).Plan(0, 5, &s, 8)
	doubted := window.Lost().Lost().Lost()
	if got := [...]int{tatas.Ahead(0), window.Ahead(0), window.Ahead(2), doubted.Ahead(0)}; got != [...]int{0, 5, 3, 0} {
		t.Errorf("wakes ahead %v", got)
	}
	if old := time.Second; s.Insists(window, old, 1, false) || !s.Insists(window, old, 1, true) || !s.Insists(doubted, old, 1, false) {
		t.Error("an old waiter should sleep on its claim only if it cannot hope to spin for the lock")
	}
}
