package store

import (
	"context"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/sparse"
)

// Outcome sums up the application of a model to a file.
type Outcome struct {
	// Rows counts all the rows. Scored counts the rows that have a response, a weight above 0 and a prediction.
	Rows, Scored int
	// Scores has each measure that suits the model and that is defined on the scored rows.
	Scores map[glm.Measure]float64
	// Warnings has the text of each of the Diagnostics.
	Warnings []string
	// Diagnostics has the warnings about the data, and about rows that could not be predicted or scored.
	Diagnostics []*diagnostic.Diagnostic
}

// Apply reads data from r, as formats.Stream does, and calls use with the predictions for each batch of rows. Its memory does not
// grow with the rows, except by 16 bytes a row for the AUC, and by what the scores of a Cox model need. With formats.Drop, from the
// options or from the model, a row that has a missing cell is predicted as NaN.
//
// If the data has a Cox model's strata, each of the Values is the risk relative to the row's own stratum: the exponential of
// glm.Model.LinkInStratum. The Links are not adjusted for the stratum, and so can be passed to glm.Model.SurvivalAt.
func (m *Model) Apply(ctx context.Context, r io.Reader, name string, options formats.Options, use func(*glm.Prediction) error) (*Outcome, error) {
	return m.ApplyToBatches(ctx, r, name, options, func(p *glm.Prediction, _ *formats.Dataset) error { return use(p) })
}

// ApplyToBatches is like Apply, but also passes each batch of rows to use, which may need its Kept cells or its Strata.
func (m *Model) ApplyToBatches(ctx context.Context, r io.Reader, name string, options formats.Options, use func(p *glm.Prediction, batch *formats.Dataset) error) (*Outcome, error) {
	if options.Offset != "" && !m.HasOffset {
		return nil, message.New(diagnostic.Mismatch, "the model was fitted without an offset")
	}
	a := &application{model: m, scorer: m.NewScorer()}
	readerWarnings, err := formats.StreamWithDiagnostics(ctx, r, name, options, m.File, func(batch *formats.Dataset) error {
		p, err := a.predict(batch)
		if err != nil {
			return message.Wrap("%s: after its first %d rows: %w", message.File(name), a.rows, err)
		}
		return use(p, batch)
	})
	if err != nil {
		return nil, err
	}
	return a.outcome(readerWarnings), nil
}

// application is the state of Apply between batches.
type application struct {
	model  *Model
	scorer *glm.Scorer
	// rows counts the rows so far. Of those, incompleteRows have a missing cell, and scoredRows count in the scores.
	rows, incompleteRows, scoredRows int
	// lacksStrata says that the model has several strata, and that the data does not say which its rows are in.
	lacksStrata bool
	// whyUnscored is the error that ended the scoring, or nil. The predictions go on without scores.
	whyUnscored error
}

// predict returns the predictions for a batch, and adds them to the scores if the batch has responses. It changes the batch.
func (a *application) predict(batch *formats.Dataset) (*glm.Prediction, error) {
	m := a.model
	incomplete := zeroIncompleteRows(batch)
	p, err := m.PredictWithOffsets(batch.Matrix, offsetsOf(batch))
	if err != nil {
		return nil, err
	}
	if m.Baseline != nil {
		a.lacksStrata = len(m.Baseline) > 1 && batch.Strata == nil
		for i, stratum := range batch.Strata {
			p.Values[i] = math.Exp(m.LinkInStratum(p.Links[0][i], stratum))
		}
	}
	if batch.Response != nil && a.whyUnscored == nil {
		a.whyUnscored = a.score(p, batch, incomplete)
	}
	for _, values := range slices.Concat([][]float64{p.Values}, p.Links, p.Probabilities) {
		for _, i := range incomplete {
			values[i] = math.NaN()
		}
	}
	a.rows += len(p.Values)
	a.incompleteRows += len(incomplete)
	return p, nil
}

// offsetsOf returns the offset columns of a data set: none, one, or one for each class or response.
func offsetsOf(data *formats.Dataset) [][]float64 {
	return orElse(data.Offsets, loss.OneOffset(data.Offset))
}

// zeroIncompleteRows finds the rows of a batch that have a missing feature or offset, and returns their positions. It sets their
// features and offsets to 0, so that the model accepts the batch.
func zeroIncompleteRows(batch *formats.Dataset) (incomplete []int) {
	rows, _ := batch.Matrix.Dims()
	offsets := offsetsOf(batch)
	for i := range rows {
		var values []float64
		if a, isSparse := batch.Matrix.(*sparse.Matrix); isSparse {
			_, values = a.Row(i) // nothing else holds the batch, so its entries may be changed
		} else {
			values = batch.Matrix.(*mat.Dense).RawRowView(i)
		}
		lacksOffset := slices.ContainsFunc(offsets, func(column []float64) bool { return math.IsNaN(column[i]) })
		if lacksOffset || slices.ContainsFunc(values, math.IsNaN) {
			clear(values)
			for _, column := range offsets {
				column[i] = 0
			}
			incomplete = append(incomplete, i)
		}
	}
	return incomplete
}

