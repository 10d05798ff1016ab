package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/sparse"
)

// Outcome sums up the application of a model to a file.
type Outcome struct {
	// Rows counts them all, and Scored those with a response, a weight and a prediction.
	Rows, Scored int
	// Scores has each measure that suits the model and that the scored rows define.
	Scores   map[glm.Measure]float64
	Warnings []string
	// Diagnostics has the same warnings as data.
	Diagnostics []*diagnostic.Diagnostic
}

// Apply reads data from r, as formats.Stream does, and gives use the predictions a batch at a
// time. Its memory does not grow with the rows, except by 16 bytes each for the AUC, and what the scores of a Cox model need. With
// formats.Drop, from the options or the model, a row that has a missing cell is predicted as NaN.
//
// Where the data has a Cox model's strata, the Values are the risks for glm.Model.LinkInStratum. The Links stay those that SurvivalAt takes.
func (m *Model) Apply(ctx context.Context, r io.Reader, name string, options formats.Options, use func(*glm.Prediction) error) (*Outcome, error) {
	return m.ApplyToBatches(ctx, r, name, options, func(p *glm.Prediction, _ *formats.Dataset) error { return use(p) })
}

// lacksStrata reports whether a Cox model has several strata, and a batch does not say which its rows are in.
func (m *Model) lacksStrata(batch *formats.Dataset) bool {
	return len(m.Baseline) > 1 && batch.Strata == nil
}

// ApplyToBatches is Apply that also gives use each batch, for its Kept cells or its Strata.
func (m *Model) ApplyToBatches(ctx context.Context, r io.Reader, name string, options formats.Options, use func(p *glm.Prediction, batch *formats.Dataset) error) (*Outcome, error) {
	if options.Offset != "" && !m.HasOffset {
		return nil, errors.New("the model was fitted without an offset")
	}
	out, scorer, blank := &Outcome{Scores: map[glm.Measure]float64{}}, m.NewScorer(), 0
	var unscorable error
	var lacksStrata bool
	warnings, err := formats.StreamWithDiagnostics(ctx, r, name, options, m.File, func(batch *formats.Dataset) error {
		void := clearMissing(batch)
		p, err := m.Predict(batch.Matrix, batch.Offset)
		if err != nil {
			return fmt.Errorf("%s: after its first %d rows: %w", name, out.Rows, err)
		}
		if lacksStrata = m.lacksStrata(batch); m.Baseline != nil {
			for i, stratum := range batch.Strata {
				p.Values[i] = math.Exp(m.LinkInStratum(p.Links[0][i], stratum))
			}
		}
		if batch.Response != nil && unscorable == nil {
			unscorable = out.score(scorer, p, batch, void, m.File.Input)
		}
		for _, values := range slices.Concat([][]float64{p.Values}, p.Links, p.Probabilities) {
			for _, i := range void {
				values[i] = math.NaN()
			}
		}
		out.Rows, blank = out.Rows+len(p.Values), blank+len(void)
		return use(p, batch)
	})
	out.Diagnostics = warnings
	if err != nil {
		return nil, err
	}
	if lacksStrata && m.Baseline[0].FollowUp != nil { // as it is in every model that has the strata's means
		out.Diagnostics = append(out.Diagnostics, message.New(diagnostic.UnlikeTrainingData, "the data has no column of strata, so each risk is relative to the mean of all the training rows, and not of the row's own stratum"))
	}
	if blank > 0 {
		out.Diagnostics = append(out.Diagnostics, message.New(diagnostic.RowsDropped, "%d of %d rows have a missing cell, and get no prediction", blank, out.Rows))
	}
	if unscorable != nil {
		out.Scored, out.Diagnostics = 0, append(out.Diagnostics, message.New(diagnostic.NotScored, "there are no scores: %v", unscorable))
	}
	out.Warnings = message.Texts(out.Diagnostics, nil)
	for _, measure := range m.Loss.Measures() {
		if score := scorer.Score(measure); out.Scored > 0 && score-score == 0 {
			out.Scores[measure] = score
		}
	}
	return out, nil
}

// clearMissing zeroes the rows that have a missing feature or offset, and returns them.
func clearMissing(batch *formats.Dataset) (void []int) {
	rows, _ := batch.Matrix.Dims()
	for i := range rows {
		var values, offset []float64
		if a, ok := batch.Matrix.(*sparse.Matrix); ok {
			_, values = a.Row(i) // the batch is ours alone
		} else {
			values = batch.Matrix.(*mat.Dense).RawRowView(i)
		}
		if batch.Offset != nil {
			offset = batch.Offset[i : i+1]
		}
		if slices.ContainsFunc(values, math.IsNaN) || slices.ContainsFunc(offset, math.IsNaN) {
			clear(values)
			clear(offset)
			void = append(void, i)
		}
	}
	return void
}

func (out *Outcome) score(scorer *glm.Scorer, p *glm.Prediction, batch *formats.Dataset, void []int, in modelfile.Input) error {
	with := WithData(glm.Options{}, batch)
	lacks := func(name string, length int) bool { return name != "" && length == 0 }
	if lacks(in.Trials, len(batch.Trials)) || lacks(in.Event, len(batch.Events)) || lacks(in.Entry, len(batch.Entry)) || lacks(in.Strata, len(batch.Strata)) ||
		len(batch.OtherResponses) != len(in.OtherTargets) || slices.ContainsFunc(batch.OtherResponses, func(y []float64) bool { return y == nil }) {
		return errors.New("the data has the response, but not all the columns that go with it")
	}
	others := slices.DeleteFunc(slices.Concat([][]float64{batch.Trials, batch.Events, batch.Entry}, batch.OtherResponses), func(v []float64) bool { return v == nil })
	weights := slices.Repeat([]float64{1}, len(batch.Response))
	copy(weights, batch.Weights)
	for _, i := range void {
		weights[i] = 0
	}
	for i, y := range batch.Response {
		if math.IsInf(y, 0) {
			return fmt.Errorf("the response of row %d is not one that the model was fitted for", out.Rows+i+1)
		}
		if !math.IsNaN(y) && weights[i] > 0 && !slices.ContainsFunc(others, func(v []float64) bool { return math.IsNaN(v[i]) }) && (batch.Strata == nil || batch.Strata[i] >= 0) {
			out.Scored++
			continue
		}
		batch.Response[i], weights[i] = 1, 0 // as any loss allows, with the rest below
		for _, v := range others {
			v[i] = 0
		}
		if batch.Trials != nil {
			batch.Trials[i] = 1
		}
	}
	with.Weights = weights
	return scorer.AddWith(p, batch.Response, with)
}
