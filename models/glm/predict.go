package glm

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/message"
)

// Prediction is what a model says about some rows.
type Prediction struct {
	// Values holds each row's predicted response. That is one of the Classes for a classifier, the mean for a loss with a
	// log or logit link, and the risk relative to the mean training row for Cox. For any other loss it is the first linear predictor.
	Values []float64
	// Links holds each row's linear predictor a·x + b, with any offset. There is one slice, or one slice for
	// each class of a Multinomial model or each response of a MultiTask model.
	Links [][]float64
	// Probabilities holds a slice for each of the Classes of a Logistic or Multinomial model.
	Probabilities [][]float64
}

// Predict applies the model to the rows of a, which has the columns that the model was
// fitted to. The offset has a value for each row if the model HasOffset, and is otherwise nil.
func (m *Model) Predict(a mat.Matrix, offset []float64) (*Prediction, error) {
	return m.PredictWithOffsets(a, loss.OneOffset(offset))
}

// PredictWithOffsets is Predict with a list of offset columns. A model with OffsetPerOutput needs a column for each of its
// classes or responses, as in Options.Offsets.
func (m *Model) PredictWithOffsets(a mat.Matrix, offsets [][]float64) (*Prediction, error) {
	return guarded(a, func() (*Prediction, error) {
		matrix, err := shard.Of(a)
		if err != nil {
			return nil, err
		}
		if err := m.checkNewData(matrix, offsets); err != nil {
			return nil, err
		}
		return m.predictFrom(linearPredictors(blas.Backend{}.Kernels(), matrix, allRows(matrix.Rows), offsets, []*Model{m}))
	})
}

// checkNewData returns an error for a fault in the model, or data that the model cannot be applied to.
func (m *Model) checkNewData(matrix *shard.Matrix, offsets [][]float64) error {
	if err := m.Check(); err != nil {
		return err
	}
	if matrix.Cols != m.Columns {
		return message.New(diagnostic.Mismatch, "the data has %d columns, but the model has %d", matrix.Cols, m.Columns)
	}
	if m.HasOffset && len(offsets) == 0 {
		offsets = [][]float64{nil} // which is enough if there are no rows
	}
	for _, column := range offsets {
		if m.HasOffset && len(column) != matrix.Rows {
			return message.New(diagnostic.Mismatch, "the model was fitted with an offset, and there are %d offsets for %d rows", len(column), matrix.Rows)
		}
	}
	return checkOffsetCount(len(offsets), m.offsetCount())
}

// offsetCount returns the number of offsets that the model needs for each row.
func (m *Model) offsetCount() int {
	switch {
	case m.OffsetPerOutput:
		return m.outputs()
	case m.HasOffset:
		return 1
	}
	return 0
}

// checkOffsetCount reports that each row is given another number of offsets than the model needs.
func checkOffsetCount(given, needed int) error {
	switch {
	case given == needed:
		return nil
	case needed == 0:
		return message.New(diagnostic.Mismatch, "the model was fitted without an offset")
	}
	return message.New(diagnostic.Mismatch, "the model was fitted with %d offsets for each row, but is given %d", needed, given)
}

// predictFrom returns the predictions that follow from the rows' linear predictors, which it keeps.
func (m *Model) predictFrom(predictors [][]float64) (*Prediction, error) {
	family, rows := m.Loss.family(), len(predictors[0])
	p := &Prediction{Links: predictors, Values: make([]float64, rows)}
	for i := range rows {
		for _, predictor := range predictors {
			if !isFinite(predictor[i]) {
				return nil, message.New(diagnostic.InvalidValue, "row %d (counting from 0) has a NaN, an infinity or a value too large for the model", message.Row(i))
			}
		}
		p.Values[i] = m.predictedValue(family.Mean, predictors, i)
	}
	if !family.HasClassProbabilities() {
		return p, nil
	}
	p.Probabilities = make([][]float64, len(m.Classes))
	for k := range p.Probabilities {
		p.Probabilities[k] = make([]float64, rows)
	}
	buffer := make([]float64, len(m.Classes))
	for i := range rows {
		for k, probability := range probabilities(buffer, predictors, i) {
			p.Probabilities[k][i] = probability
		}
	}
	return p, nil
}

// predictedValue returns the predicted response of row i, given the Mean of the loss's family. If classes tie, it takes the first class.
func (m *Model) predictedValue(mean func(float64) float64, predictors [][]float64, i int) float64 {
	switch {
	case mean != nil:
		return mean(predictors[0][i])
	case m.Classes == nil:
		return predictors[0][i]
	case len(predictors) == 1 && predictors[0][i] > 0:
		return m.Classes[1]
	}
	best := 0
	for k, predictor := range predictors {
		if predictor[i] > predictors[best][i] {
			best = k
		}
	}
	return m.Classes[best]
}

// probabilities sets dst to row i's probability of each class, and returns dst. A single linear predictor
// is the log odds of the second class against the first.
func probabilities(dst []float64, predictors [][]float64, i int) []float64 {
	dst[0] = 0
	for k, predictor := range predictors {
		dst[len(dst)-len(predictors)+k] = predictor[i]
	}
	return softmax(dst)
}

// softmax replaces the classes' linear predictors by their probabilities, and returns the same slice.
func softmax(values []float64) []float64 {
	top := floats.Max(values)
	for k, predictor := range values {
		values[k] = math.Exp(predictor - top)
	}
	floats.Scale(1/floats.Sum(values), values)
	return values
}

// isFinite reports whether a number is neither NaN nor infinite.
func isFinite(v float64) bool { return v-v == 0 }
