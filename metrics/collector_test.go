//go:build !explore

package metrics_test

import (
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/adaptivelock/adaptivelock/adaptive"
	"github.com/adaptivelock/adaptivelock/internal/locktest"
	"github.com/adaptivelock/adaptivelock/internal/meter"
	"github.com/adaptivelock/adaptivelock/metrics"
)

// oddNames need escaping in the text format or in a query.
var oddNames = []string{
	`say "hi"`, "it's", "two\nlines\r\n", `back\slash\n\`, "замок 鎖 قفل 🔒", `"} 1` + "\n# HELP x", " \t\x00\u2028",
	"a|b.*(c", "^[a-z]{2,}+?$", "a,b/c", "$5 a$b $jobs ${job} [[job]]", "{{lock}}",
}

func TestSeriesAreThoseDocumented(t *testing.T) {
	namedRW(fresh("any"))
	want := map[string]string{
		"late_wakeups_total": "counter", "mode_switches_total": "counter", "contended_total": "counter",
		"parks_total": "counter", "aborts_total": "counter", "spin_seconds_total": "counter",
		"blocked_seconds_total": "counter", "read_contended_total": "counter", "read_wait_seconds_total": "counter",
		"wait_seconds": "histogram", "reader_stripes": "gauge",
		"waiters": "gauge", "stall_seconds": "gauge", "mode": "gauge", "window_size": "gauge",
	}
	manual, err := os.ReadFile("../docs/monitoring.md")
	if err != nil {
		t.Fatal(err)
	}
	got := map[string]string{}
	for name, family := range families(t) {
		kind := strings.ToLower(family.GetType().String())
		got[strings.TrimPrefix(name, prefix)] = kind
		if row := "| `" + name + "` | " + kind + " |"; !strings.Contains(string(manual), row) {
			t.Errorf("docs/monitoring.md has no row %s", row)
		}
	}
	if !maps.Equal(got, want) {
		t.Errorf("series are %v, want %v", got, want)
	}
}

func TestLint(t *testing.T) {
	namedRW(fresh("any"))
	problems, err := testutil.CollectAndLint(metrics.NewCollector())
	if err != nil || len(problems) > 0 {
		t.Errorf("promlint: %v, %v", problems, err)
	}
}

func TestRegistration(t *testing.T) {
	// This fails if importing the package has registered a collector.
	if err := prometheus.Register(metrics.NewCollector()); err != nil {
		t.Fatal(err)
	}
	defer prometheus.Unregister(metrics.NewCollector())
	if prometheus.Register(metrics.NewCollector()) == nil {
		t.Error("a second collector was accepted, so the collector is unchecked")
	}
}

func TestNewNameStartsAtZero(t *testing.T) {
	name := fresh("new")
	named(name)
	want := report{
		"mode tatas": 1, "mode cal": 0, "mode window": 0, "window_size": 1, "waiters": 0, "stall_seconds": 0,
		"contended_total": 0, "late_wakeups_total": 0, "parks_total": 0, "aborts_total": 0, "spin_seconds_total": 0,
		"wait_seconds_sum": 0, "wait_seconds_count": 0, "wait_seconds_bucket 1e-06": 0, "wait_seconds_bucket 10": 0,
		"blocked_seconds_total (other)": 0,
	}
	for _, pair := range []string{"tatas cal", "tatas window", "cal tatas", "cal window", "window tatas", "window cal"} {
		want["mode_switches_total "+pair] = 0
	}
	scrape(t)[name].expect(t, want)
}

func TestCountersAgreeWithTheLock(t *testing.T) {
	locktest.Watch(t)
	name := fresh("counted")
	m := named(name)
	contend(m, 5, 2*time.Millisecond)
	abort(m, 3)

	got, stats := scrape(t)[name], m.Stats()
	got.expect(t, report{
		"contended_total": 5, "aborts_total": 3, "waiters": 0, "stall_seconds": 0,
		"wait_seconds_count": 5, "wait_seconds_bucket 0.001": 0, "wait_seconds_bucket +Inf": 5,
		"parks_total":        float64(stats.Parks),
		"late_wakeups_total": float64(stats.LateWakeups),
		"spin_seconds_total": stats.SpinTime.Seconds(),
	})
	if sum := got["wait_seconds_sum"]; sum < 5*0.002 || math.Abs(sum-stats.WaitTime.Seconds()) > 1e-6 {
		t.Errorf("wait_seconds_sum = %v, want %v and at least 10 ms", sum, stats.WaitTime)
	}
}

func TestModesAndSwitches(t *testing.T) {
	name := fresh("switched")
	m := named(name)
	for _, mode := range []adaptive.Mode{adaptive.CAL, adaptive.Window, adaptive.CAL, adaptive.Window, adaptive.TATAS} {
		configure(t, m, adaptive.WithModes(mode))
		want := report{"mode tatas": 0, "mode cal": 0, "mode window": 0}
		want["mode "+mode.String()] = 1
		scrape(t)[name].expect(t, want)
	}
	scrape(t)[name].expect(t, report{
		"mode_switches_total tatas cal": 1, "mode_switches_total cal tatas": 0,
		"mode_switches_total cal window": 2, "mode_switches_total window cal": 1,
		"mode_switches_total window tatas": 1, "mode_switches_total tatas window": 0,
	})
}

