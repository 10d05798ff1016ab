package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/models/glm"
)

// shownCoefficients is how many the readable report lists.
const shownCoefficients = 10

func (f *fitted) print(out *stickyWriter) {
	backend := f.options.Solver.Backend
	out.table(append(f.problemRows(f.strength()),
		[]string{"Status", string(f.Status)},
		f.certificateRow(),
		[]string{"Objective", fmt.Sprintf("%.10g (null model %.10g)", f.Objective, f.NullObjective)},
		[]string{"Solver", fmt.Sprintf("%s, %s, %s back end, %s",
			f.solverName(), plural(f.Iterations, "iteration"), backend.Name(), plural(backend.Threads(), "thread"))},
		[]string{"Time", f.times()},
	)...)
	f.printCoefficients(out)
}

func (f *fitted) times() string {
	line, s := fmt.Sprintf("%s to read, %s to solve", duration(f.input.seconds), duration(f.seconds)), f.input.scale()
	if s.Passes > 0 {
		line += fmt.Sprintf(", in %.0f passes over the file", s.Passes)
	}
	if s.Ranks > 0 {
		line += fmt.Sprintf("; %d ranks each sent %s in %d collective calls", s.Ranks, size(s.BytesSent), s.Rounds)
	}
	return line
}

func (f *fitted) strength() string {
	penalty := fmt.Sprintf("%s, λ = %.6g", f.penaltyName(), f.Lambda)
	if f.LambdaMax > 0 {
		penalty += fmt.Sprintf(" (%.3g of λ_max)", f.Lambda/f.LambdaMax)
	}
	return penalty
}

func (f *fitted) problemRows(penalty string) [][]string {
	loss := string(f.Loss)
	if f.Quantile != 0 {
		loss += fmt.Sprintf(" %g", f.Quantile)
	}
	if f.HuberDelta != 0 {
		loss += fmt.Sprintf(" with δ = %.6g", f.HuberDelta)
	}
	if f.TweediePower != 0 {
		loss += fmt.Sprintf(" with the power %g", f.TweediePower)
	}
	if f.Ties != "" {
		loss += fmt.Sprintf(" with %s ties", f.Ties)
	}
	if f.Responses != nil {
		loss += ", on the columns " + text.List(f.Responses)
	} else if f.input.Target != "" {
		loss += fmt.Sprintf(", on the column %q", f.input.Target)
	}
	if f.Loss == glm.Multinomial {
		loss += fmt.Sprintf(", %d classes from %s to %s", len(f.Classes), f.Label(0), f.Label(len(f.Classes)-1))
	} else if f.Classes != nil {
		loss += fmt.Sprintf(", class %s against %s", f.Label(1), f.Label(0))
	}
	record := f.stored().File.Fit
	if terms := record.Terms; terms != nil && f.options.SlopeFDR+f.options.Fusion == 0 {
		penalty += ", with " + strings.ReplaceAll(strings.Join(terms, ", "), "_", " ")
	}
	if f.Blend != nil {
		penalty += fmt.Sprintf(", relaxed with the blend %g", *f.Blend)
	}
	if f.options.Standardize {
		penalty += ", standardised"
	}
	if record.Penalty != nil && record.Penalty.WithinStrata {
		penalty += " within the strata"
	}
	if record.ResponseScales != nil {
		loss += ", each divided by its standard deviation"
	}
	if f.options.Positive {
		penalty += ", no negative coefficients"
	}
	return [][]string{
		{"Data", f.input.name + ": " + shape(f.Rows, f.Columns, f.input.entries, f.input.view.Sparse())},
		{"Loss", loss},
		{"Penalty", penalty},
	}
}

func (f *fitted) penaltyName() string {
	switch {
	case f.Lambda == 0:
		return "none"
	case f.options.Fusion > 0:
		return fmt.Sprintf("fused LASSO with fusion %g and α = %g", f.options.Fusion, f.L1Ratio)
	case f.options.SlopeFDR > 0 && f.L1Ratio > 0:
		return fmt.Sprintf("SLOPE with q = %g and α = %g", f.options.SlopeFDR, f.L1Ratio)
	case f.L1Ratio == 1:
		return "LASSO"
	case f.L1Ratio == 0:
		return "ridge"
	}
	return fmt.Sprintf("elastic net with α = %g", f.L1Ratio)
}

