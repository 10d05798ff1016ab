package job

import (
	"maps"
	"slices"

	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
	"github.com/reprise-opt/reprise/solvers"
)

// Rule is a way to choose λ from a cross-validation curve. Its values appear in the JSON.
type Rule string

const (
	// Best takes the λ with the best mean score.
	Best Rule = "min"
	// OneSE takes the largest λ whose mean score is within one standard error of the best.
	OneSE Rule = "1se"
)

// CrossValidation is a cross-validation and the model that it chose.
type CrossValidation struct {
	*glm.CVResult
	// Chosen is the model of all the rows at the chosen λ.
	Chosen *Fit
	Rule   Rule
	// HasDerivedFolds says that the folds were worked out from the rows' groups or times.
	HasDerivedFolds bool
}

// NewCrossValidation describes a cross-validation that ran with the options and took the given time.
func NewCrossValidation(result *glm.CVResult, data *Data, options glm.CVOptions, seconds float64) *CrossValidation {
	cv := &CrossValidation{
		CVResult:        result,
		Chosen:          &Fit{Model: result.Model, Data: data, Options: options.Options, Seconds: seconds},
		Rule:            Best,
		HasDerivedFolds: options.FoldGroups != nil || options.FoldTimes != nil,
	}
	if options.OneSE {
		cv.Rule = OneSE
	}
	return cv
}

// IsChosen reports whether a curve is the one that the chosen model is on.
func (cv *CrossValidation) IsChosen(c glm.Curve) bool { return CurveName(c) == CurveName(cv.Curve) }

// Training is a run of package train. It holds no part of the data set, so it stays valid after the data set is closed.
type Training struct {
	CrossValidation
	Warnings Warnings
	// RequestedLambdas is the number of λs that the options asked for. The curve has fewer points if the path stopped early.
	RequestedLambdas int
	// Deviations has the standard deviation of each feature that has a coefficient somewhere on the path.
	Deviations map[int]float64

	// Response has each row's response, for comparison with the held-out predictions.
	Response []float64
	// Weights has each row's weight in the scores, which is 0 for a row that was never held out.
	Weights []float64
	// Trials and Survival are copies of those fields of the options.
	Trials   []float64
	Survival glm.Survival
}

// NewTraining copies what a report needs out of a cross-validation whose data set is still open. The stored model is the
// chosen one, and the weights become Training.Weights.
func NewTraining(cv *CrossValidation, stored *store.Model, weights []float64) *Training {
	chosen := *cv.Chosen
	data, options := chosen.Data, chosen.Options
	t := &Training{
		CrossValidation: *cv,
		Deviations:      deviationsOnPath(data, cv.Path),
		Response:        slices.Clone(data.Set.Response),
		Weights:         weights,
		Trials:          slices.Clone(options.Trials),
		Survival: glm.Survival{
			Events: slices.Clone(options.Survival.Events), Entry: slices.Clone(options.Survival.Entry), Strata: slices.Clone(options.Survival.Strata),
		},
	}
	chosen.Data = data.Detached()
	chosen.stored = stored
	// The options lose their row metadata, which may point into the data set, and their callbacks.
	settings := solvers.Settings{Tolerance: options.Solver.Tolerance, Backend: options.Solver.Backend}
	chosen.Options = glm.Options{Solver: settings}.WithSpecification(options.Specification())
	t.Chosen = &chosen
	return t
}

// deviationsOnPath returns the standard deviation of each feature that any of the models uses.
func deviationsOnPath(data *Data, path []*glm.Model) map[int]float64 {
	deviationOf := map[int]float64{}
	for _, model := range path {
		for _, c := range model.Coefficients {
			deviationOf[c.Index] = 0
		}
	}
	features := slices.Collect(maps.Keys(deviationOf))
	for n, deviation := range data.Deviations(features, 1) {
		deviationOf[features[n]] = deviation
	}
	return deviationOf
}

// Renamed returns a copy of the training run in which the data has another name and time to read.
func (t *Training) Renamed(name string, loadSeconds float64) *Training {
	renamed, chosen, data := *t, *t.Chosen, *t.Chosen.Data
	data.Name, data.LoadSeconds = name, loadSeconds
	chosen.Data = &data
	renamed.Chosen = &chosen
	return &renamed
}

// Holder gives a Training to a public struct that embeds it, without adding to that struct's API.
type Holder struct{ training *Training }

func (h *Holder) holder() *Holder { return h }

// holder is any pointer to a struct that embeds a Holder.
type holder interface{ holder() *Holder }

// Attach stores a training run in a struct that embeds a Holder.
func Attach(h holder, t *Training) { h.holder().training = t }

// Attached returns the training run that Attach stored, or nil.
func Attached(h holder) *Training { return h.holder().training }