func TestSharedName(t *testing.T) {
	locktest.Watch(t)
	name := fresh("shared")
	heavy := named(name, adaptive.WithModes(adaptive.Window), adaptive.WithMaxWindow(4))
	light := named(name, adaptive.WithModes(adaptive.CAL), adaptive.WithMaxWindow(1))
	releaseHeavy, releaseLight := stall(heavy, 2), stall(light, 3)
	scrape(t)[name].expect(t, report{
		"waiters": 5, "mode window": 1, "mode cal": 0, "window_size": float64(heavy.Stats().Window),
	})
	releaseHeavy()
	releaseLight()
	scrape(t)[name].expect(t, report{"waiters": 0, "contended_total": 5})
}

// The scrapes happen while this goroutine holds the lock, so one that waited
// for the lock would hang.
func TestScrapeDuringStall(t *testing.T) {
	locktest.Watch(t)
	name := fresh("stalled")
	start := time.Now()
	release := stall(named(name), 50)
	first := scrape(t)[name]
	const pause = 20 * time.Millisecond
	time.Sleep(pause)
	second := scrape(t)[name]
	second.expect(t, report{"waiters": 50, "contended_total": 0})
	from, to := first["stall_seconds"], second["stall_seconds"]
	if limit := time.Since(start).Seconds(); to-from < pause.Seconds() || to > limit {
		t.Errorf("stall_seconds went from %v to %v, want a rise of %v and at most %v", from, to, pause, limit)
	}
	release()
	scrape(t)[name].expect(t, report{"waiters": 0, "stall_seconds": 0, "contended_total": 50})
}

func TestStallOutlastsItsWaiters(t *testing.T) {
	locktest.Watch(t)
	name := fresh("abandoned")
	m := named(name)
	m.Lock()
	const patience = 10 * time.Millisecond
	last := 0.0
	for i := range 3 {
		if m.TryLockFor(patience) {
			t.Fatal("took a lock that is held")
		}
		time.Sleep(meter.QuietAfter) // long enough for an idle lock to be forgotten
		got := scrape(t)[name]
		got.expect(t, report{"waiters": 0, "aborts_total": float64(i + 1)})
		if got["stall_seconds"] < last+meter.QuietAfter.Seconds() {
			t.Errorf("stall_seconds went from %v to %v, want a rise of %v", last, got["stall_seconds"], meter.QuietAfter)
		}
		last = got["stall_seconds"]
	}
	m.Unlock()
	scrape(t)[name].expect(t, report{"stall_seconds": 0})

	m.Lock()
	defer m.Unlock()
	scrape(t)[name].expect(t, report{"stall_seconds": 0}) // nobody has waited for this hold
}

func TestHoldersAreCharged(t *testing.T) {
	locktest.Watch(t)
	name := fresh("held")
	m := named(name)
	const waiters, hold = 4, 20 * time.Millisecond
	holdUp(m, m, m.Stats, waiters, hold)

	got := scrape(t)[name]
	if blocked, least := got["blocked_seconds_total "+culprit], 0.8*waiters*hold.Seconds(); blocked < least {
		t.Errorf("%s is charged %v s, want at least %v, in %v", culprit, blocked, least, got)
	}
	totals := adaptive.Totals()
	for _, h := range totals[slices.IndexFunc(totals, func(t adaptive.Total) bool { return t.Name == name })].Holders {
		got.expect(t, report{"blocked_seconds_total " + h.Name: h.BlockedSeconds})
	}
}

func TestReaderSeriesNeedAnRWMutex(t *testing.T) {
	name := fresh("plain")
	named(name)
	for key := range scrape(t)[name] {
		if strings.HasPrefix(key, "read") {
			t.Errorf("a Mutex has the series %s", key)
		}
	}
	namedRW(name)
	scrape(t)[name].expect(t, report{"read_contended_total": 0, "read_wait_seconds_total": 0, "reader_stripes": 1})
}

func TestReadersArePartOfTheWaits(t *testing.T) {
	locktest.Watch(t)
	name := fresh("read")
	m := namedRW(name)
	const readers, hold = 3, 2 * time.Millisecond
	holdUp(m, m.RLocker(), m.Stats, readers, hold)
	holdUp(m.RLocker(), m, m.Stats, 1, hold)

	got := scrape(t)[name]
	got.expect(t, report{"read_contended_total": readers, "contended_total": readers + 1})
	read, all := got["read_wait_seconds_total"], got["wait_seconds_sum"]
	if read < readers*hold.Seconds() || all-read < hold.Seconds() {
		t.Errorf("readers waited %v s of %v s, want at least %v for each reader and for the writer", read, all, hold)
	}
}

func TestOddNamesStayText(t *testing.T) {
	locktest.Watch(t)
	for i, odd := range oddNames {
		name := fresh(odd)
		abort(named(name), i+1)
		scrape(t)[name].expect(t, report{"aborts_total": float64(i + 1)})
	}
}
