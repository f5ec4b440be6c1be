package load

import (
	"context"
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/results"
)

// crowdRest outlasts any bounded spin, so that the last of a crowd is asleep.
const crowdRest = 15 * time.Millisecond

// A Crowd gathers the cell's goroutines behind one holder. The pass is their
// drain, however long it takes: each takes the lock once and ends.
type Crowd struct{}

func (Crowd) prepare(_ context.Context, p *pass) (job, error) {
	// The first collection frees old stacks. Another would shrink the waiters'
	// stacks, and change the size that later ones start with.
	runtime.GC()
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	before := stackBytes()

	lock, data := p.kind.Isolated(), new(shared)
	count := &data.lines[0].n
	var arrived, left sync.WaitGroup
	lock.Lock()
	arrived.Add(p.Goroutines)
	for range p.Goroutines {
		left.Go(func() {
			arrived.Done()
			lock.Lock()
			*count++
			lock.Unlock()
		})
	}
	arrived.Wait()
	time.Sleep(crowdRest)
	stacks := max(stackBytes(), before) - before

	return job{
		whole: true,
		loop: func(w *worker) {
			*count = 0 // loses the count of any waiter that got past the holder
			lock.Unlock()
			left.Wait()
			w.ops = uint64(p.Goroutines)
		},
		check:  data.check,
		finish: func(s *results.Sample) { s.StackBytes = stacks },
	}, nil
}

func stackBytes() uint64 {
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return m.StackInuse
}
