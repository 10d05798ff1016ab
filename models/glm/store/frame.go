package store

import (
	"context"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/frame"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/models/glm"
)

// ApplyToFrame is like [Model.Apply] for a table in memory, and returns one prediction for each of its rows, in their order.
// It finds the model's columns by their names, and ignores any others. If the frame has the response, the outcome has the
// scores. See formats.FromFrame for the options that apply to a frame.
func (m *Model) ApplyToFrame(ctx context.Context, f *frame.Frame, options formats.Options) (*glm.Prediction, *Outcome, error) {
	if options.Offset != "" && !m.HasOffset {
		return nil, nil, message.New(diagnostic.Mismatch, "the model was fitted without an offset")
	}
	data, err := formats.FromFrameForModel(ctx, f, options, m.File)
	if err != nil {
		return nil, nil, err
	}
	a := &application{model: m, scorer: m.NewScorer()}
	prediction, err := a.predict(data)
	if err != nil {
		return nil, nil, err
	}
	return prediction, a.outcome(data.Diagnostics), nil
}
