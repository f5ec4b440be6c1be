package load

import (
	"math/bits"
	"sync"
	"sync/atomic"
	"time"
)

// pad keeps fields apart by two 64-byte lines, which prefetchers fetch in pairs.
type pad [128]byte

// A flag is read by every worker and written once.
type flag struct {
	_ pad
	atomic.Bool
	_ pad
}

// A worker is the state of one goroutine in one pass.
type worker struct {
	_      pad
	stop   *flag
	ops    uint64 // operations that got their lock before the stop
	failed uint64 // attempts given up before the stop
	random uint64
	chain  uint64 // the result of all work so far, so that none of it overlaps
	timed  bool
	watch  stopwatch

	slowUnlocks uint64
	worstUnlock time.Duration

	_ pad
}

// draw returns a pseudo-random number below n.
func (w *worker) draw(n uint64) uint64 {
	w.random = step(w.random)
	high, _ := bits.Mul64(w.random, n)
	return high
}

// do runs t. It is small enough to inline, so that no work costs no call.
func (w *worker) do(t task) {
	if t.steps != 0 {
		w.run(t)
	}
}

func (w *worker) run(t task) {
	if t.uniform {
		t.steps = w.draw(t.steps)
	}
	w.chain = compute(w.chain, t.steps)
}

// via returns l itself, or in a timed pass a wrapper that times it. The
// wrapper is valid until the next call.
func (w *worker) via(l sync.Locker) sync.Locker {
	if !w.timed {
		return l
	}
	w.watch.lock = l
	return &w.watch
}

// A stopwatch records the time inside Lock plus the time inside Unlock. Locks
// that are held together make one wait.
type stopwatch struct {
	lock  sync.Locker
	held  int
	wait  time.Duration
	waits histogram
}

func (s *stopwatch) Lock() {
	start := now()
	s.lock.Lock()
	s.wait += now() - start
	s.held++
}

func (s *stopwatch) Unlock() {
	start := now()
	s.lock.Unlock()
	s.wait += now() - start
	if s.held--; s.held == 0 {
		s.waits.add(s.wait)
		s.wait = 0
	}
}
