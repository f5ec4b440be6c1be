package load

import (
	"context"
	"time"

	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/results"
)

// Sleepers sleep while they hold the lock, and time each Unlock. Beside
// bystanders, an Unlock that yields its CPU waits out their time slices.
type Sleepers struct{ Sleep time.Duration }

func (s Sleepers) prepare(_ context.Context, p *pass) (job, error) {
	lock, data := p.kind.Isolated(), new(shared)
	count := &data.lines[0].n
	loop := func(w *worker) {
		l := w.via(lock)
		for !w.stop.Load() {
			l.Lock()
			if w.stop.Load() {
				l.Unlock()
				return
			}
			n := *count
			time.Sleep(s.Sleep)
			*count = n + 1
			start := now()
			l.Unlock()
			took := now() - start
			w.ops++
			w.worstUnlock = max(w.worstUnlock, took)
			if took > results.SlowUnlock {
				w.slowUnlocks++
			}
		}
	}
	return job{loop: loop, check: data.check}, nil
}
