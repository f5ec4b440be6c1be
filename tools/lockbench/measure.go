package main

import (
	"context"
	"fmt"
	"runtime/pprof"
	"runtime/trace"
	"slices"

	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/load"
	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/results"
)

// measure returns the cells that have a whole round, also after an error.
//
// Crowds run once all else has: the runtime keeps a record of each goroutine
// for ever, and so many would change how later passes collect garbage.
func measure(ctx context.Context, trials []*trial, rounds int, done func(*trial)) ([]*results.Cell, error) {
	var early, late []*trial
	for _, t := range trials {
		if t.result.Suite == results.Crowd {
			late = append(late, t)
		} else {
			early = append(early, t)
		}
	}
	cells, err := interleave(ctx, early, rounds, done)
	if err != nil {
		return cells, err
	}
	crowds, err := interleave(ctx, late, rounds, done)
	return append(cells, crowds...), err
}

// interleave runs the trials round by round, so that a burst of noise spoils
// one round of several cells and not every round of one.
func interleave(ctx context.Context, trials []*trial, rounds int, done func(*trial)) ([]*results.Cell, error) {
	var cells []*results.Cell
	for round := range rounds {
		for i, t := range trials {
			if err := t.round(ctx, round+i); err != nil {
				return cells, err
			}
			if round == 0 {
				cells = append(cells, t.result)
			}
			done(t)
		}
	}
	return cells, nil
}

// round measures each lock once. The timed passes come after all the others,
// so that no pass of one sort separates a pair of the other.
func (t *trial) round(ctx context.Context, turn int) error {
	samples, err := t.sweep(ctx, turn, false)
	if err != nil {
		return err
	}
	if t.waits {
		timed, err := t.sweep(ctx, turn, true)
		if err != nil {
			return err
		}
		for i, s := range timed {
			s.WaitDistance = s.Distance
			samples[i].Waits = s.Waits
		}
	}
	for i, series := range t.result.Series {
		t.result.Series[i].Rounds = append(series.Rounds, samples[i])
	}
	if shape, ok := t.setup.Workload.(load.Shape); ok {
		t.result.Ceiling = max(t.result.Ceiling, shape.Ceiling(t.running()))
	}
	return nil
}

// sweep runs one pass of each lock, and probes the CPUs' distance around each.
func (t *trial) sweep(ctx context.Context, turn int, timed bool) ([]results.Sample, error) {
	options := load.Options{Time: t.time, Timed: timed, Seed: uint64(turn)}
	samples := make([]results.Sample, len(t.kinds))
	before := load.Distance()
	for _, i := range passOrder(len(t.kinds), turn) {
		kind := t.kinds[i]
		var err error
		pprof.Do(ctx, pprof.Labels("lock", kind.Name, "cell", t.name()), func(ctx context.Context) {
			defer trace.StartRegion(ctx, t.name()+" "+kind.Name).End()
			samples[i], err = t.setup.Measure(ctx, kind, options)
		})
		if err != nil {
			return nil, fmt.Errorf("%s in %s: %w", kind.Name, t.name(), err)
		}
		after := load.Distance()
		samples[i].Distance = results.Probes{before, after}
		before = after
	}
	return samples, nil
}

// passOrder returns the order in which n locks run. The baseline, 0, is in the
// middle, between the first lock and the last, which is the noise floor if
// there is one. The rest take turns at being closest, and every other turn
// runs backwards, so that going first favours none.
func passOrder(n, turn int) []int {
	order := []int{1, 0, n - 1}
	if n < len(order) {
		order = []int{0, 1}[:n]
	}
	rest := n - len(order)
	for k := range rest {
		i := 2 + (k+turn/2)%rest
		if k%2 == 0 {
			order = slices.Insert(order, 0, i)
		} else {
			order = append(order, i)
		}
	}
	if turn%2 == 1 {
		slices.Reverse(order)
	}
	return order
}
