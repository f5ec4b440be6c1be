package report

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/locks"
	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/results"
)

// A target is a bound that adaptive.Mutex is meant to keep.
type target struct {
	name   string
	figure figure
	atMost bool
	bound  float64
	format func(float64) string
}

// A figure gives a lock's result, of no rounds if the run lacks it.
type figure func(lock string) results.Figure

// A spread is a figure for each of several cells.
type spread func(lock string) results.Spread

func (f spread) mean(lock string) results.Figure    { return f(lock).Mean }
func (f spread) lowest(lock string) results.Figure  { return f(lock).Min }
func (f spread) highest(lock string) results.Figure { return f(lock).Max }

func ratioSpread(cells []*results.Cell, m results.Metric) spread {
	return func(lock string) results.Spread { return ratios(cells, lock, m) }
}

func valueSpread(cells []*results.Cell, m results.Metric) spread {
	return func(lock string) results.Spread {
		return results.Across(cells, func(c *results.Cell) []float64 { return c.Values(lock, m) })
	}
}

// againstBest compares throughput with each cell's fastest rival. It is absent
// unless all the rivals ran, and for the noise floor.
func againstBest(cells []*results.Cell, rivals ...locks.Kind) spread {
	return func(lock string) results.Spread {
		return results.Across(cells, func(c *results.Cell) []float64 {
			if lock != locks.Adaptive.Name {
				return nil
			}
			var lowest []float64
			for _, rival := range rivals {
				each := c.Ratios(lock, rival.Name, results.Sample.Throughput)
				if each == nil {
					return nil
				}
				if lowest == nil || results.Median(each) < results.Median(lowest) {
					lowest = each
				}
			}
			return lowest
		})
	}
}

// extraBytes is what a lock allocates for each operation beyond the baseline.
func extraBytes(cells []*results.Cell) spread {
	return func(lock string) results.Spread {
		return results.Across(cells, func(c *results.Cell) []float64 {
			extra, base := c.Values(lock, results.Sample.BytesPerOp), c.Values(c.Baseline(), results.Sample.BytesPerOp)
			for i := range extra {
				extra[i] = math.Round(extra[i] - base[i])
			}
			return extra
		})
	}
}

func atLeast(name string, f figure, bound float64) target {
	return target{name, f, false, bound, ratio}
}
func atMost(name string, f figure, bound float64) target { return target{name, f, true, bound, ratio} }

func targets(r *results.Run) []target {
	speed := func(cells []*results.Cell) spread { return ratioSpread(cells, results.Sample.Throughput) }
	grid, hostile, alone := r.Suite(results.Grid), r.Suite(results.Hostile), r.Suite(results.Uncontended)
	waits, pinned := ratioSpread(crowded(grid), results.Sample.Worst), againstBest(grid, locks.Pinned...)
	cancellable := againstBest(r.Suite(results.Context), locks.Channel, locks.Semaphore)

	// The runtime and the start of a pass allocate a little, whatever the lock.
	const noAllocation = 0.001
	list := []target{
		atLeast("uncontended", speed(alone).lowest, 0.97),
		{"uncontended, allocations per op", valueSpread(alone, results.Sample.AllocsPerOp).highest, true, noAllocation, plain},
		atLeast("grid throughput", speed(grid).mean, 1.3),
		atLeast("grid throughput, worst cell", speed(grid).lowest, 0.95),
		atMost("grid CPU per op", ratioSpread(grid, results.Sample.CPUPerOp).mean, 0.9),
		atMost("grid worst wait*", waits.mean, 0.25),
		atMost("grid worst wait*, worst cell", waits.highest, 2),
		atLeast("against the best pinned mode", pinned.mean, 0.95),
		atLeast("against the best pinned mode, worst cell", pinned.lowest, 0.9),
	}
	for _, peer := range locks.Peers {
		list = append(list, atLeast("grid throughput against "+peer.Name, againstBest(grid, peer).mean, 1))
	}
	for _, prefix := range []string{results.OneProc, results.ManyProcs, results.Nested, results.Bystanders} {
		cells := where(hostile, func(c *results.Cell) bool { return strings.HasPrefix(c.Workload, prefix) })
		name := "hostile " + strings.TrimSuffix(prefix, "/")
		list = append(list, atLeast(name, speed(cells).mean, 0.9), atLeast(name+", worst cell", speed(cells).lowest, 0.9))
	}
	kept, perRequest := ratioSpread(hostile, results.Sample.BystanderThroughput), r.Suite(results.PerRequest)
	// 16 B for the lock and 256 B once contended, less sync.Mutex's own 8 B.
	const extraBytesLimit = 16 + 256 - 8
	return append(list,
		atLeast("bystanders keep", kept.mean, 0.85),
		atLeast("bystanders keep, worst cell", kept.lowest, 0.85),
		atLeast("a lock per request, worst cell", speed(perRequest).lowest, 0.7),
		target{"a lock per request, bytes more than sync", extraBytes(perRequest).highest, true, extraBytesLimit, plain},
		atLeast("LockContext against channel or semaphore", cancellable.mean, 2.5),
		atLeast("LockContext, worst cell", cancellable.lowest, 2.5),
		target{"settling, worst cell", valueSpread(r.Suite(results.Phases), results.Sample.Settle).highest, true, 50e6, settling},
	)
}

// row returns t's line for one view, or nil if the view lacks its figure.
func (t target) row(view string) []string {
	f := t.figure(locks.Adaptive.Name)
	if f.Rounds == 0 {
		return nil
	}
	relation, met := ">= ", f.Value >= t.bound
	if t.atMost {
		relation, met = "<= ", f.Value <= t.bound
	}
	verdict, noise := "met", absent
	if !met {
		verdict = "MISSED"
	}
	if floor := t.figure(locks.Sync.Name + results.Again); floor.Rounds > 0 {
		noise = t.format(floor.Value)
	}
	return []string{t.name, view, t.format(f.Value), relation + t.format(t.bound), verdict, noise, f.Source, strconv.Itoa(f.Rounds)}
}

// printTargets prints the targets that the run has figures for, each beside
// the figure that the baseline gets against itself.
func printTargets(w io.Writer, views []view) {
	lists := make([][]target, len(views))
	for i, v := range views {
		lists[i] = targets(v.Run)
	}
	var rows [][]string
	for n := range lists[0] {
		for i, v := range views {
			if row := lists[i][n].row(v.name); row != nil {
				rows = append(rows, row)
			}
		}
	}
	if rows != nil {
		fmt.Fprintln(w, "\n== targets, over the cells that ran")
		printTable(w, []string{"measure", "CPUs", "adaptive", "target", "", "noise", "from", "rounds"}, rows)
	}
}