// score adds a batch's predictions to the scores. A row is left out if it is among the incomplete rows, if it lacks its response or a
// value that goes with the response, or if its stratum is unknown. Such a row gets the weight 0, and values that any loss accepts.
func (a *application) score(p *glm.Prediction, batch *formats.Dataset, incomplete []int) error {
	if !hasResponseColumns(batch, a.model.File.Input) {
		return message.New(diagnostic.UnknownColumn, "the data has the response, but not all the columns that go with it")
	}
	companions := slices.Concat([][]float64{batch.Trials, batch.Events, batch.Entry}, batch.OtherResponses)
	companions = slices.DeleteFunc(companions, func(column []float64) bool { return column == nil })
	weights := slices.Repeat([]float64{1}, len(batch.Response))
	copy(weights, batch.Weights)
	for _, i := range incomplete {
		weights[i] = 0
	}
	for i, y := range batch.Response {
		if isUnknownClass := math.IsInf(y, 0); isUnknownClass {
			err := message.New(diagnostic.UnseenLevel, "the response of row %d is not one that the model was fitted for", a.rows+i+1)
			return message.At(err, message.Row(a.rows+i))
		}
		lacksValue := math.IsNaN(y) || slices.ContainsFunc(companions, func(column []float64) bool { return math.IsNaN(column[i]) })
		hasUnknownStratum := batch.Strata != nil && batch.Strata[i] < 0
		if weights[i] > 0 && !lacksValue && !hasUnknownStratum {
			a.scoredRows++
			continue
		}
		weights[i] = 0
		batch.Response[i] = 1
		for _, column := range companions {
			column[i] = 0
		}
		if batch.Trials != nil {
			batch.Trials[i] = 1
		}
	}
	rowColumns := WithData(glm.Options{}, batch)
	rowColumns.Weights = weights
	return a.scorer.AddWith(p, batch.Response, rowColumns)
}

// hasResponseColumns reports whether a batch has each column that went with the response in the model's training data: the trials,
// the events, the entry times, the strata and the other responses.
func hasResponseColumns(batch *formats.Dataset, trained modelfile.Input) bool {
	switch {
	case trained.Trials != "" && len(batch.Trials) == 0,
		trained.Event != "" && len(batch.Events) == 0,
		trained.Entry != "" && len(batch.Entry) == 0,
		trained.Strata != "" && len(batch.Strata) == 0,
		len(trained.OtherTargets) != len(batch.OtherResponses):
		return false
	}
	return !slices.ContainsFunc(batch.OtherResponses, func(y []float64) bool { return y == nil })
}

// outcome sums up all the batches. Its warnings follow the reader's.
func (a *application) outcome(readerWarnings []*diagnostic.Diagnostic) *Outcome {
	out := &Outcome{Rows: a.rows, Scores: map[glm.Measure]float64{}, Diagnostics: append(readerWarnings, a.warnings()...)}
	out.Warnings = message.Texts(out.Diagnostics, nil)
	if a.whyUnscored != nil || a.scoredRows == 0 {
		return out
	}
	out.Scored = a.scoredRows
	for _, measure := range a.model.Loss.Measures() {
		if score := a.scorer.Score(measure); !math.IsNaN(score) && !math.IsInf(score, 0) {
			out.Scores[measure] = score
		}
	}
	return out
}

func (a *application) warnings() (warnings []*diagnostic.Diagnostic) {
	// A model that was saved without its follow-up has no means for its strata either, so the strata would not change its risks.
	if a.lacksStrata && a.model.Baseline[0].FollowUp != nil {
		warnings = append(warnings, message.New(diagnostic.UnlikeTrainingData,
			"the data has no column of strata, so each risk is relative to the mean of all the training rows, and not of the row's own stratum"))
	}
	if a.incompleteRows > 0 {
		warnings = append(warnings, message.New(diagnostic.RowsDropped, "%d of %d rows have a missing cell, and get no prediction", a.incompleteRows, a.rows))
	}
	if a.whyUnscored != nil {
		warnings = append(warnings, message.New(diagnostic.NotScored, "there are no scores: %w", a.whyUnscored))
	}
	return warnings
}
