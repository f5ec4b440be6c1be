package load

import (
	"context"
	"fmt"
	"sync/atomic"
)

// ReadWrite loops over a reader-writer lock, and draws the side for each
// operation. Only the writers' waits are timed, so that readers stay busy.
type ReadWrite struct {
	Inside, Outside Work
	Writes          uint64 // in a thousand operations
}

// String gives the work and the percentage of writes, as in "10ns-10ns/w0.1".
func (rw ReadWrite) String() string {
	return fmt.Sprintf("%v-%v/w%g", rw.Inside, rw.Outside, float64(rw.Writes)/10)
}

// A record counts writes as they begin and as they end, so a reader that
// overlaps any part of one sees two different counts.
type record struct {
	_            pad
	begun, ended uint64
	_            pad
}

func (r *record) write(w *worker, inside task) {
	n := r.ended + 1
	r.begun = n
	w.do(inside)
	r.ended = n
}

func (r *record) read(w *worker, inside task) (whole bool) {
	n := r.ended
	w.do(inside)
	return r.begun == n
}

func (rw ReadWrite) prepare(_ context.Context, p *pass) (job, error) {
	if p.kind.Reader == nil {
		return job{}, fmt.Errorf("%s has no read side", p.kind.Name)
	}
	inside, outside := rw.Inside.task(), rw.Outside.task()
	lock, data := p.kind.Isolated(), new(record)
	var allWrites, torn atomic.Uint64
	loop := func(w *worker) {
		reader, writer := p.kind.Reader(lock), w.via(lock)
		var writes uint64
		for !w.stop.Load() {
			side, writing := reader, w.draw(1000) < rw.Writes
			if writing {
				side = writer
			}
			side.Lock()
			if w.stop.Load() {
				side.Unlock()
				break
			}
			if writing {
				data.write(w, inside)
				writes++
			} else if !data.read(w, inside) {
				torn.Add(1)
			}
			side.Unlock()
			w.ops++
			w.do(outside)
		}
		allWrites.Add(writes)
	}
	check := func(uint64) error {
		if n := torn.Load(); n != 0 {
			return fmt.Errorf("%w: %d torn reads", ErrExclusion, n)
		}
		return checkCount(data.ended, allWrites.Load())
	}
	return job{loop: loop, check: check}, nil
}
