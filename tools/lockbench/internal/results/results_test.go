//go:build !explore

package results

import (
	"math"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

func series(lock string, ops ...uint64) Series {
	s := Series{Lock: lock}
	for _, n := range ops {
		s.Rounds = append(s.Rounds, Sample{Ops: n, ElapsedNs: 1e9})
	}
	return s
}

func TestRatioPairsRounds(t *testing.T) {
	// The ratio of the medians would be 1.5. The last round has no baseline.
	c := &Cell{Series: []Series{series("base", 10, 20, 100, 0), series("lock", 30, 10, 200, 30)}}
	if got := c.Ratio("lock", Sample.Throughput); got != 2 {
		t.Errorf("ratio is %v, want 2", got)
	}
	if a, b := c.Ratio("absent", Sample.Throughput), c.Ratio("lock", Sample.Worst); !math.IsNaN(a) || !math.IsNaN(b) {
		t.Errorf("unmeasured ratios are %v and %v, want NaN", a, b)
	}
}

func TestMedian(t *testing.T) {
	if got := Median([]float64{9, math.NaN(), 1, 4, 2}); got != 3 {
		t.Errorf("median is %v, want 3", got)
	}
}

func TestAcross(t *testing.T) {
	rounds := map[string][]float64{"a": {7, 8, 9}, "b": {math.NaN()}, "c": {0.5, math.NaN()}}
	cells := []*Cell{{Workload: "b"}, {Workload: "a"}, {Workload: "c"}}
	s := Across(cells, func(c *Cell) []float64 { return rounds[c.Workload] })
	s.Mean.Value = math.Round(1e9*s.Mean.Value) / 1e9
	if s != (Spread{Mean: Figure{2, 4, "mean of 2"}, Min: Figure{0.5, 1, "c/g0"}, Max: Figure{8, 3, "a/g0"}}) {
		t.Errorf("got %+v", s)
	}
}

func TestParseFollowsAByteOrderMark(t *testing.T) {
	for name, e := range map[string]encoding.Encoding{
		"UTF-8":    unicode.UTF8BOM,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	} {
		data, err := e.NewEncoder().Bytes([]byte(`{"version":1,"command":"-hold 2µs"}` + "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		if r, err := Parse(data); err != nil || r.Command != "-hold 2µs" {
			t.Errorf("%s: got %+v, %v", name, r, err)
		}
	}
}

func TestParseRejects(t *testing.T) {
	for text, want := range map[string]string{
		`BenchmarkLock 1`:               "not lockbench results",
		"{\x00}\x00":                    "save them as UTF-8",
		"\"2\xb5s\"":                    "save them as UTF-8",
		`{}`:                            `no "version" field`,
		`{"version":2,"cells":"other"}`: "format version 2",
		`{"version":1,"cells":"other"}`: "damaged",
		`{"version":1,"cells":[null]}`:  "cell 1",
		`{"version":1,"cells":[{"suite":"grid","goroutines":1,"series":[{"rounds":[{}]},{}]}]}`: "cell 1",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
