package main

import (
	"encoding/csv"
	"io"
	"path/filepath"
	"strconv"

	"github.com/reprise-opt/reprise/internal/output/chart"
)

// writeTrace writes a row for each iteration of each fit.
func writeTrace(w io.Writer, fits []*fitted) error {
	number := func(v *float64) string {
		if v == nil {
			return ""
		}
		return strconv.FormatFloat(*v, 'g', -1, 64)
	}
	out := csv.NewWriter(w)
	// The writer keeps its first error for the check at the end.
	_ = out.Write([]string{"iteration", "seconds", "objective", "gap", "step", "restarts", "residual", "gradients", "method"})
	for _, fit := range fits {
		for _, p := range fit.trace {
			gap, residual := gapOrResidual(p.Certificate)
			_ = out.Write([]string{
				strconv.Itoa(p.Iteration), number(new(p.Elapsed.Seconds())), number(&p.Objective), number(gap), number(&p.Step),
				strconv.Itoa(p.Restarts), number(residual), strconv.Itoa(p.Gradients), fit.Method,
			})
		}
	}
	out.Flush()
	return out.Error()
}

// convergenceChart shows each fit's certificate, with its restarts marked.
func convergenceChart(fits []*fitted) chart.Chart {
	c := chart.Chart{
		Title:  printable(filepath.Base(fits[0].input.name)) + ": " + fits[0].modelName(),
		XLabel: "iteration (dots mark restarts)",
		YLabel: measureName(fits[0].Certificate.Kind),
	}
	for _, fit := range fits {
		series, restarts := chart.Series{Name: fit.Method}, 0
		for _, p := range fit.trace {
			series.Points = append(series.Points, chart.Point{X: float64(p.Iteration), Y: p.Certificate.Relative, Marked: p.Restarts > restarts})
			restarts = p.Restarts
		}
		c.Series = append(c.Series, series)
	}
	return c
}
