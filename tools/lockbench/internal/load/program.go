package load

import (
	"context"
	"fmt"

	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/programs"
)

// Repeated runs a program from start to end, as many times as a pass begins it.
type Repeated struct{ Program programs.Program }

func (r Repeated) prepare(_ context.Context, p *pass) (job, error) {
	var wrong error
	loop := func(w *worker) {
		for {
			items, err := r.Program(p.kind.New, p.Goroutines)
			if err != nil {
				wrong = fmt.Errorf("%w: %w", ErrExclusion, err)
				return
			}
			if w.ops += uint64(items); w.stop.Load() {
				return
			}
		}
	}
	return job{whole: true, loop: loop, check: func(uint64) error { return wrong }}, nil
}
