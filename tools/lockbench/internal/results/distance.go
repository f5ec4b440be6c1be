package results

import (
	"math"
	"slices"
)

const (
	// splitCPUs is the only CPU count at which one distance describes a pass.
	// With more, a probe meets one of the many pairs that the pass used.
	splitCPUs = 2
	// minContrast is how many times further far must be than near.
	minContrast = 2
	// A distance needs minReadings, and minShare of them all, so that a few
	// disturbed probes do not make one.
	minReadings = 4
	minShare    = 0.02
)

// Probes are the nanoseconds that a cache line took to cross between two CPUs
// just before a pass and just after it. Zero is no reading.
type Probes [2]int64

// Distances says how far apart the CPUs were during a Run.
type Distances struct {
	// Typical is the median of all readings, and NaN if there are none.
	Typical float64
	// Near and Far are the medians of two distinct groups of readings, and
	// zero unless the Run has two.
	Near, Far float64
}

// Split reports whether the CPUs moved between two distances.
func (d Distances) Split() bool { return d.Far != 0 }

// Distances finds the distances in r's probes. They come from the readings
// themselves, since no fixed threshold suits every processor.
func (r *Run) Distances() Distances {
	var readings []float64
	for _, c := range r.Cells {
		for _, series := range c.Series {
			for _, s := range series.Rounds {
				for _, ns := range slices.Concat(s.Distance[:], s.WaitDistance[:]) {
					if ns > 0 {
						readings = append(readings, float64(ns))
					}
				}
			}
		}
	}
	slices.Sort(readings)
	d := Distances{Typical: Median(readings)}
	cut := bestCut(readings)
	if r.Machine.CPUs != splitCPUs || min(cut, len(readings)-cut) < max(minReadings, int(minShare*float64(len(readings)))) {
		return d
	}
	if near, far := Median(readings[:cut]), Median(readings[cut:]); far >= minContrast*near {
		d.Near, d.Far = near, far
	}
	return d
}

// bestCut divides sorted where the two parts' logarithms vary least within
// each, and returns the length of the first part.
func bestCut(sorted []float64) int {
	var total, below, best float64
	for _, v := range sorted {
		total += math.Log(v)
	}
	cut := 0
	for i := 1; i < len(sorted); i++ {
		below += math.Log(sorted[i-1])
		low, high := float64(i), float64(len(sorted)-i)
		gap := (total-below)/high - below/low
		if between := low * high * gap * gap; between > best {
			best, cut = between, i
		}
	}
	return cut
}

// NearAndFar returns r as measured at each of the two distances of d. A pass
// that began or ended elsewhere reads as unmeasured, so a ratio is left only
// where both of its passes were wholly at that distance.
func (r *Run) NearAndFar(d Distances) (near, far *Run) {
	boundary := int64(math.Sqrt(d.Near * d.Far))
	return r.within(1, boundary), r.within(boundary+1, math.MaxInt64)
}

func (r *Run) within(low, high int64) *Run {
	covers := func(p Probes) bool { return min(p[0], p[1]) >= low && max(p[0], p[1]) <= high }
	part := *r
	part.Cells = make([]*Cell, len(r.Cells))
	for i, whole := range r.Cells {
		c := *whole
		c.Series = make([]Series, len(whole.Series))
		for j, series := range whole.Series {
			rounds := make([]Sample, len(series.Rounds))
			for k, s := range series.Rounds {
				if covers(s.Distance) {
					rounds[k] = s
				}
				rounds[k].Waits = Waits{}
				if covers(s.WaitDistance) {
					rounds[k].Waits = s.Waits
				}
			}
			c.Series[j] = Series{Lock: series.Lock, Rounds: rounds}
		}
		part.Cells[i] = &c
	}
	return &part
}
