//go:build !explore

package adaptive_test

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/adaptivelock/adaptivelock/adaptive"
	"github.com/adaptivelock/adaptivelock/internal/locktest"
)

const (
	thisPackage = "adaptive_test."
	otherHolder = "(other)"
)

// A patientLocker is a lock, or one side of one, whose waiters can give up.
type patientLocker interface {
	sync.Locker
	TryLockFor(time.Duration) bool
}

type readSide struct{ m *adaptive.RWMutex }

func (r readSide) Lock()                           { r.m.RLock() }
func (r readSide) Unlock()                         { r.m.RUnlock() }
func (r readSide) TryLockFor(d time.Duration) bool { return r.m.TryRLockFor(d) }

// A conflict is a lock with a name of its own, and two ways to take it of which
// each keeps the other out.
type conflict struct {
	adaptiveLock
	holder sync.Locker // adds no frame that a holder could be named after
	waiter patientLocker
}

var conflicts atomic.Int64 // names last as long as the process, and so across -count

func eachConflict(t *testing.T, test func(t *testing.T, newConflict func(...adaptive.Option) conflict)) {
	for _, tt := range []struct {
		name string
		cast func(m *adaptive.Mutex, rw *adaptive.RWMutex) conflict
	}{
		{"Mutex", func(m *adaptive.Mutex, _ *adaptive.RWMutex) conflict { return conflict{m, m, m} }},
		{"writers", func(_ *adaptive.Mutex, rw *adaptive.RWMutex) conflict { return conflict{rw, rw, rw} }},
		{"writer holds", func(_ *adaptive.Mutex, rw *adaptive.RWMutex) conflict { return conflict{rw, rw, readSide{rw}} }},
		{"reader holds", func(_ *adaptive.Mutex, rw *adaptive.RWMutex) conflict { return conflict{rw, rw.RLocker(), rw} }},
		{"striped reader holds", func(_ *adaptive.Mutex, rw *adaptive.RWMutex) conflict {
			rw.Stripe()
			return conflict{rw, rw.RLocker(), rw}
		}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			locktest.Watch(t)
			test(t, func(opts ...adaptive.Option) conflict {
				opts = append(opts, adaptive.WithName(fmt.Sprint("conflict ", conflicts.Add(1))))
				return tt.cast(adaptive.New(opts...), adaptive.NewRW(opts...))
			})
		})
	}
}

func (c conflict) total() adaptive.Total { return totalOf(c.Stats().Name) }

// blocked returns the seconds charged to each of c's holders, and their sum.
func (c conflict) blocked() (each map[string]float64, sum float64) {
	each = map[string]float64{}
	for _, h := range c.total().Holders {
		each[h.Name] = h.BlockedSeconds
		sum += h.BlockedSeconds
	}
	return each, sum
}

// wait starts a waiter that leaves at once if it gets in within d.
func (c conflict) wait(d time.Duration) {
	go func() { releaseIf(c.waiter.TryLockFor(d), c.waiter.Unlock) }()
}

func holdSlowly(l sync.Locker, hold func()) {
	l.Lock()
	hold()
	l.Unlock()
}

func holdDeferring(l sync.Locker, hold func()) {
	l.Lock()
	defer l.Unlock()
	hold()
}

func holdBriefly(l sync.Locker) {
	l.Lock()
	l.Unlock()
}

// TestSlowHolderIsCharged judges the median round. The operating system may stop
// a fast caller inside the lock in any one, and it is then rightly charged.
func TestSlowHolderIsCharged(t *testing.T) {
	const callers, hold, holds, rounds, want = 16, 2 * time.Millisecond, 4, 9, 0.8
	eachConflict(t, func(t *testing.T, newConflict func(...adaptive.Option) conflict) {
		for name, slow := range map[string]func(sync.Locker, func()){"holdSlowly": holdSlowly, "holdDeferring": holdDeferring} {
			c := newConflict()
			shares := make([]float64, rounds)
			for i := range shares {
				before, sumBefore := c.blocked()
				var (
					fast sync.WaitGroup
					done atomic.Bool
				)
				for range callers {
					fast.Go(func() {
						for !done.Load() {
							holdBriefly(c.waiter)
							time.Sleep(hold / 20)
						}
					})
				}
				for range holds {
					slow(c.holder, func() { time.Sleep(hold) })
					time.Sleep(hold / 2)
				}
				done.Store(true)
				fast.Wait()
				after, sum := c.blocked()
				shares[i] = (after[thisPackage+name] - before[thisPackage+name]) / (sum - sumBefore)
			}
			slices.Sort(shares)
			t.Logf("%s is charged a median of %.3f", name, shares[rounds/2])
			if !(shares[rounds/2] >= want) {
				t.Errorf("%s is charged %.2f of the waiting, want a median of at least %v", name, shares, want)
			}
		}
	})
}

func wantSeconds(t *testing.T, what string, got, want float64) {
	t.Helper()
	if math.Abs(got-want) > 1e-3 {
		t.Errorf("%s: %v s, want %v s", what, got, want)
	}
}

func TestHoldersSumToTheWaiting(t *testing.T) {
	eachConflict(t, func(t *testing.T, newConflict func(...adaptive.Option) conflict) {
		synctest.Test(t, func(t *testing.T) {
			c := newConflict()
			holdSlowly(c.holder, func() {
				time.Sleep(time.Minute) // keeps nobody waiting
				c.wait(time.Hour)
				c.wait(3 * time.Second)
				time.Sleep(4 * time.Second)
				c.wait(time.Hour)
				time.Sleep(6 * time.Second)
			})
			synctest.Wait()
			holdDeferring(c.holder, func() {
				c.wait(2 * time.Second)
				time.Sleep(time.Minute)
			})

			each, sum := c.blocked()
			wantSeconds(t, "the waits that got in", c.total().WaitSeconds, 10+6)
			wantSeconds(t, "the first holder", each[thisPackage+"holdSlowly"], 10+3+6)
			wantSeconds(t, "the holder that everyone gave up on", each[thisPackage+"holdDeferring"], 2)
			wantSeconds(t, "all holders", sum, 10+3+6+2)
		})
	})
}

