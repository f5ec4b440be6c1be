//go:build !explore

package metrics_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/adaptivelock/adaptivelock/adaptive"
	"github.com/adaptivelock/adaptivelock/internal/locktest"
	"github.com/adaptivelock/adaptivelock/metrics"
)

const prefix = "adaptive_mutex_"

var nameCount atomic.Int32

// fresh returns a name that no lock has had: totals last as long as the
// process, and so across -count.
func fresh(name string) string {
	return fmt.Sprintf("%s-%d", name, nameCount.Add(1))
}

func named(name string, opts ...adaptive.Option) *adaptive.Mutex {
	return adaptive.New(append(opts, adaptive.WithName(name))...)
}

func namedRW(name string) *adaptive.RWMutex {
	return adaptive.NewRW(adaptive.WithName(name))
}

func configure(t *testing.T, m *adaptive.Mutex, opt adaptive.Option) {
	t.Helper()
	if err := m.Configure(opt); err != nil {
		t.Error(err)
	}
}

// stall takes the idle lock m and returns once n goroutines wait for it.
// release lets them all through, which makes n contended acquisitions.
func stall(m *adaptive.Mutex, n int) (release func()) {
	m.Lock()
	waiters := queueUp(m, m.Stats, n)
	return func() {
		m.Unlock()
		waiters.Wait()
	}
}

// contend makes n contended acquisitions of m, each waiting at least d.
func contend(m *adaptive.Mutex, n int, d time.Duration) {
	release := stall(m, n)
	time.Sleep(d)
	release()
}

// holdUp takes held, and keeps n goroutines waiting for wanted, a side of the
// same idle lock, for at least d. It is the holder that they are charged to.
func holdUp(held, wanted sync.Locker, stats func() adaptive.Stats, n int, d time.Duration) {
	held.Lock()
	waiters := queueUp(wanted, stats, n)
	time.Sleep(d)
	held.Unlock()
	waiters.Wait()
}

// culprit is holdUp's name as a holder.
const culprit = "metrics_test.holdUp"

// queueUp starts n goroutines that pass through l, and returns once all sleep
// behind its holder.
func queueUp(l sync.Locker, stats func() adaptive.Stats, n int) *sync.WaitGroup {
	parks, waiters := stats().Parks, new(sync.WaitGroup)
	for range n {
		waiters.Go(func() {
			l.Lock()
			l.Unlock()
		})
	}
	locktest.Await(func() bool {
		s := stats()
		return s.Waiters == n && s.Parks >= parks+uint64(n)
	})
	return waiters
}

// abort has exactly n waits for the idle lock m given up.
func abort(m *adaptive.Mutex, n int) {
	m.Lock()
	defer m.Unlock()
	ctx, cancel := context.WithCancel(context.Background())
	var waiters sync.WaitGroup
	for range n {
		waiters.Go(func() { _ = m.LockContext(ctx) }) // m is held throughout
	}
	locktest.Await(func() bool { return m.Stats().Waiters == n })
	cancel()
	waiters.Wait()
}

// newHandler serves a pedantic registry, which fails a scrape whose series
// are repeated or differ from the descriptors.
func newHandler() http.Handler {
	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(metrics.NewCollector())
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

var pedantic = newHandler()

func get(t testing.TB, h http.Handler) *httptest.ResponseRecorder {
	t.Helper()
	page := httptest.NewRecorder()
	h.ServeHTTP(page, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	if page.Code != http.StatusOK {
		t.Fatalf("scrape: status %d: %s", page.Code, page.Body)
	}
	return page
}

// families scrapes and parses the text format.
func families(t *testing.T) map[string]*dto.MetricFamily {
	t.Helper()
	parser := expfmt.NewTextParser(model.UTF8Validation)
	parsed, err := parser.TextToMetricFamilies(get(t, pedantic).Body)
	if err != nil {
		t.Fatal(err)
	}
	return parsed
}

// A report holds the samples of one name. A key is the series without its
// prefix, and then its other labels' values: "mode_switches_total cal window".
type report map[string]float64

// scrape returns the report of every name.
func scrape(t *testing.T) map[string]report {
	t.Helper()
	reports := map[string]report{}
	for _, family := range families(t) {
		samples, err := expfmt.ExtractSamples(&expfmt.DecodeOptions{}, family)
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range samples {
			key := strings.TrimPrefix(string(s.Metric[model.MetricNameLabel]), prefix)
			for _, label := range []model.LabelName{"mode", "from", "to", "le", "holder"} {
				if value, ok := s.Metric[label]; ok {
					key += " " + string(value)
				}
			}
			name := string(s.Metric["lock"])
			if reports[name] == nil {
				reports[name] = report{}
			}
			reports[name][key] = float64(s.Value)
		}
	}
	return reports
}

func (r report) expect(t *testing.T, want report) {
	t.Helper()
	for key, value := range want {
		if got, ok := r[key]; !ok || got != value {
			t.Errorf("%s = %v (present: %t), want %v", key, got, ok, value)
		}
	}
}
