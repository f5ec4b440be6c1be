package protocol

import (
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/adaptivelock/adaptivelock/internal/machine"
)

// Stripes count readers on separate cache lines. A hold may begin on one and
// end on another, so only their sum means anything.
//
// A reader that counts itself on an open stripe has the lock. A writer closes
// each stripe with a swap and moves the sum to the Count, so it waits in one
// place, and no reader ever backs out of a stripe.
//
// A reader leaves by the Count whenever that has a hold to give, so the Count
// never goes below zero. Nor does the sum, so an idle lock has no holds in either
// place, and its value may be copied. An old value may also be put back, over
// stripes that have opened or closed since: a reader therefore uses them only after
// it has seen the Count's flag, and a flag over closed stripes is cleared.
//
// Stripes are not used under the race detector.
type Stripes struct {
	// Owner is the address of the lock. It is not a pointer, since a cycle
	// would keep a finalizer from running.
	Owner uintptr

	cells []cell
	salts [256]machine.Uint32 // changed to part goroutines that meet on a stripe
}

// A cell holds, from the low bit up, whether it is closed, 32 bits of holds, and
// the reads since it was opened. The holds may carry into the reads.
type cell struct {
	machine.Uint64
	_ [max(unsafe.Sizeof(cpu.CacheLinePad{}), 16) - 8]byte // wasm's pad is empty
}

const (
	closed    = 1
	oneHold   = 2
	readShift = 33

	// MaxStripes is as many as fit in 16 KB, with their salts.
	MaxStripes = 14 << 10 / int(unsafe.Sizeof(cell{}))
)

// NewStripes returns n closed stripes.
func NewStripes(owner uintptr, n int) *Stripes {
	s := &Stripes{Owner: owner, cells: make([]cell, n)}
	s.set(closed)
	return s
}

func (s *Stripes) set(v uint64) {
	for i := range s.cells {
		s.cells[i].Store(v)
	}
}

// open needs the guard of Readers, under which all cells agree.
func (s *Stripes) open() bool { return s.cells[0].Load()&closed == 0 }

// Len returns the number of stripes.
func (s *Stripes) Len() int { return len(s.cells) }

// Enter counts a reader, unless the stripes are closed.
func (s *Stripes) Enter() bool { return s.add(1<<readShift + oneHold) }

// Leave takes a reader off, unless the stripes are closed.
func (s *Stripes) Leave() bool { return s.add(^uint64(oneHold - 1)) }

// add may spoil the counts of a closed cell, which Open sets afresh.
func (s *Stripes) add(delta uint64) bool {
	id := machine.Self()
	salt := &s.salts[id*golden>>24]
	c := &s.cells[s.scale(id*(golden+2*salt.Load()))]
	before := c.Load()
	after := c.Add(delta)
	if after != before+delta {
		salt.Store(machine.Rand(1 << 31))
	}
	return after&closed == 0
}

// golden is an odd multiplier that hashes well. A salt makes another, under which
// goroutines that share the salt have a fresh chance to differ.
const golden = 0x9e3779b9

// scale turns a hash into an index.
func (s *Stripes) scale(hash uint32) uint64 { return uint64(hash) * uint64(len(s.cells)) >> 32 }

// Open has readers count on s from now on, and publishes it in slot. It does
// nothing, and returns false, if they do already or a writer is there.
func (r *Readers) Open(word *Word, count *Count, slot *machine.Pointer[Stripes], s *Stripes) bool {
	if !r.guard.TryLock() {
		return false
	}
	defer r.guard.Unlock()
	if count.Load()&(striped|awaited) != 0 {
		return false
	}
	if s.open() { // left so by a value that was overwritten
		s.set(closed)
	}
	slot.Store(s)
	// As when a reader counts itself: a writer sees the flag, or is seen.
	if count.Add(striped); word.Load() != Free {
		count.Add(^uint32(striped - 1))
		return false
	}
	s.set(0)
	// A holder may have chosen to leave by a stripe before they last closed.
	for v := count.Load(); v >= Reader; v = count.Load() {
		if count.CompareAndSwap(v, striped) {
			s.cells[0].Add(uint64(v/Reader) * oneHold)
			break
		}
	}
	return true
}

// closing stands for the holds that Close has taken from the stripes and not yet
// added to the Count, so that their readers can leave meanwhile.
const closing = 1 << 30

// Close moves every reader to the Count, and returns about how many reads the
// stripes took. ok is false if more readers have left than came; the surplus is
// forgotten.
func (r *Readers) Close(count *Count, slot *machine.Pointer[Stripes], owner uintptr) (reads int64, ok bool) {
	r.lock()
	defer r.unlock()
	s := disown(count, slot, owner)
	if s == nil {
		return 0, true
	}
	count.Add(closing)
	var holds uint32
	for i := range s.cells {
		v := s.cells[i].Swap(closed)
		holds += uint32(v / oneHold)
		reads += int64((v + 1<<(readShift-1)) >> readShift)
	}
	for {
		v := count.Load()
		next := v + holds*Reader - closing - striped
		if ok = int32(next) >= 0; !ok {
			next = 0
		}
		if count.CompareAndSwap(v, next) {
			return reads, ok
		}
	}
}

// Drop frees the stripes in slot if they are closed.
func (r *Readers) Drop(count *Count, slot *machine.Pointer[Stripes]) {
	r.lock()
	if !Striped(count.Load()) {
		slot.Store(nil)
	}
	r.unlock()
}

// Disown waits for an Open or Close that is under way, and drops stripes that came
// with a copied value: they have another owner, or have closed since.
func (r *Readers) Disown(count *Count, slot *machine.Pointer[Stripes], owner uintptr) {
	r.lock()
	disown(count, slot, owner)
	r.unlock()
}

// disown returns the stripes that readers are counted on, if there are any left.
func disown(count *Count, slot *machine.Pointer[Stripes], owner uintptr) *Stripes {
	if !Striped(count.Load()) {
		return nil
	}
	if s := slot.Load(); s.Owner == owner && s.open() {
		return s
	}
	count.Add(^uint32(striped - 1))
	slot.Store(nil)
	return nil
}
