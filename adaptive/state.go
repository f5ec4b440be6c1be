package adaptive

import (
	"runtime"
	"unsafe"

	"github.com/adaptivelock/adaptivelock/internal/cal"
	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/internal/meter"
	"github.com/adaptivelock/adaptivelock/internal/policy"
	"github.com/adaptivelock/adaptivelock/internal/protocol"
	"github.com/adaptivelock/adaptivelock/oracle"
)

// A binding ties one lock to its settings and its state. A copy of the lock
// points to it too, sees that it is not the owner, and takes only the settings.
// Once replaced it loses the state, so that the same goes for an old value that
// is put back in the owner's place.
type binding struct {
	owner uintptr // not a pointer, since a cycle would keep a finalizer from running
	cfg   *config
	state machine.Pointer[state]
}

// state is what a lock needs only once it has waiters: a part for each layer.
// With its meter it fills 256 bytes.
type state struct {
	first binding
	extra machine.Pointer[extra]

	queue protocol.Queue

	// Hints: a stale value costs time and nothing else.
	plan     machine.Hidden // a policy.Plan
	spinners machine.Hidden // a spinners

	meter *meter.Lock
	hold  meter.Hold

	tune   machine.Mutex // guards the rest
	policy policy.Policy
	effort effort // as the epoch began
}

// extra is what most contended Mutexes never need. An RWMutex has it from the start.
type extra struct {
	reads   meter.Reads
	blame   meter.Blame
	readers protocol.Readers
	nodes   machine.Pointer[cal.Queue] // made by the first waiter in CAL mode
	sizer   oracle.Sizer               // used if the config has none; guarded by the lock
	retires machine.Hidden             // 1 once retireWhenCollected has been called
}

// Readers come here too, so these accessors hide from the race detector.

func (m *Mutex) binding() *binding { return machine.PeekPointer(&m.side) }

// open returns b's contents, and whether the state is m's own.
//
//go:norace
func (b *binding) open(m *Mutex) (cfg *config, s *state, own bool) {
	if machine.RaceEnabled && b.cfg != &defaults {
		machine.RaceAcquire(unsafe.Pointer(b.cfg))
	}
	s = machine.PeekPointer(&b.state)
	return b.cfg, s, s != nil && b.owner == uintptr(unsafe.Pointer(m))
}

//go:norace
func (s *state) stats() *meter.Lock { return s.meter }

func (s *state) peekExtra() *extra { return machine.PeekPointer(&s.extra) }

func (s *state) readers() *protocol.Readers { return &s.peekExtra().readers }

// blame may return nil.
func (s *state) blame() *meter.Blame {
	if x := s.peekExtra(); x != nil {
		return &x.blame
	}
	return nil
}

func (s *state) ensureBlame() *meter.Blame {
	if b := s.blame(); b != nil {
		return b
	}
	return &s.ensureExtra().blame
}

// own returns m's settings and state, or a nil state if it has none of its own.
func (m *Mutex) own() (*config, *state) {
	for {
		b := m.binding()
		if b == nil {
			return &defaults, nil
		}
		if cfg, s, own := b.open(m); own {
			return cfg, s
		} else if m.binding() == b { // else Configure has just replaced it
			return cfg, nil
		}
	}
}

// bind returns m's settings and state, which it makes if need be. rw is the
// RWMutex that m is part of, if any.
func (m *Mutex) bind(rw *RWMutex) (*config, *state) {
	for {
		if cfg, s := m.own(); s != nil {
			return cfg, s
		}
		if old := m.binding(); old == nil {
			m.inflate(rw, nil, &defaults)
		} else if cfg, _, own := old.open(m); !own {
			m.inflate(rw, old, cfg.copied())
		}
	}
}

// bindWriter is bind for a goroutine that uses the parts of the state that the
// race detector can see, which readers never do.
func (m *Mutex) bindWriter(rw *RWMutex) (*config, *state) {
	cfg, s := m.bind(rw)
	if machine.RaceEnabled {
		m.side.Load()
	}
	return cfg, s
}

// inflate gives m a new state, unless its binding has changed from old.
func (m *Mutex) inflate(rw *RWMutex, old *binding, cfg *config) bool {
	s, stripes := new(state), 0
	if rw != nil {
		s.extra.Store(new(extra))
		stripes = 1
	}
	plan := policy.First(&cfg.Settings, machine.CPUs(machine.Now()))
	s.plan.Store(uint32(plan))
	s.meter = meter.New(plan.Mode(), plan.Window(), stripes)
	if cfg.name != "" {
		s.meter.Christen(meter.Intern(cfg.name))
	}
	s.first.owner, s.first.cfg = uintptr(unsafe.Pointer(m)), cfg
	s.first.state.Store(s)
	return m.side.CompareAndSwap(old, &s.first)
}

// ensureExtra returns s's extra part, which it makes if need be.
func (s *state) ensureExtra() *extra {
	if x := s.extra.Load(); x != nil {
		return x
	}
	s.extra.CompareAndSwap(nil, new(extra))
	return s.extra.Load()
}

// christen names the lock after the calling code, unless it has a name.
func (s *state) christen() {
	if l := s.stats(); l.Name() == nil {
		l.Christen(meter.Caller())
	}
}

// retireWhenCollected is for a lock with a gauge that only its use would lower.
// s must have its extra part.
func (s *state) retireWhenCollected() {
	if x := s.peekExtra(); x.retires.Load() == 0 && x.retires.CompareAndSwap(0, 1) {
		runtime.AddCleanup(s, (*meter.Lock).Retire, s.stats())
	}
}

func (s *state) loadPlan() policy.Plan { return policy.Plan(s.plan.Load()) }

// revise applies change to the plan.
func (s *state) revise(change func(policy.Plan) policy.Plan) {
	for {
		old := s.loadPlan()
		if next := change(old); next == old || s.plan.CompareAndSwap(uint32(old), uint32(next)) {
			return
		}
	}
}
