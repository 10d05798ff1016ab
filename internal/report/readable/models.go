package readable

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
)

// Fit writes the report of a single fit. If the report leaves out some coefficients, it adds the hint, which tells the reader
// how to get them all.
func Fit(out *display.Writer, fit *job.Fit, hint string) {
	method := fit.Method
	if plannerChose := fit.Solver != "" && fit.Solver != fit.Method; plannerChose {
		method += " (" + fit.Solver + ")"
	}
	out.Table(append(ProblemOf(fit).Rows(),
		[]string{"Status", string(fit.Status)},
		certificateRow(fit),
		[]string{"Objective", fmt.Sprintf("%.10g (null model %.10g)", fit.Objective, fit.NullObjective)},
		solverRow(fit, method+", "+display.Count(fit.Iterations, "iteration")),
		TimeRow(fit),
	)...)
	largestCoefficients(out, fit, hint)
}

// largestCoefficients lists any single intercept, and the ten coefficients that are largest in absolute value.
func largestCoefficients(out *display.Writer, fit *job.Fit, hint string) {
	const mostShown = 10
	coefficients := slices.Clone(fit.Coefficients)
	slices.SortStableFunc(coefficients, func(a, b glm.Coefficient) int {
		return cmp.Compare(math.Abs(b.Value), math.Abs(a.Value))
	})
	out.Printf("\nNon-zero coefficients: %d of %d", len(coefficients), fit.Columns*fit.Outputs())
	if len(coefficients) > mostShown {
		coefficients = coefficients[:mostShown]
		out.Printf(". The %d largest (%s)", mostShown, hint)
	}
	out.Printf("\n")

	var rows [][]string
	if fit.HasOneIntercept() {
		rows = append(rows, []string{"  (intercept)", fmt.Sprintf("% .6g", fit.Intercept)})
	}
	for _, c := range coefficients {
		name := fit.CoefficientName(c.Index, c.Class)
		if fit.Data.Set.Names == nil {
			name = "feature " + name
		}
		rows = append(rows, []string{"  " + name, fmt.Sprintf("% .6g", c.Value)})
	}
	out.Table(rows...)
}

// Race writes a row for each method of a race, and names the winner.
func Race(out *display.Writer, race job.Race) {
	winner := race.Winner()
	out.Table(ProblemOf(winner).Rows()...)
	rows := [][]string{{"method", "status", "iterations", "gradients", "restarts", job.CertificateName(winner.Certificate.Kind), "objective", "non-zero", "time"}}
	for _, fit := range race {
		rows = append(rows, []string{
			fit.Method, string(fit.Status), strconv.Itoa(fit.Iterations), strconv.Itoa(fit.Gradients), strconv.Itoa(fit.Restarts),
			fmt.Sprintf("%.1e", fit.Certificate.Relative), fmt.Sprintf("%.10g", fit.Objective), strconv.Itoa(len(fit.Coefficients)), display.Duration(fit.Seconds),
		})
	}
	out.Printf("\n")
	out.Table(rows...)
	if winner.Status == core.Optimal {
		out.Printf("\nFastest to a certified model: %s\n", winner.Method)
	} else {
		out.Printf("\nClosest to a certified model: %s\n", winner.Method)
	}
}

// Path writes a row for each model of a path.
func Path(out *display.Writer, path job.Path) {
	first, last := path[0], path[len(path)-1]
	problem := problemWith(first, fmt.Sprintf("λ from %.6g to %.6g", first.Lambda, last.Lambda))
	out.Table(append(problem.Rows(),
		[]string{"Status", fmt.Sprintf("%d of %d optimal (tolerance %g)", len(path)-len(path.Uncertified()), len(path), first.Tolerance())},
		solverRow(first, first.Method),
		TimeRow(first),
	)...)
	rows := [][]string{{"Model", "λ", "Non-zero", "Objective", "Certificate", "Status"}}
	for k, fit := range path {
		rows = append(rows, []string{
			strconv.Itoa(k + 1), fmt.Sprintf("%.6g", fit.Lambda), strconv.Itoa(len(fit.Coefficients)), fmt.Sprintf("%.8g", fit.Objective),
			fmt.Sprintf("%s %.1e", job.CertificateName(fit.Certificate.Kind), fit.Certificate.Relative), string(fit.Status),
		})
	}
	out.Printf("\n")
	out.Table(rows...)
}

// CrossValidation writes the λ that each rule gives on each curve, and the chosen model. The hint is as for Fit.
func CrossValidation(out *display.Writer, cv *job.CrossValidation, hint string) {
	chosen := cv.Chosen
	out.Table(append(ProblemOf(chosen).Rows(),
		[]string{"Folds", fmt.Sprintf("%d, each with %s", cv.Folds, display.Count(len(cv.Points), "λ"))},
		[]string{"Status", fmt.Sprintf("%d of %s optimal", cv.Fits-cv.Uncertified, display.Count(cv.Fits, "fit"))},
		certificateRow(chosen),
		solverRow(chosen, chosen.Method),
		TimeRow(chosen),
	)...)
	rows := [][]string{{"α", "Rule", "λ", "Mean " + job.MeasureName(cv.Measure), "Standard error", "Non-zero"}}
	for _, curve := range cv.Curves {
		rows = append(rows, ruleRow(cv, curve, job.Best, curve.LambdaMin), ruleRow(cv, curve, job.OneSE, curve.Lambda1SE))
	}
	out.Printf("\n")
	out.Table(rows...)
	largestCoefficients(out, chosen, hint)
}

// ruleRow returns the row for the λ that a rule gives on a curve.
func ruleRow(cv *job.CrossValidation, curve glm.Curve, rule job.Rule, lambda float64) []string {
	label := string(rule)
	if cv.IsChosen(curve) && rule == cv.Rule {
		label += " (chosen)"
	}
	point := curve.Points[slices.IndexFunc(curve.Points, func(p glm.CurvePoint) bool { return p.Lambda == lambda })]
	return []string{
		job.CurveName(curve), label, fmt.Sprintf("%.6g", lambda), fmt.Sprintf("%.6g", point.Mean), fmt.Sprintf("%.3g", point.SE), strconv.Itoa(point.NonZero),
	}
}

// Scores returns one line with a saved model's scores on new data. It returns "" if there are no scores.
func Scores(model *glm.Model, outcome *store.Outcome) string {
	var scores []string
	for _, measure := range model.Loss.Measures() {
		score, isDefined := outcome.Scores[measure]
		repeatsSquaredError := measure == glm.Deviance && job.FamilyOf(model).DevianceIsSquaredError
		if isDefined && !repeatsSquaredError {
			scores = append(scores, fmt.Sprintf("%s %.6g", job.MeasureName(measure), score))
		}
	}
	if scores == nil {
		return ""
	}
	return fmt.Sprintf("Scores on %s: %s", display.Count(outcome.Scored, "row"), strings.Join(scores, ", "))
}
