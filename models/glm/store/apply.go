package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/formats"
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
}

// Apply reads data from r, as formats.Stream does, and gives use the predictions a batch at a
// time. Its memory does not grow with the rows, except by 16 bytes each for the AUC. With
// formats.Drop, from the options or the model, a row that has a missing cell is predicted as NaN.
func (m *Model) Apply(ctx context.Context, r io.Reader, name string, options formats.Options, use func(*glm.Prediction) error) (*Outcome, error) {
	return m.ApplyKeeping(ctx, r, name, options, func(p *glm.Prediction, _ []string) error { return use(p) })
}

// ApplyKeeping is Apply that also gives use the cells of formats.Options.Keep, for each row in turn.
func (m *Model) ApplyKeeping(ctx context.Context, r io.Reader, name string, options formats.Options, use func(p *glm.Prediction, kept []string) error) (*Outcome, error) {
	if options.Offset != "" && !m.HasOffset {
		return nil, errors.New("the model was fitted without an offset")
	}
	out, scorer, blank := &Outcome{Scores: map[glm.Measure]float64{}}, m.NewScorer(), 0
	var unscorable error
	warnings, err := formats.Stream(ctx, r, name, options, m.File, func(batch *formats.Dataset) error {
		void := clearMissing(batch)
		p, err := m.Predict(batch.Matrix, batch.Offset)
		if err != nil {
			return fmt.Errorf("%s: after its first %d rows: %w", name, out.Rows, err)
		}
		if batch.Response != nil && unscorable == nil {
			unscorable = out.score(scorer, p, batch, void)
		}
		for _, values := range slices.Concat([][]float64{p.Values}, p.Links, p.Probabilities) {
			for _, i := range void {
				values[i] = math.NaN()
			}
		}
		out.Rows, blank = out.Rows+len(p.Values), blank+len(void)
		return use(p, batch.Kept)
	})
	out.Warnings = warnings
	if err != nil {
		return nil, err
	}
	if blank > 0 {
		out.Warnings = append(out.Warnings, fmt.Sprintf("%d of %d rows have a missing cell, and get no prediction", blank, out.Rows))
	}
	if unscorable != nil {
		out.Scored, out.Warnings = 0, append(out.Warnings, "there are no scores: "+unscorable.Error())
	}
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

func (out *Outcome) score(scorer *glm.Scorer, p *glm.Prediction, batch *formats.Dataset, void []int) error {
	weights := slices.Repeat([]float64{1}, len(batch.Response))
	copy(weights, batch.Weights)
	for _, i := range void {
		weights[i] = 0
	}
	for i, y := range batch.Response {
		if math.IsInf(y, 0) {
			return fmt.Errorf("the response of row %d is not one that the model was fitted for", out.Rows+i+1)
		}
		if math.IsNaN(y) || !(weights[i] > 0) {
			batch.Response[i], weights[i] = 0, 0
		} else {
			out.Scored++
		}
	}
	return scorer.Add(p, batch.Response, weights)
}
