package adaptive

import (
	"errors"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/adaptivelock/adaptivelock/internal/protocol"
	"github.com/adaptivelock/adaptivelock/oracle"
)

// An Option is a setting for [New], [NewRW] or a lock's Configure. One Option may
// be used for many locks.
type Option func(*config) error

// maxNameLength is in bytes. Every series of a lock carries its name.
const maxNameLength = 256

// WithName sets the name under which the lock is reported: at most 256 bytes of
// UTF-8. Locks that share a name are summed. Past 1,000 distinct names, new ones
// share the name "(other)". An empty name leaves the name as it is.
//
// Without this option a lock is named after the code that first waited for it:
// "cache.Store" for a method of type Store in package cache, else
// "cache.functionName". That is best effort, so alerts should rely on WithName.
func WithName(name string) Option {
	return func(cfg *config) error {
		switch {
		case len(name) > maxNameLength:
			return fmt.Errorf("adaptive: WithName(%.300q): %d bytes long, want at most %d", name, len(name), maxNameLength)
		case !utf8.ValidString(name):
			return fmt.Errorf("adaptive: WithName(%q): not UTF-8", name)
		case name != "":
			cfg.name = name
		}
		return nil
	}
}

// WithModes sets the modes that the lock may use. One mode pins it. The default
// is all three.
func WithModes(modes ...Mode) Option {
	modes = slices.Clone(modes)
	return func(cfg *config) error {
		if len(modes) == 0 {
			return fmt.Errorf("adaptive: WithModes(): no modes, want at least one of %v, %v and %v", TATAS, CAL, Window)
		}
		if worst := slices.Max(modes); worst > Window {
			return fmt.Errorf("adaptive: WithModes(%v): unknown mode %d", modes, worst)
		}
		cfg.Modes = modes
		return nil
	}
}

// WithMaxWindow caps the spinning window of [Window] mode, in which at most n-1
// waiters spin beside the holder. The default, 0, follows the usable CPUs up
// to 8.
func WithMaxWindow(n int) Option {
	return func(cfg *config) error {
		cfg.MaxWindow = n
		return notNegative("WithMaxWindow", n)
	}
}

// WithSpinLimit sets the longest that a waiter spins before it sleeps; 0 turns
// spinning off. The default is 50 µs. A spin never outlasts 10 ms or the age set
// by [WithFairness], and the lock skips it while spins fail or lower throughput.
func WithSpinLimit(d time.Duration) Option {
	return func(cfg *config) error {
		cfg.SpinLimit = d
		return notNegative("WithSpinLimit", d)
	}
}

// WithFairness sets the age from which the oldest waiter is favoured over
// running goroutines. A lower age shortens the longest waits and costs
// throughput; 0 serves waiters in order. The default is 500 µs.
func WithFairness(d time.Duration) Option {
	return func(cfg *config) error {
		cfg.Fairness = d
		return notNegative("WithFairness", d)
	}
}

// WithWindowOracle sets what sizes the spinning window, in place of an
// [oracle.EvalSWS] with K = 10. Each lock calls newSizer for a Sizer of its own.
// If Resize panics, the lock is released and the panic propagates to the caller
// that was acquiring it.
func WithWindowOracle(newSizer func() oracle.Sizer) Option {
	return func(cfg *config) error {
		if newSizer == nil {
			return errors.New("adaptive: WithWindowOracle(nil): nil function")
		}
		if cfg.newSizer, cfg.sizer = newSizer, newSizer(); cfg.sizer == nil {
			return errors.New("adaptive: WithWindowOracle: the function returned nil")
		}
		return nil
	}
}

// WithThresholds sets when the lock changes mode. A zero field means its default.
func WithThresholds(t oracle.Thresholds) Option {
	return func(cfg *config) error {
		if err := t.Validate(); err != nil {
			return fmt.Errorf("adaptive: WithThresholds: %w", err)
		}
		cfg.Thresholds = t
		return nil
	}
}

// WithMaxStripes caps the stripes on which an [RWMutex] counts readers that fight
// over one cache line; 0 or 1 turns them off. The default is two for each usable
// CPU. They never take more than 16 KB. A [Mutex] ignores this option.
func WithMaxStripes(n int) Option {
	return func(cfg *config) error {
		cfg.maxStripes = min(n, protocol.MaxStripes)
		return notNegative("WithMaxStripes", n)
	}
}

// A SlowWait describes a wait to the function given to [WithSlowWait].
type SlowWait struct {
	Name string        // the lock's name
	Mode Mode          // the lock's mode when the wait ended
	Wait time.Duration // how long it took

	// Holder is the function that held the lock longest during the wait, as
	// in [Holder], or "(other)" if no hold was long enough to name.
	Holder string
}

// WithSlowWait has report called once for each acquisition that waited for at
// least threshold. It runs on the goroutine that waited, which by then holds the
// lock, so it should be quick and must not take that lock. If it panics, the
// lock is released and the panic propagates. The readers of an [RWMutex] may call
// it at the same time.
func WithSlowWait(threshold time.Duration, report func(SlowWait)) Option {
	return func(cfg *config) error {
		if report == nil {
			return fmt.Errorf("adaptive: WithSlowWait(%v, nil): nil function", threshold)
		}
		cfg.slowWait, cfg.onSlowWait, cfg.TimeAll = threshold, report, threshold <= briefWait
		return notNegative("WithSlowWait", threshold)
	}
}

func notNegative[T int | time.Duration](option string, v T) error {
	if v < 0 {
		return fmt.Errorf("adaptive: %s(%v): must not be negative", option, v)
	}
	return nil
}
