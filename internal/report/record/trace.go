package record

import (
	"encoding/csv"
	"io"
	"strconv"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/job"
)

// WriteTrace writes CSV with a row for each iteration of each fit of a race.
func WriteTrace(w io.Writer, race job.Race) error {
	out := csv.NewWriter(w) // which keeps its first error for the check at the end
	_ = out.Write([]string{"iteration", "seconds", "objective", "gap", "step", "restarts", "residual", "gradients", "method"})
	for _, fit := range race {
		for _, p := range fit.Trace {
			gap, residual := certificateCells(p.Certificate)
			_ = out.Write([]string{
				strconv.Itoa(p.Iteration), numberCell(p.Elapsed.Seconds()), numberCell(p.Objective), gap, numberCell(p.Step),
				strconv.Itoa(p.Restarts), residual, strconv.Itoa(p.Gradients), fit.Method,
			})
		}
	}
	out.Flush()
	return out.Error()
}

// certificateCells returns a certificate's duality gap or its residual, and leaves the other empty. Both are empty if the
// certificate is not finite.
func certificateCells(c core.Certificate) (gap, residual string) {
	switch {
	case !display.IsFinite(c.Relative):
		return "", ""
	case c.Kind == core.DualityGap:
		return numberCell(c.Gap), ""
	}
	return "", numberCell(c.Relative)
}

func numberCell(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
