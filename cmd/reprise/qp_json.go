package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/models/qp"
)

const (
	solutionFormat  = "reprise-solution"
	solutionVersion = 1
)

// qpJSON is what --json prints and -o saves. Scripts depend on its names.
type qpJSON struct {
	Format         string    `json:"format"`
	Version        int       `json:"version"`
	Status         string    `json:"status"`
	Objective      *float64  `json:"objective"`
	PrimalResidual *float64  `json:"primal_residual"`
	DualResidual   *float64  `json:"dual_residual"`
	Gap            *float64  `json:"gap"`
	RelativePrimal *float64  `json:"relative_primal_residual"`
	RelativeDual   *float64  `json:"relative_dual_residual"`
	RelativeGap    *float64  `json:"relative_gap"`
	Indefinite     bool      `json:"indefinite"`
	Method         string    `json:"method"`
	Iterations     int       `json:"iterations"`
	LoadSeconds    float64   `json:"load_seconds"`
	SolveSeconds   float64   `json:"solve_seconds"`
	ColumnNames    []string  `json:"column_names"`
	RowNames       []string  `json:"row_names"`
	X              []float64 `json:"x"`
	Multipliers    []float64 `json:"multipliers"`
	OnBounds       []float64 `json:"bound_multipliers"`
	Ray            []float64 `json:"ray,omitempty"`
}

func (s solvedQP) asJSON() qpJSON {
	return qpJSON{
		Format: solutionFormat, Version: solutionVersion, Status: string(s.Status), Objective: ifFinite(s.Objective),
		PrimalResidual: ifFinite(s.Residuals.Primal), DualResidual: ifFinite(s.Residuals.Dual), Gap: ifFinite(s.Residuals.Gap),
		RelativePrimal: ifFinite(s.Relative.Primal), RelativeDual: ifFinite(s.Relative.Dual), RelativeGap: ifFinite(s.Relative.Gap),
		Indefinite: s.Indefinite, Method: s.Method, Iterations: s.Iterations, LoadSeconds: s.loadSeconds, SolveSeconds: s.solveSeconds,
		ColumnNames: s.file.Columns, RowNames: append([]string{}, s.file.Rows...),
		X: s.X, Multipliers: s.Multipliers, OnBounds: s.BoundMultipliers, Ray: s.Ray,
	}
}

func ifFinite(v float64) *float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return nil
	}
	return &v
}

// readStart reads a saved solution as a start for a problem. Names that the
// solution lacks start at 0.
func (c *console) readStart(path string, file *formats.QPFile) (qp.Point, error) {
	var saved qpJSON
	content, err := os.ReadFile(path)
	if err != nil {
		return qp.Point{}, err
	}
	err = json.Unmarshal(content, &saved)
	switch {
	case saved.Format == solutionFormat && saved.Version > solutionVersion:
		err = fmt.Errorf("the solution has version %d, which needs a newer reprise", saved.Version)
	case err != nil:
		err = fmt.Errorf("the solution is damaged or is not JSON: %w", err)
	case saved.Format != solutionFormat:
		err = errors.New("this is not a solution saved by reprise qp")
	case len(saved.X) != len(saved.ColumnNames) || len(saved.OnBounds) != len(saved.X) || len(saved.Multipliers) != len(saved.RowNames):
		err = errors.New("the solution is damaged: its names and values differ in number")
	}
	if err != nil {
		return qp.Point{}, fmt.Errorf("%s: %w", path, err)
	}
	var start qp.Point
	var missing int
	start.Multipliers, _ = byName(file.Rows, saved.RowNames, saved.Multipliers)
	start.BoundMultipliers, _ = byName(file.Columns, saved.ColumnNames, saved.OnBounds)
	start.X, missing = byName(file.Columns, saved.ColumnNames, saved.X)
	if missing > 0 {
		c.warn(path, []*diagnostic.Diagnostic{message.New(diagnostic.ValuesImputed, "it lacks %d of the problem's %s, which start at 0", missing, plural(len(start.X), "variable"))})
	}
	return start, nil
}

func byName(wanted, names []string, values []float64) (found []float64, missing int) {
	known := make(map[string]float64, len(names))
	for k, name := range names {
		known[name] = values[k]
	}
	for _, name := range wanted {
		value, ok := known[name]
		found = append(found, value)
		if !ok {
			missing++
		}
	}
	return found, missing
}
