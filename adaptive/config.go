package adaptive

import (
	"errors"
	"time"
	"unsafe"

	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/internal/meter"
	"github.com/adaptivelock/adaptivelock/internal/policy"
	"github.com/adaptivelock/adaptivelock/internal/protocol"
	"github.com/adaptivelock/adaptivelock/oracle"
)

// config holds a lock's settings. It does not change once a lock points to it.
type config struct {
	policy.Settings
	name       string // "" for an automatic name
	maxStripes int
	newSizer   func() oracle.Sizer // nil for EvalSWS
	sizer      oracle.Sizer        // from newSizer; nil if the lock has yet to make its own
	slowWait   time.Duration
	onSlowWait func(SlowWait)
}

var defaults = config{Settings: policy.Defaults(), maxStripes: protocol.MaxStripes}

// New returns an unlocked Mutex with the given options. It panics if one is
// bad; use [Mutex.Configure] for options that come from outside the program.
func New(opts ...Option) *Mutex {
	m := new(Mutex)
	if err := m.Configure(opts...); err != nil {
		panic(err)
	}
	return m
}

// NewRW is like [New], for an RWMutex.
func NewRW(opts ...Option) *RWMutex {
	m := new(RWMutex)
	if err := m.Configure(opts...); err != nil {
		panic(err)
	}
	return m
}

// Configure applies opts to m and keeps its other settings. It is safe to call
// at any time, and affects the waits that begin later. If an option is bad it
// returns an error and changes nothing.
func (m *Mutex) Configure(opts ...Option) error { return m.configure(nil, opts) }

// Configure is like [Mutex.Configure].
func (m *RWMutex) Configure(opts ...Option) error {
	err := m.w.configure(m, opts)
	if m.ownStripes() != nil {
		m.capStripes()
	}
	return err
}

func (m *Mutex) configure(rw *RWMutex, opts []Option) error {
	if len(opts) == 0 {
		return nil
	}
	for {
		old, cfg, s, own := m.side.Load(), &defaults, (*state)(nil), false
		if old != nil {
			if cfg, s, own = old.open(m); !own {
				cfg = cfg.copied()
			}
		}
		cfg, err := cfg.with(opts)
		if err != nil {
			return err
		}
		if !own && m.inflate(rw, old, cfg) {
			return nil
		}
		if own && m.rebind(old, cfg, s) {
			m.applyConfig(s)
			return nil
		}
	}
}

// rebind gives m new settings, unless its binding has changed from old.
func (m *Mutex) rebind(old *binding, cfg *config, s *state) bool {
	next := &binding{owner: old.owner, cfg: cfg}
	if next.state.Store(s); !m.side.CompareAndSwap(old, next) {
		return false
	}
	old.state.Store(nil)
	return true
}

// with returns a copy of cfg with opts applied.
func (cfg *config) with(opts []Option) (*config, error) {
	next := *cfg
	for _, opt := range opts {
		if opt == nil {
			return nil, errors.New("adaptive: nil Option")
		}
		if err := opt(&next); err != nil {
			return nil, err
		}
	}
	machine.RaceRelease(unsafe.Pointer(&next))
	return &next, nil
}

// copied returns the settings for a copy of a lock, which must not share a Sizer.
func (cfg *config) copied() *config {
	if cfg.sizer == nil {
		return cfg
	}
	next := *cfg
	next.sizer = nil
	machine.RaceRelease(unsafe.Pointer(&next))
	return &next
}

// applyConfig brings the name and the plan into line with the latest settings.
func (m *Mutex) applyConfig(s *state) {
	now := machine.Now()
	s.tune.Lock()
	defer s.tune.Unlock()
	cfg, _ := m.own()
	s.forgetIfQuiet(cfg, now)
	if cfg.name != "" {
		s.meter.Rename(meter.Intern(cfg.name))
	}
	s.replan(cfg, s.loadPlan().Window(), now)
}
