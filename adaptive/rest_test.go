package adaptive

import (
	"errors"
	"fmt"
	"time"

	"github.com/adaptivelock/adaptivelock/internal/machine"
	"github.com/adaptivelock/adaptivelock/internal/policy"
	"github.com/adaptivelock/adaptivelock/internal/protocol"
)

// atRest returns what is wrong with a Mutex that nobody is using.
func (m *Mutex) atRest() error {
	if word := m.word.Load(); word != protocol.Free {
		return fmt.Errorf("the word is %#b", word)
	}
	_, s := m.own()
	if s == nil {
		return nil
	}
	if st := m.Stats(); st.Waiters != 0 || s.stats().Deserted() {
		return fmt.Errorf("the statistics show %d waiters, or a deserted hold", st.Waiters)
	}
	if queued, spinning := s.queue.Head().Waiters, s.loadSpinners(); queued != 0 || spinning != 0 {
		return fmt.Errorf("%d queued, %#x spinning", queued, spinning)
	}
	if x := s.extra.Load(); x != nil && x.nodes.Load() != nil {
		tries := 0
		node, ok := x.nodes.Load().Acquire(func(time.Duration) bool { tries++; return tries < 8 })
		if !ok {
			return errors.New("a CAL node is still held")
		}
		x.nodes.Load().Release(node)
	}
	return nil
}

// atRest returns what is wrong with an RWMutex that nobody is using. It leaves
// the stripes as open as they were.
func (m *RWMutex) atRest() error {
	if err := m.w.atRest(); err != nil {
		return err
	}
	if v := m.count.Load(); v >= protocol.Reader {
		return fmt.Errorf("the count is %#b, which a copy would take for readers", v)
	}
	if n := m.stripeCount(); n > 1 {
		_, s := m.w.bind(m)
		if _, ok := s.readers().Close(&m.count, &m.stripes, m.address()); !ok {
			return errors.New("more readers left than came")
		}
		if stripes := m.ownStripes(); stripes != nil {
			defer s.readers().Open(&m.w.word, &m.count, &m.stripes, stripes)
		}
	}
	copied := machine.PeekPointer(&m.stripes) != m.ownStripes()
	if v := m.count.Load(); v != 0 && !copied {
		return fmt.Errorf("the count is %#b", v)
	}
	if _, s := m.w.own(); s != nil {
		var t protocol.Tally
		if s.readers().Tally(&t); t.Waiters != 0 || s.readers().Dormant() {
			return fmt.Errorf("%d readers in line, or some admitted", t.Waiters)
		}
	}
	return nil
}

// CheckCountdown reports a countdown that is out of range. The caller must hold m.
func (m *Mutex) CheckCountdown() error {
	if left, _ := m.fuse.read(); left >= policy.MaxCountdown {
		return fmt.Errorf("%d acquisitions until the next look", left)
	}
	return nil
}

// CheckCountdown is like Mutex.CheckCountdown, for a writer.
func (m *RWMutex) CheckCountdown() error { return m.w.CheckCountdown() }

// stripe opens n stripes, or as many as the settings allow, whatever the CPUs.
func (m *RWMutex) stripe(n int) {
	cfg, _ := m.w.bind(m)
	m.openStripes(min(n, cfg.maxStripes))
}
