//go:build !explore

package results

import (
	"math"
	"slices"
	"testing"
)

// probed returns a run with one pass for each reading.
func probed(cpus int, readings ...int64) *Run {
	var s Series
	for _, ns := range readings {
		s.Rounds = append(s.Rounds, Sample{Distance: Probes{ns, ns}})
	}
	return &Run{Machine: Machine{CPUs: cpus}, Cells: []*Cell{{Series: []Series{s}}}}
}

func TestDistances(t *testing.T) {
	steady := slices.Repeat([]int64{55, 60, 70}, 40)
	for name, c := range map[string]struct {
		run  *Run
		want Distances
	}{
		"two distances":     {probed(2, 58, 240, 60, 0, 62, 230, 250, 60), Distances{62, 60, 240}},
		"seldom far":        {probed(2, slices.Concat(steady, []int64{230, 240, 250})...), Distances{60, 60, 240}},
		"one distance":      {probed(2, steady...), Distances{Typical: 60}},
		"a disturbed probe": {probed(2, slices.Concat(steady, []int64{9000})...), Distances{Typical: 60}},
		"many CPUs":         {probed(16, 60, 60, 60, 240, 240), Distances{Typical: 60}},
	} {
		if got := c.run.Distances(); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
	if got := probed(1, 0, 0).Distances(); got.Split() || !math.IsNaN(got.Typical) {
		t.Errorf("one CPU: got %+v, want no distance", got)
	}
}

func TestNearAndFarDropPairsThatStraddleAMove(t *testing.T) {
	near, far, moving, unread := Probes{60, 65}, Probes{240, 230}, Probes{60, 240}, Probes{60, 0}
	base, lock := series("base", 4, 4, 4, 4, 4), series("lock", 2, 8, 16, 32, 64)
	for i, pair := range [][2]Probes{{near, near}, {far, far}, {near, moving}, {near, far}, {unread, near}} {
		base.Rounds[i].Distance, lock.Rounds[i].Distance = pair[0], pair[1]
		base.Rounds[i].Waits = Waits{WorstNs: 100, WaitDistance: far}
		lock.Rounds[i].Waits = Waits{WorstNs: 50, WaitDistance: far}
	}
	whole := &Run{Cells: []*Cell{{Series: []Series{base, lock}}}}
	nearRun, farRun := whole.NearAndFar(Distances{Near: 60, Far: 240})
	for name, c := range map[string]struct {
		run    *Run
		speeds []float64
		waits  int
	}{
		"near": {nearRun, []float64{0.5}, 0},
		"far":  {farRun, []float64{2}, 5},
		"all":  {whole, []float64{0.5, 2, 4, 8, 16}, 5},
	} {
		cell := c.run.Cells[0]
		speeds, waits := cell.Ratios("lock", "base", Sample.Throughput), cell.Ratios("lock", "base", Sample.Worst)
		if !slices.Equal(speeds, c.speeds) || len(waits) != c.waits {
			t.Errorf("%s: throughput ratios %v and %d of waits, want %v and %d", name, speeds, len(waits), c.speeds, c.waits)
		}
	}
}
