package adaptive

import (
	"time"

	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/internal/policy"
	"github.com/adaptivelock/adaptivelock/internal/protocol"
)

// look is where the holder shows the policy what has happened and publishes its
// plan, so the lock adapts with no goroutine of its own. It reports whether the
// holder should give the queue a turn, which is left to the next unless it is able.
func (w *wait) look(able bool) (turn bool) {
	m, rw, now := w.m, w.rw, w.now
	if w.s == nil {
		now = machine.Now()
	}
	if _, s := m.own(); s == nil { // m is a copy, made while the fuse was lit
		m.fuse.set(0)
		return false
	}
	left, waits := m.fuse.read()
	_, s := m.bindWriter(rw)
	s.christen()
	s.changeHands(rw, now)
	head, spinning := s.queue.Head(), s.loadSpinners()
	waiters := head.Waiters + spinning.newcomers()

	s.tune.Lock()
	cfg, _ := m.own() // under the guard, or this could undo a Configure
	var admitted protocol.Woken
	if rw != nil {
		letGo, barred := s.readers().Head()
		if waiters += letGo.Waiters + barred; cfg.Admits(letGo.Waiters, now.Age(letGo.Oldest)) {
			admitted = s.readers().Admit(&rw.count)
		}
		waits *= policy.WritersWait
	}
	contended := true
	s.policy.Swapped(w.swapTime)
	if waits > 0 && s.forgetIfQuiet(cfg, now) || s.policy.Count(now, left, waits) {
		contended = s.endEpoch(cfg, waiters, now)
	}
	countdown := 0
	if contended {
		line := policy.Line{Queued: head.Waiters, Oldest: head.Oldest, Spinning: spinning != 0 || w.history.Spun}
		turn, countdown = s.policy.Turn(now, line, able, &cfg.Settings)
	}
	s.tune.Unlock()

	m.fuse.set(countdown)
	admitted.Wake()
	if rw != nil && !contended {
		s.readers().Drop(&rw.count, &rw.stripes)
	}
	return turn
}

// effort holds the low bits of the meter's totals. An epoch so long that they wrap
// can only mislead the policy until the next.
type effort struct {
	parks, aborts uint16
	spun          uint32 // nanoseconds
}

// The rest need s.tune held.

// endEpoch reports whether the lock is still contended.
func (s *state) endEpoch(cfg *config, waiters int, now machine.Time) bool {
	parks, aborts, spun := s.meter.Effort()
	total := effort{uint16(parks), uint16(aborts), uint32(spun)}
	load := policy.Load{
		Sleeps:  int(total.parks - s.effort.parks),
		Aborts:  int(total.aborts - s.effort.aborts),
		Spun:    time.Duration(total.spun - s.effort.spun),
		Waiters: waiters,
		CPUs:    machine.CPUs(now),
	}
	s.effort = total
	contended := s.policy.EndEpoch(now, load, &cfg.Settings)
	if contended {
		s.meter.Touch(now)
	}
	s.replan(cfg, s.loadPlan().Window(), now)
	return contended
}

// forgetIfQuiet drops what a lock learned from a load that has ended. Readers of
// the statistics have reported its resting mode since then.
func (s *state) forgetIfQuiet(cfg *config, now machine.Time) bool {
	if s.policy == (policy.Policy{}) || !s.meter.Quiet(now) {
		return false
	}
	s.policy = policy.Policy{}
	s.replan(cfg, policy.FirstWindow, now)
	return true
}

// replan publishes what the policy has learned, with the given window.
func (s *state) replan(cfg *config, window int, now machine.Time) {
	var plan policy.Plan
	cpus := machine.CPUs(now)
	s.revise(func(old policy.Plan) policy.Plan {
		plan = s.policy.Plan(old, window, &cfg.Settings, cpus)
		return plan
	})
	s.meter.Publish(plan.Mode(), cfg.RestMode(), plan.Window())
}
