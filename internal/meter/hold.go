package meter

import (
	stdatomic "sync/atomic"
	"time"

	"go.uber.org/atomic"

	"github.com/adaptivelock/adaptivelock/internal/machine"
)

// longHold is how long a hold must be known to have lasted for its holder to be
// looked up, which takes about a microsecond.
const longHold = 20 * time.Microsecond

// A Hold brackets the start of a lock's present hold, which the fast path does
// not time. Its stamps wrap in about five hours, so part of a longer hold goes
// to Other.
type Hold struct {
	after  stdatomic.Uint32 // the last time that the slow path saw the lock change hands
	before stdatomic.Uint32 // when the holder was asked to take the slow path
}

const stampShift = 12

func stamp(t machine.Time) uint32 { return uint32(t >> stampShift) }

// age returns how long before now the stamp s was taken.
func age(s uint32, now machine.Time) time.Duration {
	const ahead = 1 << 20 // another goroutine's reading may be seconds later than now
	if n := stamp(now) - s; n < 1<<32-ahead {
		return time.Duration(n) << stampShift
	}
	return 0
}

// Begin records that the lock changes hands at now.
func (h *Hold) Begin(now machine.Time) {
	machine.RaceDisable()
	h.after.Store(stamp(now))
	h.before.Store(stamp(now))
	machine.RaceEnable()
}

// Watch records that the holder is about to be asked to take the slow path.
func (h *Hold) Watch(now machine.Time) {
	machine.RaceDisable()
	h.before.Store(stamp(now))
	machine.RaceEnable()
}

// ChangedSince reports whether the lock has been seen to change hands after t. A
// spin may begin just before the holder that it waits for records that.
func (h *Hold) ChangedSince(t, now machine.Time) bool {
	machine.RaceDisable()
	defer machine.RaceEnable()
	return age(h.after.Load(), now) < now.Age(t)*3/4
}

// Lasted returns the longest that the hold can have lasted by now, and whether it
// is known to be long enough to pay for naming its holder.
func (h *Hold) Lasted(now machine.Time) (d time.Duration, long bool) {
	machine.RaceDisable()
	after, before := h.after.Load(), h.before.Load()
	machine.RaceEnable()
	return age(after, now), age(before, now) >= longHold
}

// Blame is what one lock needs, beside its Hold, if waits are given up or
// slow ones reported.
type Blame struct {
	_             align64
	abandoned     atomic.Float64 // seconds waited during this hold by those who gave up
	longest, last atomic.Pointer[pastHold]
}

type pastHold struct {
	holder   string
	from, to machine.Time
}

// Abandon counts a wait that was given up. As much as the present hold has lasted
// is kept for its holder; earlier ones have been charged the rest.
func (b *Blame) Abandon(l *Lock, whole, lasted time.Duration) {
	machine.RaceDisable()
	defer machine.RaceEnable()
	kept := min(whole, lasted)
	b.abandoned.Add(kept.Seconds())
	l.shard(l.name.Load()).abandonedSeconds.Add((whole - kept).Seconds())
}

// Collect returns the time that Abandon has kept, for Charge. b may be nil.
func (b *Blame) Collect() float64 {
	if b == nil {
		return 0
	}
	machine.RaceDisable()
	defer machine.RaceEnable()
	if b.abandoned.Load() == 0 {
		return 0
	}
	return b.abandoned.Swap(0)
}

// Charge adds to holder's account the time that waiters have waited behind it,
// and what Collect returned.
func (l *Lock) Charge(holder string, waited, abandoned float64) {
	machine.RaceDisable()
	defer machine.RaceEnable()
	if n := l.name.Load(); n != nil && waited+abandoned > 0 {
		n.holders.charge(holder, waited+abandoned)
		l.shard(n).abandonedSeconds.Add(abandoned) // second, or Other could take it too
	}
}

// Remember records a long hold for Longest. Nobody will ask about the time
// before oldest.
//
//go:norace
func (b *Blame) Remember(holder string, from, to, oldest machine.Time) {
	machine.RaceDisable()
	defer machine.RaceEnable()
	h := &pastHold{holder: holder, from: max(from, oldest), to: to}
	b.last.Store(h)
	if h.within(oldest) >= b.longest.Load().within(oldest) {
		b.longest.Store(h)
	}
}

// Longest returns who held the lock longest since start, as far as b remembers.
// b may be nil.
//
//go:norace
func (b *Blame) Longest(start machine.Time) string {
	if b == nil {
		return Other
	}
	machine.RaceDisable()
	defer machine.RaceEnable()
	h := b.longest.Load()
	if last := b.last.Load(); last.within(start) > h.within(start) {
		h = last
	}
	if h.within(start) == 0 {
		return Other
	}
	return h.holder
}

// within returns how much of h, which may be nil, came after start.
//
//go:norace
func (h *pastHold) within(start machine.Time) time.Duration {
	if h == nil {
		return 0
	}
	return h.to.Age(max(h.from, start))
}
