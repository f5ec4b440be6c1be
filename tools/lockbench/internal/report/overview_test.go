//go:build !explore

package report

import (
	"slices"
	"strings"
	"testing"

	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/results"
)

func TestOverviewShowsTheWorstCell(t *testing.T) {
	o := newOverview(&results.Run{Cells: []*results.Cell{
		pair(results.Grid, "empty", 8, "sync", "adaptive", 800),
		pair(results.Grid, "2L-1us", 2, "sync", "adaptive", 50),
		pair(results.Programs, "map", 4, "sync", "adaptive", 200),
		pair(results.RW, "10ns-10ns/w0", 64, "sync-rw", "adaptive-rw", 400),
		pair(results.RW, "2us-2us/w0.1", 2, "sync-rw", "adaptive-rw", 100),
	}})
	want := overview{
		{"adaptive.Mutex against sync.Mutex", 0},
		{"Counting words in a map, 4 goroutines", 2},
		{"Worst of 3: A small write, 1 µs apart, 2 goroutines", 0.5},
		{"adaptive.RWMutex against sync.RWMutex", 0},
		{"Held 10 ns, reads only, 64 goroutines", 4},
		{"Worst of 2: Held 2 µs, 0.1% writes, 2 goroutines", 1},
	}
	if !slices.Equal(o, want) {
		t.Errorf("got %v\nwant %v", o, want)
	}
	var svg strings.Builder
	if err := o.write(&svg); err != nil || !strings.Contains(svg.String(), ">0.50x<") {
		t.Errorf("the plot lacks the loss: %v", err)
	}
}
