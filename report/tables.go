package report

import (
	"fmt"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/internal/report/readable"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/train"
)

// This file has the tables that the text and the page share.

// summaryRows describes the problem, the choice of λ, and how many of the fits were certified.
func (t trained) summaryRows() [][]string {
	fit, cv := t.job.Chosen, t.CV
	problem := readable.ProblemOf(fit)
	if t.Columns != nil {
		problem.Data = fmt.Sprintf("%s: %s and %s, which give %s",
			fit.Data.Name, display.Count(fit.Rows, "row"), display.Count(len(t.Columns), "column"), display.Count(fit.Columns, "feature"))
	}
	return append(problem.Rows(),
		[]string{"Choice", t.describeChoice()},
		[]string{"Status", fmt.Sprintf("%d of %s optimal (tolerance %g)", cv.Fits-cv.Uncertified, display.Count(cv.Fits, "fit"), fit.Tolerance())},
	)
}

// describeChoice says how λ was chosen, and whether the path stopped early because the score had turned.
func (t trained) describeChoice() string {
	cv := t.CV
	rule := "the best"
	if t.job.Rule == job.OneSE {
		rule = "the largest within a standard error of the best"
	}
	words := fmt.Sprintf("%s of %s, by %s on %s", rule, display.Count(len(cv.Points), "λ"), job.MeasureName(cv.Measure), display.Count(cv.Folds, "fold"))
	untried := t.job.RequestedLambdas - len(cv.Points)
	wasCutShort := cv.Status == core.Interrupted || cv.Status == core.TimeLimit
	if untried > 0 && !wasCutShort {
		words += fmt.Sprintf("; the score had clearly turned, so the last %d were not tried (reprise cv tries them all)", untried)
	}
	return words
}

// scoreTitles has the title of each train.Score, by its name.
var scoreTitles = map[string]string{
	"rmse":        "RMSE",
	"r2":          "R²",
	"mae":         "Mean absolute error",
	"deviance":    "Deviance",
	"concordance": "Concordance",
	"auc":         "AUC",
	"accuracy":    "Accuracy",
	"log_loss":    "Log loss",
}

// scoreRows returns a row for each held-out score: its title, its value for the model, and its value for the null model.
func (t trained) scoreRows() (rows [][]string) {
	add := func(s train.Score, titleSuffix string) {
		rows = append(rows, []string{scoreTitles[s.Name] + titleSuffix, display.Figure(s.Model), display.Figure(s.Null)})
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
			add(s, " of "+display.Shorten(response.Response))
		}
	}
	return rows
}

// describeCoefficients lists a term's coefficients, up to the limit, and says how many more there are.
func (t trained) describeCoefficients(term train.Term, limit int) string {
	var words []string
	for _, c := range term.Coefficients[:min(len(term.Coefficients), limit)] {
		words = append(words, t.describeCoefficient(term, c))
	}
	if more := len(term.Coefficients) - limit; more > 0 {
		words = append(words, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(words, ", ")
}

// describeCoefficient writes a coefficient with its sign, after its level if it has one, and before any class or response.
func (t trained) describeCoefficient(term train.Term, c glm.Coefficient) string {
	fit := t.job.Chosen
	words := display.Figure(c.Value)
	if c.Value > 0 {
		words = "+" + words
	}
	level, hasLevel := strings.CutPrefix(fit.Data.Set.Name(c.Index), term.Name+"=") // a level's feature is named column=level
	if hasLevel {
		words = display.Shorten(level) + " " + words
	}
	if hasSeveralOutputs := fit.Intercepts != nil; hasSeveralOutputs {
		words += " for " + fit.Label(c.Class)
	} else if !hasLevel {
		words += " per unit"
	}
	return words
}
