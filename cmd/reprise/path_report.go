package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/internal/output/chart"
	"github.com/reprise-opt/reprise/models/glm"
)

// pathJSON is what --json prints and -o stores. Scripts depend on its names.
type pathJSON struct {
	Format       string  `json:"format"`
	Version      int     `json:"version"`
	LoadSeconds  float64 `json:"load_seconds"`
	SolveSeconds float64 `json:"solve_seconds"`
	scaleJSON
	Models []fitJSON `json:"models"`
}

func (p fittedPath) asJSON() pathJSON {
	out := pathJSON{Format: "reprise-path", Version: 1, LoadSeconds: p[0].input.seconds, SolveSeconds: p[0].seconds, scaleJSON: p[0].input.scale()}
	for _, f := range p {
		model := f.asJSON()
		model.SolveSeconds /= float64(len(p))
		out.Models = append(out.Models, model)
	}
	return out
}

func (p fittedPath) print(out *stickyWriter) {
	first, last := p[0], p[len(p)-1]
	backend := first.options.Solver.Backend
	out.table(append(first.problemRows(fmt.Sprintf("%s, λ from %.6g to %.6g", first.penaltyName(), first.Lambda, last.Lambda)),
		[]string{"Status", fmt.Sprintf("%d of %d optimal (tolerance %g)", len(p)-len(p.uncertified()), len(p), first.options.Solver.Tolerance)},
		[]string{"Solver", fmt.Sprintf("%s, %s back end, %s", first.Method, backend.Name(), plural(backend.Threads(), "thread"))},
		[]string{"Time", first.times()},
	)...)
	rows := [][]string{{"Model", "λ", "Non-zero", "Objective", "Certificate", "Status"}}
	for k, f := range p {
		rows = append(rows, []string{
			strconv.Itoa(k + 1), fmt.Sprintf("%.6g", f.Lambda), strconv.Itoa(len(f.Coefficients)), fmt.Sprintf("%.8g", f.Objective),
			fmt.Sprintf("%s %.1e", measureName(f.Certificate.Kind), f.Certificate.Relative), string(f.Status),
		})
	}
	out.printf("\n")
	out.table(rows...)
}

// chart draws each coefficient against λ, the largest first. Each is multiplied by its column's scale, unless those are nil.
func (p fittedPath) chart(scales []float64) chart.Chart {
	scaled := func(c glm.Coefficient) float64 {
		if scales == nil {
			return c.Value
		}
		return c.Value * scales[c.Index]
	}
	const named, drawn = 14, 300
	first, largest := p[0], map[int]float64{}
	classes := max(1, len(first.Intercepts))
	for _, f := range p {
		for _, c := range f.Coefficients {
			largest[c.Index*classes+c.Class] = max(largest[c.Index*classes+c.Class], math.Abs(scaled(c)))
		}
	}
	columns := slices.SortedFunc(maps.Keys(largest), func(a, b int) int { return cmp.Or(cmp.Compare(largest[b], largest[a]), a-b) })
	c := chart.Chart{
		Title:  fmt.Sprintf("%s: %s loss, penalty %s", printable(filepath.Base(first.input.name)), first.Loss, first.penaltyName()),
		XLabel: "λ", YLabel: "coefficient", LogX: true, LinearY: true, Legend: named,
	}
	if len(columns) > drawn {
		c.YLabel, columns = fmt.Sprintf("coefficient (the %d largest of %d)", drawn, len(columns)), columns[:drawn]
	}
	line := map[int]int{}
	for n, j := range columns {
		line[j], c.Series = n, append(c.Series, chart.Series{Name: shortened(printable(first.variableName(j/classes, j%classes))), Points: make([]chart.Point, len(p))})
	}
	for k, f := range p {
		for _, series := range c.Series {
			series.Points[k].X = f.Lambda
		}
		for _, coefficient := range f.Coefficients {
			if n, ok := line[coefficient.Index*classes+coefficient.Class]; ok {
				c.Series[n].Points[k].Y = scaled(coefficient)
			}
		}
	}
	return c
}

// shortened keeps a name from crowding a chart out of its picture.
func shortened(name string) string {
	const longest = 28
	if letters := []rune(name); len(letters) > longest {
		return string(letters[:longest-1]) + "…"
	}
	return name
}
