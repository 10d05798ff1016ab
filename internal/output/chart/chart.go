// Package chart draws line charts as PNG or SVG.
package chart

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// Chart is a set of lines or scatters on one pair of axes. By default the x axis is linear and the y axis is logarithmic.
type Chart struct {
	Title, XLabel, YLabel string
	Series                []Series
	LogX, LinearY         bool
	// Legend limits the legend to this many series, from the first. 0 means no limit.
	Legend int
	Rules  []Rule
	// Small makes the picture small enough for two to fit side by side on a page.
	Small bool
}

// Rule is a vertical line across a chart, which the legend names.
type Rule struct {
	Name string
	X    float64
}

// Series is one line. A point that the axes cannot show, such as a NaN or a 0 on a logarithmic axis, is left out.
type Series struct {
	Name   string
	Points []Point
	// Scatter draws small dots, and no line.
	Scatter bool
}

// Point is a point of a series. If it is Marked, it gets a dot. If its Error is above 0, it gets an error bar from Y − Error to
// Y + Error, which needs a linear y axis.
type Point struct {
	X, Y, Error float64
	Marked      bool
}

// CheckName returns an error unless a file's name ends in an extension that Write knows.
func CheckName(name string) error {
	if ending := strings.ToLower(filepath.Ext(name)); ending != ".png" && ending != ".svg" {
		return message.New(diagnostic.Unsupported, "cannot draw %s: the name must end in .png or .svg", message.File(name))
	}
	return nil
}

// palette is Okabe and Ito's, which colour-blind readers can tell apart,
// without its yellow.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255},
}

// dashes has the patterns solid, dashed and dotted. The series take the next pattern each time the palette runs out.
var dashes = [][]vg.Length{nil, {6, 3}, {1.5, 2.5}}

// Write draws the chart as SVG if the name ends in .svg, and otherwise as PNG.
func (c Chart) Write(w io.Writer, name string) error {
	const margin = 10
	width, height := vg.Length(760), vg.Length(420)
	if c.Small {
		width, height = 440, 290
	}
	var canvas vg.CanvasWriterTo
	if strings.EqualFold(filepath.Ext(name), ".svg") {
		canvas = vgsvg.New(width, height)
	} else {
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(120))}
	}
	area := draw.New(canvas)
	area.FillPolygon(color.White, []vg.Point{{}, {X: width}, {X: width, Y: height}, {Y: height}})
	area = draw.Crop(area, margin, -margin, margin, -margin)

	// The legend goes to the right of the plot, where it covers no line.
	p, legend := c.plot()
	legend.Top, legend.Left, legend.Padding = true, true, 2
	legendWidth := legend.Rectangle(area).Size().X + margin
	p.Draw(draw.Crop(area, 0, -legendWidth, 0, 0))
	legend.Draw(draw.Crop(area, area.Size().X-legendWidth+margin, 0, 0, -2*margin))
	_, err := canvas.WriteTo(w)
	return err
}

// plot returns the chart's axes with all that is drawn on them, and its legend.
func (c Chart) plot() (*plot.Plot, plot.Legend) {
	p, legend := plot.New(), plot.NewLegend()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = c.Title, c.XLabel, c.YLabel
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{230}, color.Gray{230}
	p.Add(grid)
	for k, series := range c.Series {
		style := draw.LineStyle{Color: palette[k%len(palette)], Width: 1.3, Dashes: dashes[k/len(palette)%len(dashes)]}
		c.addErrorBars(p, series)
		c.addSeries(p, series, style)
		if series.Name != "" && (c.Legend == 0 || k < c.Legend) {
			legend.Add(series.Name, &plotter.Line{LineStyle: style})
		}
	}
	hasPoints := p.Y.Min <= p.Y.Max
	for k, rule := range c.Rules {
		if hasPoints && c.showsX(rule.X) {
			style := draw.LineStyle{Color: color.Black, Width: 0.8, Dashes: dashes[1+k%2]}
			line := &plotter.Line{XYs: plotter.XYs{{X: rule.X, Y: p.Y.Min}, {X: rule.X, Y: p.Y.Max}}, LineStyle: style}
			p.Add(line)
			legend.Add(rule.Name, line)
		}
	}
	if c.LogX {
		makeLogarithmic(&p.X)
	}
	if !c.LinearY {
		makeLogarithmic(&p.Y)
	}
	return p, legend
}

