package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/train"
)

// trainJSON is what --json prints. Scripts depend on its names.
type trainJSON struct {
	cvJSON
	Columns        []formats.Column       `json:"columns"`
	Scores         []train.Score          `json:"scores"`
	ResponseScores []train.ResponseScores `json:"response_scores,omitempty"`
	Terms          []termJSON             `json:"terms"`
	Warnings       []string               `json:"warnings,omitempty"`
}

type termJSON struct {
	train.Term
	Features []string `json:"features"`
}

func (t trained) asJSON() trainJSON {
	out := trainJSON{t.validated.asJSON(), append([]formats.Column{}, t.Columns...), t.Scores, t.ResponseScores, []termJSON{}, t.warnings()}
	for _, term := range t.Terms {
		own := termJSON{Term: term}
		for _, c := range term.Coefficients {
			if name := t.fit.input.Name(c.Index); !slices.Contains(own.Features, name) {
				own.Features = append(own.Features, name)
			}
		}
		out.Terms = append(out.Terms, own)
	}
	return out
}

func (t trained) warnings() []string {
	return message.Texts(slices.Concat(t.fit.input.Diagnostics, t.Diagnostics), asFlag)
}

var scoreNames = map[string]string{"rmse": "RMSE", "r2": "R²", "mae": "Mean absolute error", "deviance": "Deviance", "concordance": "Concordance", "auc": "AUC", "accuracy": "Accuracy", "log_loss": "Log loss"}

func (t trained) summary() [][]string {
	f := t.fit
	problem := f.problemRows(f.strength())
	if t.Columns != nil {
		problem[0][1] = fmt.Sprintf("%s: %s and %s, which give %s", f.input.name, plural(f.Rows, "row"), plural(len(t.Columns), "column"), plural(f.Columns, "feature"))
	}
	rule := map[string]string{"min": "the best", "1se": "the largest within a standard error of the best"}[t.choice]
	choice := fmt.Sprintf("%s of %s, by %s on %s", rule, plural(len(t.Points), "λ"), measureNames[t.Measure], plural(t.Folds, "fold"))
	if wasStopped := t.Status == core.Interrupted || t.Status == core.TimeLimit; len(t.Points) < t.lambdas && !wasStopped {
		choice += fmt.Sprintf("; the score had clearly turned, so the last %d were not tried (reprise cv tries them all)", t.lambdas-len(t.Points))
	}
	return append(problem,
		[]string{"Choice", choice},
		[]string{"Status", fmt.Sprintf("%d of %s optimal (tolerance %g)", t.Fits-t.Uncertified, plural(t.Fits, "fit"), f.options.Solver.Tolerance)},
	)
}

func (t trained) scoreRows() [][]string {
	rows := [][]string{{"On held-out rows", "Model", "Null model"}}
	add := func(s train.Score, about string) {
		rows = append(rows, []string{scoreNames[s.Name] + about, figure(s.Model), figure(s.Null)})
	}
	for _, s := range t.Scores {
		if t.ResponseScores == nil {
			add(s, "")
		} else if s.Name == "r2" { // the other scores add up errors in different units
			add(s, ", the mean of the responses")
		}
	}
	for _, response := range t.ResponseScores {
		for _, s := range response.Scores {
			add(s, " of "+shortened(response.Response))
		}
	}
	return rows
}

// figure writes four digits, or all those before the point.
func figure(v float64) string {
	if size := math.Abs(v); size >= 1000 && size < 1e15 {
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%.4g", v)
}

// coefficientsOf words up to so many of a term's.
func (t trained) coefficientsOf(term train.Term, most int) string {
	var words []string
	for _, c := range term.Coefficients[:min(len(term.Coefficients), most)] {
		word := figure(c.Value)
		if c.Value > 0 {
			word = "+" + word
		}
		if level, is := strings.CutPrefix(t.fit.input.Name(c.Index), term.Name+"="); is {
			word = shortened(level) + " " + word
		} else if t.fit.Intercepts == nil {
			word += " per unit"
		}
		if t.fit.Intercepts != nil {
			word += " for " + t.fit.Label(c.Class)
		}
		words = append(words, word)
	}
	if more := len(term.Coefficients) - most; more > 0 {
		words = append(words, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(words, ", ")
}

// effectUnit names what the effects are on.
func (t trained) effectUnit() string {
	switch f := t.fit; {
	case f.Loss == glm.Logistic:
		return "the log odds of " + f.Label(1)
	case f.Loss == glm.Binomial:
		return "the log odds"
	case f.Loss == glm.Cox:
		return "the log hazard"
	case f.Classes != nil:
		return "the classes' links"
	case f.saved.File.Fit.ResponseScales != nil:
		return "the standardised responses"
	case !slices.Equal(t.HeldOut.Values, t.HeldOut.Links[0]):
		return "the logarithm of the prediction"
	}
	return "the prediction"
}

func (t trained) print(out *stickyWriter) {
	const shownTerms = 12
	out.table(append(t.summary(), []string{"Time", t.fit.times()})...)
	if t.Columns != nil {
		out.printf("\n")
		t.printDecisions(out)
	}
	if t.Folds == 0 {
		return
	}
	if len(t.Scores) > 0 {
		out.printf("\n")
		out.table(t.scoreRows()...)
	}
	if t.Terms == nil {
		out.printf("\nThe model uses no column: none helped to predict the held-out rows.\n")
		return
	}
	out.printf("\nThe model uses %s. Each one's effect on %s, per standard deviation", plural(len(t.Terms), "column"), printable(t.effectUnit()))
	if len(t.Terms) > shownTerms {
		out.printf(" (the %d largest)", shownTerms)
	}
	out.printf(":\n")
	var rows [][]string
	for _, term := range t.Terms[:min(len(t.Terms), shownTerms)] {
		rows = append(rows, []string{"  " + shortened(term.Name), figure(term.Effect), t.coefficientsOf(term, 3)})
	}
	out.table(rows...)
}

// printDecisions puts columns with the same role and reason together.
func (t trained) printDecisions(out *stickyWriter) {
	const lineWidth, mostNames = 100, 200
	var decisions []string
	names := map[string][]string{}
	for _, role := range []string{"ignored", "date", "category", "number"} {
		for _, c := range t.Columns {
			if c.Role != role {
				continue
			}
			reason, treatment, _ := strings.Cut(strings.Replace(c.Reason, "; ", ": ", 1), ": ")
			decision, name := role+": "+reason, printable(c.Name)
			if missing, filled := strings.CutSuffix(treatment, ", filled with the mean and flagged"); filled && role == "number" {
				decision, treatment = decision+", where a missing cell takes the mean and sets a 0/1 feature", missing
			}
			if treatment != "" {
				name += " (" + printable(treatment) + ")"
			}
			if names[decision] == nil {
				decisions = append(decisions, decision)
			}
			names[decision] = append(names[decision], name)
		}
	}
	for _, decision := range decisions {
		own, line := names[decision], " "
		if len(own) > mostNames {
			own = append(own[:mostNames], fmt.Sprintf("and %d more", len(own)-mostNames))
		}
		out.printf("%s\n", printable(decision))
		for k, name := range own {
			if k > 0 && len(line)+len(name) > lineWidth {
				out.printf("%s\n", line)
				line = " "
			}
			line += " " + name + ","
		}
		out.printf("%s\n", strings.TrimSuffix(line, ","))
	}
}
