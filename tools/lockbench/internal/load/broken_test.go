//go:build !explore && !race

// The race detector would rightly report the broken lock before lockbench does.

package load

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/locks"
)

// noLock lets everyone in.
type noLock struct{}

func (noLock) Lock()                             {}
func (noLock) Unlock()                           {}
func (noLock) LockContext(context.Context) error { return nil }
func (noLock) TryLockFor(time.Duration) bool     { return true }

// firstError repeats passes until one fails, since holders overlap only when
// the scheduler lets them. The deadline is a watchdog.
func firstError(t *testing.T, w Workload, kind locks.Kind) error {
	if runtime.NumCPU() < 2 {
		t.Skip("overlaps are too rare on one CPU")
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for {
		if _, err := (Setup{Workload: w, Goroutines: 8, Procs: 4}).Measure(ctx, kind, Options{Time: 20 * time.Millisecond}); err != nil {
			return err
		}
	}
}

func TestBrokenLockIsCaught(t *testing.T) {
	broken := locks.Kind{Name: "broken", New: func() sync.Locker { return noLock{} }}
	for name, w := range contendedWorkloads {
		if err := firstError(t, w, broken); !errors.Is(err, ErrExclusion) {
			t.Errorf("%s: got %v, want ErrExclusion", name, err)
		}
	}
}

func TestTornReadIsCaught(t *testing.T) {
	// Writers exclude each other, so only the readers can notice.
	broken := locks.Sync
	broken.Reader = func(sync.Locker) sync.Locker { return noLock{} }
	if err := firstError(t, ReadWrite{Inside: brief.Inside, Writes: 500}, broken); !errors.Is(err, ErrExclusion) {
		t.Errorf("got %v, want ErrExclusion", err)
	}
}
