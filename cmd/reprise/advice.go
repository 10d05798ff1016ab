package main

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/models/glm"
)

// warnAboutData follows a fit of any kind.
func (c *console) warnAboutData(f *fitted) {
	in, options := f.input, f.options
	if f.Loss == glm.Huber && options.HuberDelta == nil && !options.HuberAuto && c.ranks == nil && f.largestResidual() < f.HuberDelta {
		c.status.printf("warning: no residual reaches the default δ of %.4g, which is from the response's own spread, so this is least squares: --huber-delta auto takes δ from the residuals", f.HuberDelta)
	}
	if asked := cmp.Or(options.Blend, new(0.0)); f.Blend != nil && *f.Blend == 1 && *asked < 1 && !f.validated {
		c.status.printf("warning: at λ = %.4g the model is not relaxed, since its columns have no one best fit without a penalty", f.Lambda)
	}
	if y := in.Response; options.Loss == "" && f.Loss == glm.Squared && c.ranks == nil && floats.Min(y) == floats.Max(y) {
		c.status.printf("warning: %s: the response is %v in every row, so there is nothing to learn", in.name, y[0])
	}
	if f.Lambda == 0 || options.Standardize || options.Factors != nil || in.Names == nil {
		return
	}
	if widest, ratio := in.widestColumn(); ratio >= 100 {
		c.status.printf("warning: %s: column %q has %s times the usual column's standard deviation, so on these scales it can decide the model: add --standardize, or use reprise train",
			in.name, in.Name(widest), figure(math.Round(ratio)))
	}
}

func (f *fitted) largestResidual() float64 {
	p, err := f.Predict(f.input.Matrix, f.input.Offset)
	if err != nil {
		return math.Inf(1)
	}
	return floats.Distance(p.Values, f.input.Response, math.Inf(1))
}

// widestColumn compares it with the median of those that vary, in a sample of the rows.
func (in *input) widestColumn() (column int, ratio float64) {
	squares, _ := in.sumsOfSquares(1 + min(in.view.Rows/200, in.view.Entries()/200_000))
	varying := slices.DeleteFunc(slices.Clone(squares), func(v float64) bool { return !(v > 0) })
	if slices.Sort(varying); len(varying) < 2 {
		return 0, 0
	}
	return floats.MaxIdx(squares), math.Sqrt(varying[len(varying)-1] / varying[(len(varying)-1)/2])
}

// sumsOfSquares returns each column's about its mean, over rows that are so far apart, and their number.
func (in *input) sumsOfSquares(stride int) (_ []float64, rows float64) {
	m := in.view
	sums, squares, first, count := make([]float64, m.Cols), make([]float64, m.Cols), make([]float64, m.Cols), 0.0
	var buffer []float64
	for i := 0; i < m.Rows; i, count = i+stride, count+1 {
		columns, values := m.Row(i, &buffer)
		if i == 0 && columns == nil { // to keep the digits of a column that is far from 0
			copy(first, values)
		}
		for j, v := range values {
			if columns != nil {
				j = int(columns[j])
			}
			sums[j], squares[j] = sums[j]+v-first[j], squares[j]+(v-first[j])*(v-first[j])
		}
	}
	for j, sum := range sums {
		squares[j] = max(0, squares[j]-sum*sum/count)
	}
	return squares, count
}
