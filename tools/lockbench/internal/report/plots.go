package report

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/results"
)

// A File is an output that is made when it is written.
type File struct {
	Name  string
	Write func(io.Writer) error
}

// Plots returns the SVG plots that r has figures for.
func Plots(r *results.Run) []File {
	var files []File
	for _, suite := range r.Suites() {
		cells := r.Suite(suite)
		switch suite {
		case results.Patience:
			files = append(files, File{"patience.svg", func(w io.Writer) error { return plotPatience(w, cells) }})
			continue
		case results.Nodes:
			files = append(files, File{"nodes.svg", func(w io.Writer) error { return plotNodes(w, cells) }})
			continue
		}
		waitCells := cells
		if len(crowded(cells)) > 0 {
			waitCells = crowded(cells)
		}
		for _, p := range []ratioPlot{
			{"throughput", "Throughput", "higher", results.Sample.Throughput, cells},
			{"cpu", "CPU per operation", "lower", results.Sample.CPUPerOp, cells},
			{"wait", "Worst wait", "lower", results.Sample.Worst, waitCells},
		} {
			if names := lockNames(cells); len(names) > 1 && ratios(p.cells, names[1], p.metric).Mean.Rounds > 0 {
				files = append(files, File{suite + "-" + p.file + ".svg", p.write})
			}
		}
	}
	if o := newOverview(r); len(o) > 0 {
		files = append(files, File{"overview.svg", o.write})
	}
	return files
}

var (
	grey = color.Gray{Y: 150}
	// palette is Okabe and Ito's, which colour-blind readers can tell apart.
	palette = []color.RGBA{
		{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
		{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255},
	}
	shapes = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.PlusGlyph{}}
)

// glyph returns the mark of the i-th series.
func glyph(i int) draw.GlyphStyle {
	return draw.GlyphStyle{Color: palette[i%len(palette)], Shape: shapes[i%len(shapes)], Radius: 3}
}

func newPlot(title, xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
	p.Title.Padding = 6
	for _, style := range []*draw.TextStyle{
		&p.Title.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &p.Legend.TextStyle,
	} {
		style.Font.Variant, style.Font.Size = "Sans", 10
	}
	p.Title.TextStyle.Font.Size = 12
	p.Legend.Top, p.Legend.Left, p.Legend.Padding = true, true, 3
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 230}, color.Gray{Y: 230}
	p.Add(grid)
	return p
}

// excessDigits matches the digits of a coordinate beyond a hundredth of a point.
var excessDigits = regexp.MustCompile(`(\.\d\d)\d+`)

const svgWidth, margin vg.Length = 720, 10

// writeSVG draws plots side by side, with the first one's legend to their
// right, where it hides no data.
func writeSVG(w io.Writer, height vg.Length, plots ...*plot.Plot) error {
	const legendWidth vg.Length = 150
	return drawSVG(w, height, func(whole draw.Canvas) {
		plots[0].Legend.Draw(draw.Crop(whole, svgWidth-legendWidth, 0, 0, -3*margin))
		tiles := draw.Tiles{Rows: 1, Cols: len(plots), PadX: 2 * margin, PadLeft: margin, PadRight: 2 * margin, PadTop: margin, PadBottom: margin}
		for i, p := range plots {
			p.Legend = plot.NewLegend()
			p.Draw(tiles.At(draw.Crop(whole, 0, -legendWidth, 0, 0), i, 0))
		}
	})
}

// drawSVG writes what paint draws on white.
func drawSVG(w io.Writer, height vg.Length, paint func(draw.Canvas)) error {
	svg := vgsvg.New(svgWidth, height)
	whole := draw.New(svg)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	paint(whole)

	var text strings.Builder
	if _, err := svg.WriteTo(&text); err != nil {
		return err
	}
	for line := range strings.Lines(text.String()) {
		if strings.HasPrefix(line, "<path") {
			line = excessDigits.ReplaceAllString(line, "$1")
		}
		if _, err := io.WriteString(w, line); err != nil {
			return err
		}
	}
	return nil
}

// A ratioPlot has a row for each cell and a mark for each lock.
type ratioPlot struct {
	file, title, better string
	metric              results.Metric
	cells               []*results.Cell
}

func (rp ratioPlot) write(w io.Writer) error {
	baseline, names := rp.cells[0].Baseline(), lockNames(rp.cells)[1:]
	p := newPlot(fmt.Sprintf("%s: %s", rp.title, rp.cells[0].Suite), fmt.Sprintf("ratio to %s (%s is better)", baseline, rp.better), "")
	rows := float64(len(rp.cells))
	parity, err := plotter.NewLine(plotter.XYs{{X: 1, Y: -0.5}, {X: 1, Y: rows - 0.5}})
	if err != nil {
		return err
	}
	p.Add(parity)
	p.Legend.Add("geometric means")
	var marks []plot.Plotter
	for i, lock := range names {
		var points plotter.XYs
		for row, c := range rp.cells {
			if v := c.Ratio(lock, rp.metric); v > 0 && !math.IsInf(v, 0) {
				points = append(points, plotter.XY{X: v, Y: rows - 1 - float64(row)})
			}
		}
		scatter, err := plotter.NewScatter(points)
		if err != nil {
			return err
		}
		scatter.GlyphStyle = glyph(i)
		label := lock
		if lock == baseline+results.Again {
			scatter.GlyphStyle, label = draw.GlyphStyle{Color: grey, Shape: draw.CrossGlyph{}, Radius: 2.5}, "noise floor"
		}
		marks = append(marks, scatter)
		p.Legend.Add(label+" "+ratio(ratios(rp.cells, lock, rp.metric).Mean.Value), scatter)
	}
	slices.Reverse(marks) // The first lock is drawn on top.
	p.Add(marks...)

	var labels plot.ConstantTicks
	for row, c := range rp.cells {
		labels = append(labels, plot.Tick{Value: rows - 1 - float64(row), Label: c.Name()})
	}
	p.Y.Tick.Marker = labels
	p.X.Min, p.X.Max = min(p.X.Min/1.05, 0.5), max(p.X.Max*1.05, 2)
	p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, plot.TickerFunc(ratioTicks)
	const rowHeight, frame = 14, 90
	return writeSVG(w, vg.Length(frame+rowHeight*max(len(rp.cells), len(names)+1)), p)
}

// ratioTicks marks a logarithmic axis at round ratios, fewer as it gets wider.
func ratioTicks(low, high float64) []plot.Tick {
	steps := []float64{1, 1.5, 2, 3, 5, 7}
	if high/low > 1000 {
		steps = []float64{1}
	} else if high/low > 30 {
		steps = []float64{1, 2, 5}
	}
	var ticks []plot.Tick
	for exp := math.Floor(math.Log10(low)); exp <= math.Log10(high); exp++ {
		for _, step := range steps {
			if v := step * math.Pow(10, exp); v >= low && v <= high {
				ticks = append(ticks, plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'g', 6, 64) + "x"})
			}
		}
	}
	return ticks
}