// TestHoldersSumUnderLoad compares with what the callers themselves measure, which
// also has the briefest waits and the time to wake in it.
func TestHoldersSumUnderLoad(t *testing.T) {
	const callers, calls, hold = 8, 40, 500 * time.Microsecond
	eachConflict(t, func(t *testing.T, newConflict func(...adaptive.Option) conflict) {
		c := newConflict()
		var (
			all    sync.WaitGroup
			waited atomic.Int64
		)
		for id := range callers {
			all.Go(func() {
				for range calls {
					l, start, held := sync.Locker(c.waiter), time.Now(), true
					switch id % 3 {
					case 0:
						l = c.holder
						l.Lock()
					case 1:
						l.Lock()
					default:
						held = c.waiter.TryLockFor(2 * hold)
					}
					if waited.Add(int64(time.Since(start))); held {
						time.Sleep(hold)
						l.Unlock()
					}
				}
			})
		}
		all.Wait()
		_, sum := c.blocked()
		share := sum / time.Duration(waited.Load()).Seconds()
		t.Logf("the holders sum to %.3f of the waiting, with %d waits given up", share, c.Stats().Aborts)
		if share < 0.9 || share > 1.1 {
			t.Errorf("the holders sum to %.2f of the waiting", share)
		}
	})
}

// TestHolderDoesNotInheritTheQueue has the long hold's successor keep the rest of
// the queue waiting a little longer.
func TestHolderDoesNotInheritTheQueue(t *testing.T) {
	eachKind(t, func(t *testing.T, kind lockKind) {
		synctest.Test(t, func(t *testing.T) {
			l := kind.new(t, adaptive.WithName(fmt.Sprint("conflict ", conflicts.Add(1))))
			holdSlowly(l, func() {
				for range 3 {
					go succeed(l)
				}
				time.Sleep(time.Minute)
			})
			time.Sleep(time.Hour)
			each, _ := conflict{adaptiveLock: l}.blocked()
			wantSeconds(t, "the long hold", each[thisPackage+"holdSlowly"], 3*60)
			wantSeconds(t, "its successors", each[thisPackage+"succeed"], 2+1)
		})
	})
}

func succeed(l patientLocker) {
	if l.TryLockFor(time.Hour) {
		time.Sleep(time.Second)
		l.Unlock()
	}
}

func TestSlowWaitNamesTheHolder(t *testing.T) {
	const waiters = 3
	eachConflict(t, func(t *testing.T, newConflict func(...adaptive.Option) conflict) {
		synctest.Test(t, func(t *testing.T) {
			named := make(chan string, waiters)
			c := newConflict(adaptive.WithSlowWait(time.Second, func(w adaptive.SlowWait) { named <- w.Holder }))
			for _, tt := range []struct {
				name string
				hold func(sync.Locker, func())
				time time.Duration
			}{
				{"holdSlowly", holdSlowly, time.Minute},
				{"holdDeferring", holdDeferring, 10 * time.Second}, // the longer hold is no part of these waits
			} {
				tt.hold(c.holder, func() {
					for range waiters {
						go succeed(c.waiter)
					}
					time.Sleep(tt.time)
				})
				for range waiters {
					if got := <-named; got != thisPackage+tt.name {
						t.Errorf("Holder = %q behind %s", got, tt.name)
					}
				}
				time.Sleep(time.Minute)
			}
		})
	})
}

// crew has more methods than a lock's name has room for holders.
type crew struct{ sync.Locker }

func (c crew) A() { c.Unlock() }
func (c crew) B() { c.Unlock() }
func (c crew) C() { c.Unlock() }
func (c crew) D() { c.Unlock() }
func (c crew) E() { c.Unlock() }
func (c crew) F() { c.Unlock() }
func (c crew) G() { c.Unlock() }
func (c crew) H() { c.Unlock() }
func (c crew) I() { c.Unlock() }
func (c crew) J() { c.Unlock() }
func (c crew) K() { c.Unlock() }
func (c crew) L() { c.Unlock() }
func (c crew) M() { c.Unlock() }
func (c crew) N() { c.Unlock() }
func (c crew) O() { c.Unlock() }
func (c crew) P() { c.Unlock() }
func (c crew) Q() { c.Unlock() }
func (c crew) R() { c.Unlock() }

func TestHoldersAreCapped(t *testing.T) {
	const limit = 16
	eachConflict(t, func(t *testing.T, newConflict func(...adaptive.Option) conflict) {
		synctest.Test(t, func(t *testing.T) {
			c := newConflict()
			w := crew{c.holder}
			releases := []func(){w.A, w.B, w.C, w.D, w.E, w.F, w.G, w.H, w.I, w.J, w.K, w.L, w.M, w.N, w.O, w.P, w.Q, w.R, w.A}
			for _, release := range releases {
				c.holder.Lock()
				c.wait(time.Hour)
				time.Sleep(time.Second)
				release()
				synctest.Wait()
			}
			each, _ := c.blocked()
			if len(each) != limit+1 {
				t.Errorf("the holders are %v, want %d and %q", each, limit, otherHolder)
			}
			wantSeconds(t, "the first holder, which came again", each[thisPackage+"crew.A"], 2)
			wantSeconds(t, "the last to find room", each[thisPackage+"crew.P"], 1)
			wantSeconds(t, "the rest", each[otherHolder], 2)
		})
	})
}
