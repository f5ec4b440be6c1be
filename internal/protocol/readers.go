package protocol

import "github.com/adaptivelock/adaptivelock/internal/machine"

// A Count is the number of a lock's readers, with two flags.
//
// A writer takes the Word, which bars new readers, and has the lock once it then
// sees a Count of zero. A reader counts itself, and has the lock if it then sees
// the Word free; otherwise it leaves again. Each writes before it reads, so at
// least one sees the other. Holds are anonymous: any goroutine may take any one
// off the count.
type Count = machine.Hidden

const (
	striped = 1 << iota // more readers may be counted on Stripes
	awaited             // the last reader to leave must call Readers.LeaveLast
	// Reader is what one reader adds to a Count.
	Reader
)

// Striped reports whether, in state v, readers may be counted on Stripes.
func Striped(v uint32) bool { return v&striped != 0 }

// OnlyStriped reports whether, in state v, every reader is counted on Stripes.
func OnlyStriped(v uint32) bool { return v == striped }

// Awaited reports whether, in state v, the last reader has been asked to call
// Readers.LeaveLast.
func Awaited(v uint32) bool { return v&awaited != 0 }

// Last reports whether a reader that leaves in state v must call Readers.LeaveLast.
func Last(v uint32) bool { return v == Reader|awaited }

// Readers holds the readers that wait for a writer, and the writer that waits
// for readers.
//
//	a reader that is   is moved by                              to
//	barred             the writer's LetGo                       let go, and woken
//	let go             itself, if it finds the Word free        inside
//	                   a writer's Admit or Await                inside, counted by that writer
//	                   LetGo, if one has gone back to sleep     the same
//
// A reader is thus counted before it has a CPU, which makes the next writer wait
// for the scheduler, only when fairness demands it. Readers sleep only with
// notify set, and the writer holds the guard across its Release, so none is
// left behind.
//
// Readers must not order each other for the race detector, so these methods hide
// both their synchronisation and their memory from it.
type Readers struct {
	guard         machine.Mutex // guards the rest, and opening and closing Stripes
	barred, letGo line
	writer        line // at most one, asleep
	deserted      bool // a writer has given up on the present readers; implies awaited

	admitted machine.Hidden // readers that were counted and have yet to run
}

func (r *Readers) lock() {
	machine.RaceDisable()
	r.guard.Lock()
}

func (r *Readers) unlock() {
	r.guard.Unlock()
	machine.RaceEnable()
}

// Dormant reports whether a holder may be waiting for a CPU, so that polling is futile.
func (r *Readers) Dormant() bool { return r.admitted.Load() > 0 }

// Sleep puts the reader w in line, asleep. If it returns false the caller must
// not park: the Word has come free, or the reader has been admitted.
//
//go:norace
func (r *Readers) Sleep(word *Word, w *Waiter) bool {
	r.lock()
	defer r.unlock()
	if w.Granted() || !Watch(word) {
		return false
	}
	r.lineOf(w).join(w)
	r.lineOf(w).putToSleep(w)
	return true
}

//go:norace
func (r *Readers) lineOf(w *Waiter) *line {
	if w.released {
		return &r.letGo
	}
	return &r.barred
}

// Leave takes the reader w out of line, whether it is inside or gives up. If
// w.Granted is true afterwards, a writer has counted it.
//
//go:norace
func (r *Readers) Leave(w *Waiter) {
	r.lock()
	if w.Granted() {
		r.admitted.Add(^uint32(0))
	} else {
		r.lineOf(w).remove(w)
	}
	r.unlock()
}

// LetGo wakes the barred readers, for a writer that is about to release the
// Word. It returns with the guard held: the caller must release the Word, call
// Done and wake the result. With inOrder, the readers are admitted at once.
//
//go:norace
func (r *Readers) LetGo(count *Count, inOrder bool) (woken Woken) {
	r.lock()
	beaten := r.letGo.asleep > 0
	for r.barred.front != nil {
		w := r.barred.front
		r.barred.wake(w, &woken)
		r.barred.remove(w)
		w.released = true
		r.letGo.join(w)
	}
	if beaten || inOrder {
		r.admit(count, &woken)
	}
	machine.RaceEnable()
	return woken
}

// Done ends what LetGo began.
func (r *Readers) Done() {
	machine.RaceDisable()
	r.unlock()
}

// Head describes the readers that were let go, and counts those that are barred.
//
//go:norace
func (r *Readers) Head() (letGo Head, barred int) {
	r.lock()
	defer r.unlock()
	return r.letGo.head(), r.barred.len()
}

// Admit counts the readers that were let go. The caller must hold the Word but not
// yet the lock, and must wake the result.
func (r *Readers) Admit(count *Count) (woken Woken) {
	r.lock()
	defer r.unlock()
	r.admit(count, &woken)
	return woken
}

//go:norace
func (r *Readers) admit(count *Count, woken *Woken) {
	n := uint32(r.letGo.len())
	if n == 0 {
		return
	}
	r.admitted.Add(n)
	count.Add(n * Reader)
	for r.letGo.front != nil {
		w := r.letGo.front
		if w.asleep {
			r.letGo.wake(w, woken)
		}
		r.letGo.remove(w)
		w.standing.Store(granted)
	}
}

// Await puts the writer w to sleep until the last reader leaves. It must hold
// the Word, with the stripes closed. The caller must wake the result, and then
// park unless ok is false: there are no readers.
//
// It admits the readers that were let go, as those inside may be waiting for them.
//
//go:norace
func (r *Readers) Await(word *Word, count *Count, w *Waiter) (woken Woken, ok bool) {
	r.lock()
	defer r.unlock()
	if !watchReaders(count) {
		return woken, false
	}
	Watch(word) // so that a stray Unlock asks Awaiting
	r.admit(count, &woken)
	r.writer.join(w)
	r.writer.putToSleep(w)
	return woken, true
}

// Awaiting reports whether the holder of the Word is asleep in Await, and so has
// nothing to unlock.
func (r *Readers) Awaiting() bool {
	r.lock()
	defer r.unlock()
	return r.writer.len() > 0
}

func watchReaders(count *Count) bool {
	for {
		v := count.Load()
		if v == 0 {
			return false
		}
		if Awaited(v) || count.CompareAndSwap(v, v|awaited) {
			return true
		}
	}
}

// Desert ends the wait of a writer, whose place w may be nil, and does for the
// present readers what the function Desert does for a holder of the Word.
//
//go:norace
func (r *Readers) Desert(count *Count, w *Waiter) (held, first bool) {
	r.lock()
	defer r.unlock()
	if w != nil {
		r.writer.remove(w)
	}
	if !watchReaders(count) {
		return false, false
	}
	first, r.deserted = !r.deserted, true
	return true, first
}

// LeaveLast takes the last reader off the count, or fails if it is not the
// last. The caller must wake the result, and may not touch the lock again.
//
//go:norace
func (r *Readers) LeaveLast(count *Count) (done Release) {
	r.lock()
	defer r.unlock()
	if !count.CompareAndSwap(Reader|awaited, 0) {
		return done
	}
	done.OK, done.Deserted, r.deserted = true, r.deserted, false
	if w := r.writer.front; w != nil {
		r.writer.wake(w, &done.Woken)
		r.writer.remove(w)
		w.standing.Store(granted)
	}
	return done
}

// Tally adds the waiters in line to t.
func (r *Readers) Tally(t *Tally) {
	r.lock()
	t.add(&r.barred)
	t.add(&r.letGo)
	t.add(&r.writer)
	r.unlock()
}
