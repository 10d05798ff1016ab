// Package readable writes the reports that people read in a terminal. There are reports of a fit, a race, a path, a
// cross-validation, a model's scores and a table's columns.
package readable

import (
	"fmt"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/job"
)

// Problem is what a model was fitted to and with, in words.
type Problem struct{ Data, Loss, Penalty string }

// Rows returns the problem as the first rows of a report's table.
func (p Problem) Rows() [][]string {
	return [][]string{{"Data", p.Data}, {"Loss", p.Loss}, {"Penalty", p.Penalty}}
}

// ProblemOf describes the problem that a single model solves.
func ProblemOf(fit *job.Fit) Problem {
	strength := fmt.Sprintf("λ = %.6g", fit.Lambda)
	if fit.LambdaMax > 0 {
		strength += fmt.Sprintf(" (%.3g of λ_max)", fit.Lambda/fit.LambdaMax)
	}
	return problemWith(fit, strength)
}

// problemWith describes a model's problem. The strength gives its λ, or the range of λ on its path.
func problemWith(fit *job.Fit, strength string) Problem {
	return Problem{
		Data:    fit.Data.Name + ": " + display.Shape(fit.Rows, fit.Columns, fit.Data.Entries, fit.Data.Sparse),
		Loss:    describeLoss(fit),
		Penalty: describePenalty(fit, strength),
	}
}

// describeLoss names the loss with its parameters, the response and any classes.
func describeLoss(fit *job.Fit) string {
	words := fit.LossName()
	if fit.Responses != nil {
		words += ", on the columns " + text.List(fit.Responses)
	} else if target := fit.Data.Set.Target; target != "" {
		words += fmt.Sprintf(", on the column %q", target)
	}
	if fit.Family().Response == loss.ManyClasses {
		words += fmt.Sprintf(", %d classes from %s to %s", len(fit.Classes), fit.Label(0), fit.Label(len(fit.Classes)-1))
	} else if fit.Classes != nil {
		words += fmt.Sprintf(", class %s against %s", fit.Label(1), fit.Label(0))
	}
	if fit.Stored().File.Fit.ResponseScales != nil {
		words += ", each divided by its standard deviation"
	}
	return words
}

// describePenalty names the penalty with its strength, and with everything else that shaped the coefficients.
func describePenalty(fit *job.Fit, strength string) string {
	recorded := fit.Stored().File.Fit
	words := fit.PenaltyName() + ", " + strength
	// A penalty that couples the columns, such as SLOPE, is listed among the terms, but its name has already been given.
	if recorded.Terms != nil && !fit.Options.Specification().Penalty.CouplesColumns() {
		words += ", with " + strings.ReplaceAll(strings.Join(recorded.Terms, ", "), "_", " ")
	}
	if fit.Blend != nil {
		words += fmt.Sprintf(", relaxed with the blend %g", *fit.Blend)
	}
	if recorded.Standardize {
		words += ", standardised"
	}
	if recorded.Standardize && fit.Options.Survival.StandardizeWithinStrata {
		words += " within the strata"
	}
	if recorded.Positive {
		words += ", no negative coefficients"
	}
	return words
}

// TimeRow returns the row of a report's table that says how long the job took, with any passes over a mapped file and any
// traffic between MPI ranks.
func TimeRow(fit *job.Fit) []string {
	words := display.Times(fit.Data.LoadSeconds, fit.Seconds)
	traffic := fit.Data.Traffic()
	if traffic.Passes > 0 {
		words += fmt.Sprintf(", in %.0f passes over the file", traffic.Passes)
	}
	if traffic.Ranks > 0 {
		words += fmt.Sprintf("; %d ranks each sent %s in %d collective calls", traffic.Ranks, display.Size(traffic.BytesSent), traffic.Rounds)
	}
	return []string{"Time", words}
}

// certificateRow returns the row that gives the model's duality gap or residual, beside the tolerance.
func certificateRow(fit *job.Fit) []string {
	c := fit.Certificate
	if c.Kind == core.Residual {
		return []string{"Residual", fmt.Sprintf("%.2g (tolerance %g); with unpenalised columns there is no duality gap here", c.Relative, fit.Tolerance())}
	}
	return []string{"Gap", fmt.Sprintf("%.2g, or %.2g of the null objective (tolerance %g)", c.Gap, c.Relative, fit.Tolerance())}
}

// solverRow returns the row that names the method, in the given words, and then the back end and its threads.
func solverRow(fit *job.Fit, method string) []string {
	backend := fit.Options.Solver.Backend
	return []string{"Solver", fmt.Sprintf("%s, %s back end, %s", method, backend.Name(), display.Count(backend.Threads(), "thread"))}
}