// showsX and showsY report whether an axis can show a value.
func (c Chart) showsX(x float64) bool { return !c.LogX || x > 0 }
func (c Chart) showsY(y float64) bool { return isFinite(y) && (c.LinearY || y > 0) }

func isFinite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

func (c Chart) addSeries(p *plot.Plot, s Series, style draw.LineStyle) {
	dots := func(at plotter.XYs, radius vg.Length) *plotter.Scatter {
		return &plotter.Scatter{XYs: at, GlyphStyle: draw.GlyphStyle{Color: style.Color, Radius: radius, Shape: draw.CircleGlyph{}}}
	}
	points, marked := c.drawable(s)
	if len(points) == 0 {
		return
	}
	if s.Scatter {
		p.Add(dots(points, 1.2))
	} else {
		p.Add(&plotter.Line{XYs: points, LineStyle: style}, dots(marked, 2.2))
	}
}

func (c Chart) addErrorBars(p *plot.Plot, s Series) {
	bars := &plotter.YErrorBars{LineStyle: draw.LineStyle{Color: color.Gray{170}, Width: 0.7}, CapWidth: 3}
	for _, point := range s.Points {
		hasBar := point.Error > 0 && isFinite(math.Abs(point.Y)+point.Error)
		if hasBar && c.showsX(point.X) {
			bars.XYs = append(bars.XYs, plotter.XY{X: point.X, Y: point.Y})
			bars.YErrors = append(bars.YErrors, struct{ Low, High float64 }{point.Error, point.Error})
		}
	}
	if bars.XYs != nil {
		p.Add(bars)
	}
}

// makeLogarithmic gives an axis a logarithmic scale, and widens its range to whole powers of ten.
func makeLogarithmic(axis *plot.Axis) {
	axis.Scale, axis.Tick.Marker = plot.LogScale{}, decades{}
	if !(axis.Min <= axis.Max) {
		axis.Min, axis.Max = 1, 1
	}
	axis.Min = max(math.Pow(10, math.Floor(math.Log10(axis.Min))), 1e-300)
	axis.Max = max(math.Pow(10, math.Ceil(math.Log10(axis.Max))), 10*axis.Min)
}

// drawable returns the points of a series that the axes can show, and the marked points among them. It thins a long series
// to about 4000 points, but keeps the last point and every marked one.
func (c Chart) drawable(s Series) (points, marked plotter.XYs) {
	const most = 4000
	stride := 1 + len(s.Points)/most
	for k, point := range s.Points {
		if !c.showsX(point.X) || !c.showsY(point.Y) {
			continue
		}
		if k%stride == 0 || k == len(s.Points)-1 || point.Marked {
			points = append(points, plotter.XY{X: point.X, Y: point.Y})
		}
		if point.Marked {
			marked = append(marked, points[len(points)-1])
		}
	}
	return points, marked
}

// decades puts a tick at each power of ten, or at evenly spaced powers if the axis has more than 18.
type decades struct{}

func (decades) Ticks(lo, hi float64) (ticks []plot.Tick) {
	first, last := int(math.Round(math.Log10(lo))), int(math.Round(math.Log10(hi)))
	for power := first; power <= last; power += 1 + (last-first)/18 {
		ticks = append(ticks, plot.Tick{Value: min(max(math.Pow10(power), lo), hi), Label: fmt.Sprintf("%g", math.Pow10(power))})
	}
	return ticks
}
