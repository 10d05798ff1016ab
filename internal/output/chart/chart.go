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
)

// Chart is lines on axes that by default are linear in x and logarithmic in y.
type Chart struct {
	Title, XLabel, YLabel string
	Series                []Series
	LogX, LinearY         bool
	// Legend is the most series that the legend names. 0 means all.
	Legend int
	Rules  []Rule
	// Small makes a picture of which two fit side by side.
	Small bool
}

// Rule is a vertical line.
type Rule struct {
	Name string
	X    float64
}

// Series is one line. Points that its axes cannot show are left out.
type Series struct {
	Name   string
	Points []Point
	// Scatter draws small dots, and no line.
	Scatter bool
}

// Point is a point on a line, which may carry a mark, or an error bar on a linear y axis.
type Point struct {
	X, Y, Error float64
	Marked      bool
}

// CheckName reports whether Write knows the format of a file with this name.
func CheckName(name string) error {
	if ending := strings.ToLower(filepath.Ext(name)); ending != ".png" && ending != ".svg" {
		return fmt.Errorf("cannot draw %s: the name must end in .png or .svg", name)
	}
	return nil
}

// palette is Okabe and Ito's, which colour-blind readers can tell apart,
// without its yellow.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255},
}

var dashes = [][]vg.Length{nil, {6, 3}, {1.5, 2.5}}

// Write draws the chart in the format that name ends in.
func (c Chart) Write(w io.Writer, name string) error {
	p, legend := plot.New(), plot.NewLegend()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = c.Title, c.XLabel, c.YLabel
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{230}, color.Gray{230}
	p.Add(grid)
	for k, series := range c.Series {
		points, marked := c.drawable(series)
		line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{
			Color: palette[k%len(palette)], Width: 1.3, Dashes: dashes[k/len(palette)%len(dashes)],
		}}
		marks := &plotter.Scatter{XYs: marked, GlyphStyle: draw.GlyphStyle{Color: line.Color, Radius: 2.2, Shape: draw.CircleGlyph{}}}
		c.addErrorBars(p, series)
		if len(points) > 0 && series.Scatter {
			p.Add(&plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: line.Color, Radius: 1.2, Shape: draw.CircleGlyph{}}})
		} else if len(points) > 0 {
			p.Add(line, marks)
		}
		if series.Name != "" && (c.Legend == 0 || k < c.Legend) {
			legend.Add(series.Name, line)
		}
	}
	for k, rule := range c.Rules {
		line := &plotter.Line{XYs: plotter.XYs{{X: rule.X, Y: p.Y.Min}, {X: rule.X, Y: p.Y.Max}}, LineStyle: draw.LineStyle{Color: color.Black, Width: 0.8, Dashes: dashes[1+k%2]}}
		if p.Y.Min <= p.Y.Max && (rule.X > 0 || !c.LogX) {
			p.Add(line)
			legend.Add(rule.Name, line)
		}
	}
	if c.LogX {
		logarithmic(&p.X)
	}
	if !c.LinearY {
		logarithmic(&p.Y)
	}

	const margin = 10
	width, height := vg.Length(760), vg.Length(420)
	if c.Small {
		width, height = 440, 290
	}
	var canvas vg.CanvasWriterTo = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(120))}
	if strings.EqualFold(filepath.Ext(name), ".svg") {
		canvas = vgsvg.New(width, height)
	}
	area := draw.New(canvas)
	area.FillPolygon(color.White, []vg.Point{{}, {X: width}, {X: width, Y: height}, {Y: height}})
	area = draw.Crop(area, margin, -margin, margin, -margin)
	legend.Top, legend.Left, legend.Padding = true, true, 2
	side := legend.Rectangle(area).Size().X + margin
	p.Draw(draw.Crop(area, 0, -side, 0, 0))
	legend.Draw(draw.Crop(area, area.Size().X-side+margin, 0, 0, -2*margin))
	_, err := canvas.WriteTo(w)
	return err
}

func (c Chart) addErrorBars(p *plot.Plot, s Series) {
	bars := &plotter.YErrorBars{LineStyle: draw.LineStyle{Color: color.Gray{170}, Width: 0.7}, CapWidth: 3}
	for _, point := range s.Points {
		if reach := math.Abs(point.Y) + point.Error; point.Error > 0 && reach-reach == 0 && (point.X > 0 || !c.LogX) {
			bars.XYs, bars.YErrors = append(bars.XYs, plotter.XY{X: point.X, Y: point.Y}), append(bars.YErrors, struct{ Low, High float64 }{point.Error, point.Error})
		}
	}
	if bars.XYs != nil {
		p.Add(bars)
	}
}

// logarithmic widens an axis to whole decades.
func logarithmic(axis *plot.Axis) {
	axis.Scale, axis.Tick.Marker = plot.LogScale{}, decades{}
	if !(axis.Min <= axis.Max) {
		axis.Min, axis.Max = 1, 1
	}
	axis.Min = max(math.Pow(10, math.Floor(math.Log10(axis.Min))), 1e-300)
	axis.Max = max(math.Pow(10, math.Ceil(math.Log10(axis.Max))), 10*axis.Min)
}

// drawable returns the points and marks to draw, thinned to what a picture can show.
func (c Chart) drawable(s Series) (points, marked plotter.XYs) {
	const most = 4000
	stride := 1 + len(s.Points)/most
	for k, point := range s.Points {
		if point.Y-point.Y != 0 || !c.LinearY && point.Y <= 0 || c.LogX && point.X <= 0 {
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

// decades puts a tick at each power of ten.
type decades struct{}

func (decades) Ticks(lo, hi float64) (ticks []plot.Tick) {
	first, last := int(math.Round(math.Log10(lo))), int(math.Round(math.Log10(hi)))
	for power := first; power <= last; power += 1 + (last-first)/18 {
		ticks = append(ticks, plot.Tick{Value: min(max(math.Pow10(power), lo), hi), Label: fmt.Sprintf("%g", math.Pow10(power))})
	}
	return ticks
}
