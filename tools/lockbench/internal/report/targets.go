package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/locks"
	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/results"
)

// A target is a figure of one lock, and the bound that it is meant to keep.
type target struct {
	name   string
	figure figure
	atMost bool
	bound  float64 // NaN if the figure is only for information
	format func(float64) string

	lock, baseline string
}

func atLeast(name string, f figure, bound float64) target {
	return target{name: name, figure: f, bound: bound, format: ratio}
}

func atMost(name string, f figure, bound float64) target {
	return target{name: name, figure: f, atMost: true, bound: bound, format: ratio}
}

func note(name string, f figure) target { return atLeast(name, f, math.NaN()) }

// as prints t's figures with format, when they are not ratios.
func (t target) as(format func(float64) string) target {
	t.format = format
	return t
}

// of says which lock the targets are for.
func of(lock, baseline locks.Kind, targets ...target) []target {
	for i := range targets {
		targets[i].lock, targets[i].baseline = lock.Name, baseline.Name
	}
	return targets
}

func speed(cells []*results.Cell) spread { return ratioSpread(cells, results.Sample.Throughput) }

func withPrefix(cells []*results.Cell, prefix string) []*results.Cell {
	return where(cells, func(c *results.Cell) bool { return strings.HasPrefix(c.Workload, prefix) })
}

// targets returns the same list for every run, whatever figures it has.
func targets(r *results.Run) []target {
	late := valueSpread(r.Suite(results.Window), results.Sample.LateShare)
	cancellable := speed(r.Suite(results.Context))
	return slices.Concat(
		of(locks.Adaptive, locks.Sync, slices.Concat(gridTargets(r), lifetimeTargets(r), hostileTargets(r), notes(r))...),
		of(locks.Adaptive, locks.Channel,
			atLeast("LockContext against a channel", cancellable.mean, 3),
			note("LockContext, worst cell", cancellable.lowest)),
		of(locks.PatientWindow, locks.Sync, atMost("Window's late wake-ups per op, worst cell", late.highest, 0.15).as(plain)),
		of(locks.AdaptiveRW, locks.SyncRW, rwTargets(r.Suite(results.RW))...))
}

func gridTargets(r *results.Run) []target {
	grid, alone := r.Suite(results.Grid), r.Suite(results.Uncontended)
	working := where(grid, func(c *results.Cell) bool { return c.Workload != "empty" })
	waits := ratioSpread(crowded(grid), results.Sample.Worst)
	// The runtime and the start of a pass allocate a little, whatever the lock.
	const noAllocation = 0.001
	return []target{
		atLeast("uncontended", speed(alone).lowest, 0.97),
		atMost("uncontended, allocations per op", valueSpread(alone, results.Sample.AllocsPerOp).highest, noAllocation).as(plain),
		atLeast("grid throughput, worst cell", speed(grid).lowest, 0.95),
		atLeast("grid throughput", speed(grid).mean, 1.3),
		note("grid throughput without the empty section", speed(working).mean),
		atLeast("grid throughput against ants", againstBest(grid, locks.Ants).mean, 1.05),
		atMost("grid CPU per op", ratioSpread(grid, results.Sample.CPUPerOp).mean, 0.85),
		atMost("grid worst wait*", waits.mean, 0.3),
		atMost("grid worst wait*, worst cell", waits.highest, 1),
	}
}

func lifetimeTargets(r *results.Run) []target {
	perRequest, crowd := r.Suite(results.PerRequest), r.Suite(results.Crowd)
	// 16 B for the lock and 256 B once contended, less sync.Mutex's own 8 B.
	const extraBytesLimit = 16 + 256 - 8
	return []target{
		atLeast("short-lived locks, worst cell", speed(r.Suite(results.ShortLived)).lowest, 0.7),
		atLeast("a lock per request, worst cell", speed(perRequest).lowest, 0.7),
		atMost("a lock per request, bytes more than sync", extraBytes(perRequest).highest, extraBytesLimit).as(plain),
		atLeast("a crowd drains, worst cell", speed(crowd).lowest, 0.8),
		note("a crowd's stacks, worst cell", ratioSpread(crowd, results.Sample.StackPerOp).highest),
	}
}