func (f *fitted) modelName() string {
	return fmt.Sprintf("%s loss, penalty %s, λ = %.4g", f.Loss, f.penaltyName(), f.Lambda)
}

func measureName(kind core.CertificateKind) string {
	if kind == core.Residual {
		return "residual"
	}
	return "relative gap"
}

func (f *fitted) certificateRow() []string {
	c, tolerance := f.Certificate, f.options.Solver.Tolerance
	if c.Kind == core.Residual {
		return []string{"Residual", fmt.Sprintf("%.2g (tolerance %g); with unpenalised columns there is no duality gap here", c.Relative, tolerance)}
	}
	return []string{"Gap", fmt.Sprintf("%.2g, or %.2g of the null objective (tolerance %g)", c.Gap, c.Relative, tolerance)}
}

func (f *fitted) printCoefficients(out *stickyWriter) {
	coefficients := slices.Clone(f.Coefficients)
	slices.SortStableFunc(coefficients, func(a, b glm.Coefficient) int {
		return cmp.Compare(math.Abs(b.Value), math.Abs(a.Value))
	})
	out.printf("\nNon-zero coefficients: %d of %d", len(coefficients), f.Columns*max(1, len(f.Intercepts)))
	if len(coefficients) > shownCoefficients {
		coefficients = coefficients[:shownCoefficients]
		out.printf(". The %d largest (--json or -o gives all)", shownCoefficients)
	}
	out.printf("\n")
	var rows [][]string
	if !f.options.NoIntercept && f.Intercepts == nil && f.Loss != glm.Cox {
		rows = append(rows, []string{"  (intercept)", fmt.Sprintf("% .6g", f.Intercept)})
	}
	for _, c := range coefficients {
		name := f.variableName(c.Index, c.Class)
		if f.input.Names == nil {
			name = "feature " + name
		}
		rows = append(rows, []string{"  " + name, fmt.Sprintf("% .6g", c.Value)})
	}
	out.table(rows...)
}

func (f *fitted) variableName(column, class int) string {
	if f.Intercepts != nil {
		return f.input.Name(column) + ", for " + f.Label(class)
	}
	return f.input.Name(column)
}

// advice explains a status other than optimal, of this model or of another for the same data.
func (f *fitted) advice(status core.Status, separating []glm.Coefficient) string {
	switch {
	case status == core.Stalled && f.options.Standardize:
		return advice(status) + ", or try another method"
	case status == core.Stalled:
		return advice(status) + ", or try --standardize or another --method"
	case status == core.Unbounded && separating != nil:
		return advice(status) + "; " + f.separation(separating) + ", so the coefficients grow for ever: give those columns a penalty, with λ above 0, or leave them out"
	}
	return advice(status)
}

// separation says which columns leave a fit with no minimum.
func (f *fitted) separation(separating []glm.Coefficient) string {
	const most = 8
	names := f.columnNames(separating)
	count := len(names)
	for k := range names {
		names[k] = strconv.Quote(names[k])
	}
	if count > most {
		names = append(names[:most], fmt.Sprintf("and %d more", count-most))
	}
	rows := "some rows are separable"
	if f.Loss == glm.Cox {
		rows = "some events can be put ahead of the other rows at risk"
	} else if f.Classes == nil && f.Loss != glm.Binomial {
		rows = "some counts of 0 can be fitted exactly"
	}
	return fmt.Sprintf("%s by %s with no penalty (%s)", rows, plural(count, "column"), strings.Join(names, ", "))
}

// columnNames lists each column of some coefficients once.
func (f *fitted) columnNames(list []glm.Coefficient) (names []string) {
	for k, c := range list {
		if k == 0 || c.Index != list[k-1].Index {
			names = append(names, f.input.Name(c.Index))
		}
	}
	return names
}

// solverName gives the method, and what the planner ran for it if that is something else.
func (f *fitted) solverName() string {
	if f.Solver == f.Method || f.Solver == "" {
		return f.Method
	}
	return f.Method + " (" + f.Solver + ")"
}
