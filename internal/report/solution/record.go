package solution

import (
	"encoding/json"
	"os"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/models/qp"
)

// The format and the version that a Record declares.
const (
	format  = "reprise-solution"
	version = 1
)

// Record is a solution as JSON, both printed and saved. A number that is not finite is null. Scripts depend on its names.
type Record struct {
	Format           string    `json:"format"`
	Version          int       `json:"version"`
	Status           string    `json:"status"`
	Objective        *float64  `json:"objective"`
	PrimalResidual   *float64  `json:"primal_residual"`
	DualResidual     *float64  `json:"dual_residual"`
	Gap              *float64  `json:"gap"`
	RelativePrimal   *float64  `json:"relative_primal_residual"`
	RelativeDual     *float64  `json:"relative_dual_residual"`
	RelativeGap      *float64  `json:"relative_gap"`
	Indefinite       bool      `json:"indefinite"`
	Method           string    `json:"method"`
	Iterations       int       `json:"iterations"`
	LoadSeconds      float64   `json:"load_seconds"`
	SolveSeconds     float64   `json:"solve_seconds"`
	ColumnNames      []string  `json:"column_names"`
	RowNames         []string  `json:"row_names"`
	X                []float64 `json:"x"`
	Multipliers      []float64 `json:"multipliers"`
	BoundMultipliers []float64 `json:"bound_multipliers"`
	Ray              []float64 `json:"ray,omitempty"`
}

// Record returns the solution's record.
func (s Solution) Record() Record {
	nullable := display.Nullable
	return Record{
		Format: format, Version: version, Status: string(s.Status), Objective: nullable(s.Objective),
		PrimalResidual: nullable(s.Residuals.Primal), DualResidual: nullable(s.Residuals.Dual), Gap: nullable(s.Residuals.Gap),
		RelativePrimal: nullable(s.Relative.Primal), RelativeDual: nullable(s.Relative.Dual), RelativeGap: nullable(s.Relative.Gap),
		Indefinite: s.Indefinite, Method: s.Method, Iterations: s.Iterations, LoadSeconds: s.LoadSeconds, SolveSeconds: s.SolveSeconds,
		ColumnNames: s.File.Columns,
		RowNames:    append([]string{}, s.File.Rows...), // an empty list, and never null
		X:           s.X, Multipliers: s.Multipliers, BoundMultipliers: s.BoundMultipliers, Ray: s.Ray,
	}
}

// ReadStart reads the solution saved at path, as a start for the program in another file. It matches variables and rows by
// name. Those that the solution lacks start at 0, and a warning counts such variables.
func ReadStart(path string, file *formats.QPFile) (start qp.Point, warnings []*diagnostic.Diagnostic, err error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return qp.Point{}, nil, err
	}
	saved, err := decode(content)
	if err != nil {
		return qp.Point{}, nil, message.InFile(path, err)
	}
	var missing int
	start.X, missing = lookUp(file.Columns, saved.ColumnNames, saved.X)
	start.Multipliers, _ = lookUp(file.Rows, saved.RowNames, saved.Multipliers)
	start.BoundMultipliers, _ = lookUp(file.Columns, saved.ColumnNames, saved.BoundMultipliers)
	if missing > 0 {
		warning := message.New(diagnostic.ValuesImputed, "it lacks %d of the problem's %s, which start at 0", missing, display.Count(len(start.X), "variable"))
		warnings = append(warnings, message.At(warning, message.File(path)))
	}
	return start, warnings, nil
}

// decode parses and checks a saved solution.
func decode(content []byte) (saved Record, _ error) {
	err := json.Unmarshal(content, &saved)
	hasValueForEachName := len(saved.X) == len(saved.ColumnNames) && len(saved.BoundMultipliers) == len(saved.ColumnNames) &&
		len(saved.Multipliers) == len(saved.RowNames)
	switch {
	case saved.Format == format && saved.Version > version: // whose fields may have other types, so this comes before err
		return saved, message.New(diagnostic.Unsupported, "the solution has version %d, which needs a newer reprise", saved.Version)
	case err != nil:
		return saved, message.New(diagnostic.Malformed, "the solution is damaged or is not JSON: %w", err)
	case saved.Format != format:
		return saved, message.New(diagnostic.Malformed, "this is not a solution saved by reprise qp")
	case !hasValueForEachName:
		return saved, message.New(diagnostic.Malformed, "the solution is damaged: its names and values differ in number")
	}
	return saved, nil
}

// lookUp returns the value of each wanted name, given lists of names and of their values. A wanted name that is not listed
// gets 0, and is counted as missing.
func lookUp(wanted, names []string, values []float64) (found []float64, missing int) {
	valueOf := make(map[string]float64, len(names))
	for k, name := range names {
		valueOf[name] = values[k]
	}
	for _, name := range wanted {
		value, isListed := valueOf[name]
		found = append(found, value)
		if !isListed {
			missing++
		}
	}
	return found, missing
}
