package main

import (
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/units"
)

const (
	uid     = "adaptive-mutex"
	runbook = "https://github.com/adaptivelock/adaptivelock/blob/main/docs/runbook.md"

	// Legends.
	byLock   = "{{lock}}"
	byHolder = "{{holder}} on {{lock}}"
)

// layout says what the dashboard shows, from top to bottom.
//
//nolint:staticcheck // The SDK prefers schema v2, which older Grafana releases cannot load.
func layout() *dashboard.DashboardBuilder {
	costliest := top(rate("wait_seconds_sum", everyLock, "lock"))
	longestStall := top(gauge("max", "stall_seconds", everyLock))
	holders := top(blockedRate() + " > 0")
	readerWaits := selectedRate("read_wait_seconds_total")

	return dashboard.NewDashboardBuilder("Adaptive mutexes").
		Uid(uid).
		Description("Which lock is hurting, since when, who holds it, and how it is waiting.").
		Tags([]string{"go", "locks"}).
		Time("now-15m", "now").
		Refresh("10s").
		Tooltip(dashboard.DashboardCursorSyncCrosshair).
		Link(link{dashboard.NewDashboardLinkBuilder("Runbook").Url(runbook).TargetBlank(true)}).
		WithVariable(sourceVariable()).
		WithVariable(labelVariable("job", "Job", "")).
		WithVariable(labelVariable("instance", "Instance", `{job=~"$job"}`)).
		WithVariable(labelVariable("lock", "Lock", "{"+selectable+"}")).
		WithRow(dashboard.NewRowBuilder("Overview of all locks")).
		WithPanel(ranking("Costliest locks now", secondsPerSecond, costliest, byLock, 1,
			"The ten locks with most seconds waited per second, which is the mean number of goroutines waiting. "+
				"Above 1 the lock is a bottleneck. Click a bar to select that lock below.")).
		WithPanel(graph("Waiting time", secondsPerSecond,
			"Seconds waited per second on the costliest locks: look for when a line rose. "+
				"A wait counts when it gets the lock, so a stuck lock shows under Stalls instead.",
			query(costliest, byLock)).Span(wide)).
		WithPanel(ranking("Stalls now", units.Seconds, longestStall, byLock, 5,
			"How long each lock's waiters have waited with none served. Near 0 is healthy; "+
				"seconds mean a holder that is blocked or never unlocks. Click a bar to select that lock below.")).
		WithPanel(graph("Stalls", units.Seconds,
			"The longest stalls over time. A steady ramp is a stuck lock, and its foot is when it stuck. "+
				"A sawtooth is a series of long holds.",
			query(longestStall, byLock)).Span(wide)).
		WithRow(dashboard.NewRowBuilder("Selected locks")).
		WithPanel(ranking("Holders now", secondsPerSecond, holders, byHolder, 1,
			"The ten functions that keep most goroutines waiting: seconds waited per second, charged to the function that released the lock. "+
				"(other) is mostly holds too short to look up, and time for which the lock stood free.").
			NoValue("No waiting").Id(18)).
		WithPanel(graph("Holders", secondsPerSecond,
			"Seconds waited per second, by holder: look for the function whose line rose with the waiting time. "+
				"A holder is named when it unlocks, so one that never does shows under Stalls instead.",
			query(holders, byHolder)).
			NoValue("No waiting").Span(wide).Id(19)).
		WithPanel(graph("Reader and writer waits", secondsPerSecond,
			"Seconds waited per second on each side of an RWMutex. Readers wait for writers, and behind a waiting writer, "+
				"so one slow reader can raise both lines.",
			query(readerWaits, "{{lock}} readers"),
			// The two counters are read a moment apart, so the difference can dip below 0.
			query("clamp_min("+selectedRate("wait_seconds_sum")+" - "+readerWaits+", 0)", "{{lock}} writers")).
			NoValue("No RWMutex selected").Span(half).Id(20)).
		WithPanel(graph("Reader stripes", units.Short,
			"The places in which an RWMutex counts its readers. Above 1 it is striped: readers scale, and each write costs more. "+
				"It returns to 1 when writes are frequent.",
			query(gauge("max", "reader_stripes", selected), byLock)).
			NoValue("No RWMutex selected").Span(half).Id(21)).
		WithPanel(modeTimeline("Mode",
			"How each lock waits: tatas when quiet or lightly contended, cal with many running waiters or short deadlines, "+
				"window with long holds or more goroutines than CPUs. The heaviest among the selected instances, at each scrape.")).
		WithPanel(graph("Mode switches", units.CountsPerSecond,
			"Changes of mode per second. A lock that goes quiet returns to its lightest mode, so bursts cause a few. "+
				"Two opposite lines that stay above 15 are flapping.",
			query(rate("mode_switches_total", selected, "lock, from, to")+" > 0", "{{lock}}: {{from}} → {{to}}")).
			NoValue("No switches")).
		WithPanel(graph("Late wake-ups", units.CountsPerSecond,
			"Waiters per second that slept and then got the lock without spinning, hand-offs included. "+
				"The lock may have stood idle while they woke.",
			query(selectedRate("late_wakeups_total"), byLock))).
		WithPanel(graph("Late wake-up share", units.PercentUnit,
			"Late wake-ups as a share of contended acquisitions. It should be low while much CPU goes to spinning, "+
				"and is near 100% in a lock that has chosen not to spin. Gaps are times with no contention.",
			query(selectedRate("late_wakeups_total")+" / ("+selectedRate("contended_total")+" > 0)", byLock)).
			AxisSoftMax(1)).
		WithPanel(graph("Wait quantiles", units.Seconds,
			"How long contended acquisitions waited, estimated from buckets that end at 10 s. "+
				"A p99 far above the median means occasional long holds or waiters that lack a CPU.",
			query(quantile(0.5), "{{lock}} p50"),
			query(quantile(0.9), "{{lock}} p90"),
			query(quantile(0.99), "{{lock}} p99")).Span(half)).
		WithPanel(heatMap("Wait heat map", rate("wait_seconds_bucket", selected, "le"),
			"Contended acquisitions per second by length of wait, over all selected locks. "+
				"Two bands usually are waiters that won by spinning and waiters that slept.")).
		WithPanel(graph("Waiters", units.Short,
			"Goroutines waiting at each scrape, spinning or asleep. Steady growth means that they arrive faster than the lock serves them.",
			query(gauge("sum", "waiters", selected), byLock))).
		WithPanel(graph("Window size", units.Short,
			"The spinning window: in window mode, the holder and the waiters that may spin. It doubles on a late wake-up and shrinks slowly. "+
				"A line flat at the cap means that the lock would use more spinners.",
			query(gauge("max", "window_size", selected), byLock))).
		WithPanel(graph("CPU spent spinning", "suffix: cores",
			"Seconds of spinning per second. Spinning pays when it saves sleeps; "+
				"if both are high it is wasted, and WithSpinLimit or WithMaxWindow cuts it.",
			query(selectedRate("spin_seconds_total"), byLock))).
		WithPanel(graph("Sleeps", units.CountsPerSecond,
			"Times per second that a waiter went to sleep. One wait may sleep more than once. "+
				"Sleeps are expected with long holds or more goroutines than CPUs.",
			query(selectedRate("parks_total"), byLock)).Span(half)).
		WithPanel(graph("Aborts", units.CountsPerSecond,
			"Waits per second that were given up at a timeout or by a context. A rise means that waits have outgrown the callers' deadlines.",
			query(selectedRate("aborts_total"), byLock)).Span(half))
}
