package report

import (
	"cmp"
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/locks"
	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/results"
)

// featured are the cells that the overview always shows, win or lose.
var featured = []string{
	"map/g4", "queue/g4", "logger/g64", "fan-in/g64", "blocking/g64",
	"20ns2L-100ns/g8", "u3.7us-u3.7us/g64", "u366us-u3.7us/g8",
	"10ns-10ns/w0/g64", "50ns-200ns/w1/g64", "50ns-200ns/w10/g2", "2us-2us/w50/g64",
}

// plainWords describes the workloads of the overview's suites. A uniform draw
// is given by its mean.
var plainWords = map[string]string{
	"map":      "Counting words in a map",
	"queue":    "A queue under sync.Cond",
	"logger":   "A buffered logger",
	"fan-in":   "Gathering results under a new lock",
	"blocking": "A cache whose misses block",

	"empty":         "Nothing but locking",
	"20ns2L-100ns":  "A 20 ns update, 100 ns apart",
	"300ns-300ns":   "Held 300 ns, 300 ns apart",
	"2L-1us":        "A small write, 1 µs apart",
	"40L-4us":       "A 2.5 KB write, 4 µs apart",
	"u3.7us-u3.7us": "Held 2 µs, 2 µs apart",
	"u20us-u20us":   "Held 10 µs, 10 µs apart",
	"u3.7us-u366us": "Held 2 µs, 180 µs apart",
	"u366us-u3.7us": "Held 180 µs, 2 µs apart",
	"u366us-u366us": "Held 180 µs, 180 µs apart",

	"10ns-10ns":  "Held 10 ns",
	"50ns-200ns": "Held 50 ns",
	"2us-2us":    "Held 2 µs",
}

func describe(c *results.Cell) string {
	work, writes, isRW := strings.Cut(c.Workload, "/w")
	text := cmp.Or(plainWords[work], work)
	if writes == "0" {
		text += ", reads only"
	} else if isRW {
		text += ", " + writes + "% writes"
	}
	return fmt.Sprintf("%s, %d goroutines", text, c.Goroutines)
}

// An overviewRow is a load's throughput ratio, or with none a heading.
type overviewRow struct {
	label string
	ratio float64
}

type overview []overviewRow

func newOverview(r *results.Run) overview {
	return slices.Concat(
		overviewOf("adaptive.Mutex against sync.Mutex", locks.Adaptive.Name, slices.Concat(r.Suite(results.Programs), r.Suite(results.Grid))),
		overviewOf("adaptive.RWMutex against sync.RWMutex", locks.AdaptiveRW.Name, rwGrid(r.Suite(results.RW))))
}

// overviewOf returns a heading and the featured cells, best first. The worst
// of all the cells comes last, so that the choice hides no loss.
func overviewOf(heading, lock string, cells []*results.Cell) overview {
	gain := func(c *results.Cell) float64 { return c.Ratio(lock, results.Sample.Throughput) }
	cells = where(cells, func(c *results.Cell) bool { return gain(c) > 0 && !math.IsInf(gain(c), 0) })
	if len(cells) == 0 {
		return nil
	}
	slices.SortStableFunc(cells, func(a, b *results.Cell) int { return cmp.Compare(gain(b), gain(a)) })
	rows := overview{{label: heading}}
	for i, c := range cells {
		if i == len(cells)-1 {
			rows = append(rows, overviewRow{fmt.Sprintf("Worst of %d: %s", len(cells), describe(c)), gain(c)})
		} else if slices.Contains(featured, c.Name()) {
			rows = append(rows, overviewRow{describe(c), gain(c)})
		}
	}
	return rows
}

const (
	overviewRowHeight vg.Length = 22
	overviewLabels    vg.Length = 380 // the width left of the axes
	overviewFont      vg.Length = 12
)

func (o overview) write(w io.Writer) error {
	p := newPlot("", "", "")
	p.X.Tick.Label.Font.Size = overviewFont
	p.Add(o)
	p.HideY()
	p.Y.Min, p.Y.Max = 0, float64(len(o))
	low, high := 1.0, 1.0
	for _, row := range o {
		if row.ratio > 0 {
			low, high = min(low, row.ratio), max(high, row.ratio)
		}
	}
	room := math.Pow(max(high/low, 2), 0.2) // for the figures beside the bars
	p.X.Min, p.X.Max = low/room, high*room
	p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, plot.TickerFunc(doublingTicks)

	const frame = 60
	return drawSVG(w, frame+overviewRowHeight*vg.Length(len(o)), func(c draw.Canvas) {
		p.Draw(draw.Crop(c, overviewLabels, -2*margin, overviewRowHeight+margin, -margin))
	})
}

// doublingTicks marks the powers of two, which a narrow axis has room for.
func doublingTicks(low, high float64) []plot.Tick {
	var ticks []plot.Tick
	for v := math.Exp2(math.Ceil(math.Log2(low))); v <= high; v *= 2 {
		ticks = append(ticks, plot.Tick{Value: v, Label: fmt.Sprintf("%.3gx", v)})
	}
	return ticks
}

// Plot draws the bars from 1x, and their labels to the left of c and below it.
func (o overview) Plot(c draw.Canvas, p *plot.Plot) {
	const gap, halfBar = 5, overviewRowHeight / 3
	toX, toY := p.Transforms(&c)
	text := func(s string, x, y vg.Length, align draw.XAlignment, size vg.Length) {
		style := p.X.Label.TextStyle
		style.XAlign, style.YAlign, style.Font.Size = align, draw.YCenter, size
		c.FillText(style, vg.Point{X: x, Y: y}, s)
	}
	band := func(fill color.Color, from, to, y, half vg.Length) {
		c.FillPolygon(fill, []vg.Point{{X: from, Y: y - half}, {X: to, Y: y - half}, {X: to, Y: y + half}, {X: from, Y: y + half}})
	}
	text("Throughput, as a multiple of sync's", c.Center().X, 1.5*margin, draw.XCenter, overviewFont)
	parity := toX(1)
	for i, row := range o {
		y := toY(float64(len(o)-i) - 0.5)
		if row.ratio == 0 {
			text(row.label, margin, y, draw.XLeft, overviewFont+3)
			continue
		}
		if i%2 == 1 { // Stripes lead the eye from a label to its bar.
			band(color.Gray{Y: 243}, 2*margin, c.Max.X, y, overviewRowHeight/2)
		}
		text(row.label, 3*margin, y, draw.XLeft, overviewFont)
		x, fill := toX(row.ratio), palette[0]
		if row.ratio >= 1 {
			text(ratio(row.ratio), x+gap, y, draw.XLeft, overviewFont)
		} else {
			text(ratio(row.ratio), x-gap, y, draw.XRight, overviewFont)
			fill = palette[1]
		}
		band(fill, parity, x, y, halfBar)
	}
	c.StrokeLine2(draw.LineStyle{Color: color.Black, Width: 1}, parity, c.Min.Y, parity, c.Max.Y)
}
