package record

import (
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
	"github.com/reprise-opt/reprise/models/glm/train"
)

// CrossValidation is the record of a cross-validation. The embedded curve is the one that the chosen model is on.
type CrossValidation struct {
	Status         string          `json:"status"`
	Measure        string          `json:"measure"`
	Folds          int             `json:"folds"`
	Select         string          `json:"select"`
	Fits           int             `json:"fits"`
	Uncertified    int             `json:"uncertified"`
	UnboundedFolds []UnboundedFold `json:"unbounded_folds,omitempty"`
	UnscoredFolds  []int           `json:"unscored_folds,omitempty"`
	SkippedFolds   []int           `json:"skipped_folds,omitempty"`
	// FoldOf has each row's fold, if the folds were worked out from groups or times.
	FoldOf []int `json:"fold_of,omitempty"`
	ScoreCurve
	job.Traffic
	// Curves has every curve, if there are several.
	Curves       []ScoreCurve `json:"curves,omitempty"`
	Model        Fit          `json:"model"`
	LoadSeconds  float64      `json:"load_seconds"`
	SolveSeconds float64      `json:"solve_seconds"`
	Diagnostics  []Diagnostic `json:"diagnostics,omitempty"`
}

// UnboundedFold is a fold whose training rows have no minimum.
type UnboundedFold struct {
	Fold              int      `json:"fold"`
	SeparatingColumns []string `json:"separating_columns"`
}

// ScoreCurve is the held-out score at each λ, for one α and blend.
type ScoreCurve struct {
	L1Ratio   float64      `json:"l1_ratio"`
	Blend     *float64     `json:"blend,omitempty"`
	LambdaMin float64      `json:"lambda_min"`
	Lambda1SE float64      `json:"lambda_1se"`
	Curve     []ScorePoint `json:"curve"`
}

// ScorePoint is the held-out score at one λ. A mean or a standard error that is not finite is null.
type ScorePoint struct {
	Lambda  float64  `json:"lambda"`
	Mean    *float64 `json:"mean"`
	SE      *float64 `json:"se"`
	NonZero int      `json:"nonzero"`
}

// OfCrossValidation returns the record of a cross-validation.
func OfCrossValidation(cv *job.CrossValidation, warnings job.Warnings, spell diagnostic.Spelling) CrossValidation {
	chosen := cv.Chosen
	record := CrossValidation{
		Status: string(cv.Status), Measure: string(cv.Measure), Folds: cv.Folds, Select: string(cv.Rule),
		Fits: cv.Fits, Uncertified: cv.Uncertified, UnscoredFolds: cv.Unscored, SkippedFolds: cv.Skipped,
		ScoreCurve: ofCurve(cv.Curve), Model: ofModel(chosen),
		Traffic: chosen.Data.Traffic(), LoadSeconds: chosen.Data.LoadSeconds, SolveSeconds: chosen.Seconds,
		Diagnostics: ofWarnings(warnings, spell),
	}
	if cv.HasDerivedFolds {
		record.FoldOf = cv.FoldOf
	}
	for _, fold := range cv.Unbounded {
		record.UnboundedFolds = append(record.UnboundedFolds, UnboundedFold{Fold: fold.Fold, SeparatingColumns: chosen.FeatureNames(fold.Separating)})
	}
	if len(cv.Curves) > 1 {
		for _, curve := range cv.Curves {
			record.Curves = append(record.Curves, ofCurve(curve))
		}
	}
	return record
}

func ofCurve(c glm.Curve) ScoreCurve {
	record := ScoreCurve{L1Ratio: c.L1Ratio, Blend: c.Blend, LambdaMin: c.LambdaMin, Lambda1SE: c.Lambda1SE}
	for _, p := range c.Points {
		record.Curve = append(record.Curve, ScorePoint{Lambda: p.Lambda, Mean: display.Nullable(p.Mean), SE: display.Nullable(p.SE), NonZero: p.NonZero})
	}
	return record
}

// Training is the record of a training run.
type Training struct {
	CrossValidation
	Columns        []formats.Column       `json:"columns"`
	Scores         []train.Score          `json:"scores"`
	ResponseScores []train.ResponseScores `json:"response_scores,omitempty"`
	Terms          []Term                 `json:"terms"`
	// Warnings has the texts of the warnings that arose in reading and in fitting. The Diagnostics have the advice as well.
	Warnings []string `json:"warnings,omitempty"`
}

// Term is a column that the model uses, with the name of each of its features that has a coefficient.
type Term struct {
	train.Term
	Features []string `json:"features"`
}

// OfTraining returns the record of a training run, given its result and its description.
func OfTraining(result *train.Result, t *job.Training, spell diagnostic.Spelling) Training {
	record := Training{
		CrossValidation: OfCrossValidation(&t.CrossValidation, t.Warnings, spell),
		Columns:         OfColumns(result.Columns, spell),
		Scores:          result.Scores,
		ResponseScores:  result.ResponseScores,
		Terms:           []Term{},
		Warnings:        message.Texts(slices.Concat(t.Warnings.Reading, t.Warnings.Fitting), spell),
	}
	for _, term := range result.Terms {
		var features []string
		for _, c := range term.Coefficients {
			if name := t.Chosen.Data.Set.Name(c.Index); !slices.Contains(features, name) {
				features = append(features, name)
			}
		}
		record.Terms = append(record.Terms, Term{Term: term, Features: features})
	}
	return record
}

// Scores is the record of a saved model's scores on new data.
type Scores struct {
	Rows       int                     `json:"rows"`
	ScoredRows int                     `json:"scored_rows"`
	Scores     map[glm.Measure]float64 `json:"scores"`
}

// OfScores returns the record of the scores in an outcome.
func OfScores(outcome *store.Outcome) Scores {
	return Scores{Rows: outcome.Rows, ScoredRows: outcome.Scored, Scores: outcome.Scores}
}

// OfColumns returns a copy of some columns, in whose notes the options have the given spelling. It is never nil, so that its JSON is a list.
func OfColumns(columns []formats.Column, spell diagnostic.Spelling) []formats.Column {
	spelled := append([]formats.Column{}, columns...)
	for k, c := range spelled {
		spelled[k].Notes = message.Texts(c.Diagnostics, spell)
	}
	return spelled
}
