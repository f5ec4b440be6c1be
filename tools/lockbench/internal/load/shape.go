package load

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/adaptivelock/adaptivelock/adaptive"
	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/locks"
	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/results"
)

// MaxLines is the most cache lines that a section can write.
const MaxLines = 256

// A Shape is the basic workload: lock, inside work, unlock, outside work.
type Shape struct {
	Inside, Outside Work
	// Lines is the number of shared cache lines written inside. The first
	// holds the counter that proves exclusion, so 0 means 1.
	Lines int
}

// String gives inside and outside, as in "20ns2L-100ns". L counts cache lines
// and a leading u marks a uniform draw.
func (s Shape) String() string {
	if s == (Shape{}) {
		return "empty"
	}
	inside := s.Inside.String()
	if s.Lines > 1 {
		inside = fmt.Sprintf("%s%dL", strings.TrimPrefix(inside, "0"), s.Lines)
	}
	return inside + "-" + s.Outside.String()
}

// String is in ASCII, so that cell names are easy to type.
func (k Work) String() string {
	if k.Time == 0 {
		return "0"
	}
	text := strings.Replace(k.Time.String(), "µ", "u", 1)
	if k.Uniform {
		return "u" + text
	}
	return text
}

// hold is the nominal time for which the lock is held.
func (s Shape) hold() time.Duration {
	const lineWrite = 5 * time.Nanosecond // between a cache hit and an overlapped miss
	return s.Inside.mean() + time.Duration(max(s.Lines, 1))*lineWrite
}

// Contended reports whether so many goroutines running at once would ask for
// the lock at least a quarter of the time. It depends on no measurement.
func (s Shape) Contended(running int) bool {
	return 4*time.Duration(running)*s.hold() >= s.hold()+s.Outside.mean()
}

// Ceiling returns the operations a second that so many goroutines running at
// once cannot beat: the lesser of one goroutine's rate with no outside work,
// and running times its rate with it. Both use an uncontended sync.Mutex.
func (s Shape) Ceiling(running int) float64 {
	s.Inside, s.Outside = Work{Time: s.Inside.mean()}, Work{Time: s.Outside.mean()}
	whole := s.soloRate()
	s.Outside = Work{}
	return min(s.soloRate(), float64(running)*whole)
}

func (s Shape) soloRate() float64 {
	const runTime = 200 * time.Microsecond // as in calibration
	n := max(uint64(runTime/(s.hold()+s.Outside.Time)), 1)
	sec, data, w := s.section(), new(shared), &worker{stop: new(flag)}
	lock := locks.Sync.Isolated()
	best := fastest(5, func() { sec.loop(w, lock, data, w.ops+n) })
	return float64(n) / best.Seconds()
}

// shared is the data that a lock guards.
type shared struct {
	_     pad
	lines [MaxLines]struct {
		n uint64
		_ [56]byte
	}
	_ pad
}

func (d *shared) count() uint64 { return d.lines[0].n }

func (d *shared) check(ops uint64) error { return checkCount(d.count(), ops) }

// A section is a Shape converted to steps.
type section struct {
	inside, outside task
	lines           int
}

func (s Shape) section() section { return section{s.Inside.task(), s.Outside.task(), s.Lines} }

// hold does the inside work. It reads the counter first and writes it last,
// so that any overlap of two holders loses a count.
func (s *section) hold(w *worker, d *shared) {
	n := d.lines[0].n
	for i := 1; i < s.lines; i++ {
		d.lines[i].n++
	}
	w.do(s.inside)
	d.lines[0].n = n + 1
}

// forever is a number of operations that no pass reaches.
const forever = ^uint64(0)

// loop runs until the stop, or until w has done limit operations. A waiter
// that gets the lock after the stop does no work, but its wait is recorded.
func (s section) loop(w *worker, lock sync.Locker, d *shared, limit uint64) {
	lock = w.via(lock)
	for w.ops < limit && !w.stop.Load() {
		lock.Lock()
		if w.stop.Load() {
			lock.Unlock()
			return
		}
		s.hold(w, d)
		lock.Unlock()
		w.ops++
		w.do(s.outside)
	}
}

func (s Shape) prepare(_ context.Context, p *pass) (job, error) {
	sec, lock, data := s.section(), p.kind.Isolated(), new(shared)
	j := job{loop: func(w *worker) { sec.loop(w, lock, data, forever) }, check: data.check}
	if m, ok := lock.(*adaptive.Mutex); ok {
		// Waiters that pass through after the stop all wake late.
		var late uint64
		j.atStop = func() { late = m.Stats().LateWakeups }
		j.finish = func(s *results.Sample) { s.LateWakeups = &late }
	}
	return j, nil
}

// Nested runs its Shape under one of two outer locks and then, inside that,
// under an inner lock that all share. So waiters of the inner lock are holders.
type Nested struct{ Shape Shape }

func (n Nested) prepare(_ context.Context, p *pass) (job, error) {
	sec := n.Shape.section()
	outers := [2]sync.Locker{p.kind.Isolated(), p.kind.Isolated()}
	inner := p.kind.Isolated()
	outerData, innerData := new([2]shared), new(shared)
	loop := func(w *worker) {
		for !w.stop.Load() {
			i := w.draw(2)
			w.via(outers[i]).Lock()
			w.via(inner).Lock()
			counts := !w.stop.Load()
			if counts {
				sec.hold(w, innerData)
			}
			w.via(inner).Unlock()
			if counts {
				sec.hold(w, &outerData[i])
			}
			w.via(outers[i]).Unlock()
			if counts {
				w.ops++
				w.do(sec.outside)
			}
		}
	}
	check := func(ops uint64) error {
		if err := innerData.check(ops); err != nil {
			return err
		}
		return checkCount(outerData[0].count()+outerData[1].count(), ops)
	}
	return job{loop: loop, check: check}, nil
}