func hostileTargets(r *results.Run) []target {
	var list []target
	add := func(name string, s spread, bound float64) {
		list = append(list, atLeast(name, s.mean, bound), atLeast(name+", worst cell", s.lowest, bound))
	}
	hostile := r.Suite(results.Hostile)
	for _, prefix := range []string{results.OneProc, results.ManyProcs, results.Nested, results.Bystanders} {
		add("hostile "+strings.TrimSuffix(prefix, "/"), speed(withPrefix(hostile, prefix)), 0.9)
	}
	add("bystanders keep", ratioSpread(hostile, results.Sample.BystanderThroughput), 0.85)
	add("locked to threads", speed(r.Suite(results.Threads)), 0.9)
	return list
}

func notes(r *results.Run) []target {
	programs, pinned := speed(r.Suite(results.Programs)), againstBest(r.Suite(results.Grid), locks.Pinned...)
	return []target{
		note("programs", programs.mean),
		note("programs, worst cell", programs.lowest),
		note("the example, worst cell", speed(r.Suite(results.Example)).lowest),
		note("sleepers' slow Unlocks, worst cell", valueSpread(r.Suite(results.Sleepers), results.Sample.SlowUnlockShare).highest).as(percent),
		note("against the best pinned mode", pinned.mean),
		note("against the best pinned mode, worst cell", pinned.lowest),
		note("settling, worst cell", valueSpread(r.Suite(results.Phases), results.Sample.Settle).highest).as(settling),
	}
}

func rwTargets(cells []*results.Cell) []target {
	grid := rwGrid(cells)
	shortReads := where(grid, func(c *results.Cell) bool { return c.Workload == "10ns-10ns/w0" })
	waits := ratioSpread(crowded(grid), results.Sample.Worst)
	return []target{
		atLeast("rw throughput", speed(grid).mean, 1.4),
		atLeast("rw throughput, worst cell", speed(grid).lowest, 0.9),
		atLeast("rw short reads, worst cell", speed(shortReads).lowest, 2.5),
		atLeast("rw uncontended RLock", speed(withPrefix(cells, results.UncontendedRead)).lowest, 0.85),
		atLeast("rw uncontended Lock", speed(withPrefix(cells, results.UncontendedWrite)).lowest, 1),
		atMost("rw writer's worst wait*", waits.mean, 1),
		atMost("rw writer's worst wait*, worst cell", waits.highest, 1),
	}
}

// rwGrid leaves out the uncontended cells of the rw suite.
func rwGrid(cells []*results.Cell) []*results.Cell {
	return where(cells, func(c *results.Cell) bool { return c.Goroutines > 1 })
}

// judge returns t's bound as text, and whether value keeps it.
func (t target) judge(value float64) (bound, verdict string) {
	if math.IsNaN(t.bound) {
		return "", ""
	}
	relation, met := ">= ", value >= t.bound
	if t.atMost {
		relation, met = "<= ", value <= t.bound
	}
	if !met {
		return relation + t.format(t.bound), "MISSED"
	}
	return relation + t.format(t.bound), "met"
}

// row returns t's line for one view, or nil if the view lacks its figure.
func (t target) row(view string) []string {
	f := t.figure(t.lock)
	if f.Rounds == 0 {
		return nil
	}
	noise := absent
	if floor := t.figure(t.baseline + results.Again); floor.Rounds > 0 {
		noise = t.format(floor.Value)
	}
	bound, verdict := t.judge(f.Value)
	return []string{t.name, view, t.format(f.Value), bound, verdict, noise, f.Source, strconv.Itoa(f.Rounds)}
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
