package problem_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// filling is an operator with two rows and two columns, whose every result is one number.
type filling float64

func (filling) Dims() (rows, cols int)            { return 2, 2 }
func (f filling) Apply(dst, _ []float64)          { dst[0], dst[1] = float64(f), float64(f) }
func (f filling) ApplyTranspose(dst, y []float64) { f.Apply(dst, y) }

func TestErrorsHaveACodeAndAPlace(t *testing.T) {
	nan, identity := math.NaN(), mat.NewDense(2, 2, []float64{1, 0, 0, 1})
	squared := testkit.Must(core.Squared([]float64{1, 2}, nil))
	prepare := func(given core.Problem) error {
		_, err := problem.New(given, blas.Backend{})
		return err
	}
	withEqualities := func(e core.Equalities) error { return prepare(core.Problem{Loss: squared, Equalities: &e}) }
	p := testkit.Must(problem.New(core.Problem{Loss: squared, Equalities: &core.Equalities{Matrix: identity, Target: []float64{1, 1}}}, blas.Backend{}))
	start := func(x []float64, intercept float64) error {
		_, err := p.Import(x, []float64{intercept})
		return err
	}
	heavy := testkit.Must(penalty.NewBlocks(kernel.Separable{L1: []float64{1e300}}, penalty.Groups{}, 2))

	const (
		nowhere = iota
		atRow1
		atIndex1
	)
	for name, c := range map[string]struct {
		err   error
		code  diagnostic.Code
		place int
	}{
		"no loss":             {prepare(core.Problem{}), diagnostic.MissingOption, nowhere},
		"empty loss":          {prepare(core.Problem{Loss: core.Function(0, nil)}), diagnostic.InvalidOption, nowhere},
		"loss gives NaN":      {prepare(core.Problem{Loss: core.Function(1, func(_, _ []float64) float64 { return nan })}), diagnostic.InvalidValue, nowhere},
		"matrix and operator": {prepare(core.Problem{Loss: squared, Matrix: identity, Operator: filling(0)}), diagnostic.InvalidOption, nowhere},
		"operator's shape":    {prepare(core.Problem{Loss: testkit.Must(core.Squared([]float64{1}, nil)), Operator: filling(0)}), diagnostic.Mismatch, nowhere},
		"short metric":        {prepare(core.Problem{Loss: squared, Metric: []float64{1}}), diagnostic.Mismatch, nowhere},
		"zero in metric":      {prepare(core.Problem{Loss: squared, Metric: []float64{1, 0}}), diagnostic.InvalidOption, atIndex1},
		"long penalty":        {prepare(core.Problem{Loss: squared, Penalty: core.Separable{L1: []float64{1, 1, 1}}}), diagnostic.Mismatch, nowhere},
		"negative weight":     {prepare(core.Problem{Loss: squared, Penalty: core.Separable{L1: []float64{1, -1}}}), diagnostic.InvalidOption, atIndex1},
		"crossed bounds":      {prepare(core.Problem{Loss: squared, Penalty: core.Separable{Lower: []float64{0, 2}, Upper: []float64{1}}}), diagnostic.InvalidOption, atIndex1},
		"overflowing lambda":  {heavy.Check(1e300), diagnostic.InvalidOption, nowhere},
		"no target":           {withEqualities(core.Equalities{Matrix: identity}), diagnostic.MissingOption, nowhere},
		"NaN in target":       {withEqualities(core.Equalities{Matrix: identity, Target: []float64{1, nan}}), diagnostic.InvalidValue, atRow1},
		"no equalities' map":  {withEqualities(core.Equalities{Target: []float64{1}}), diagnostic.InvalidOption, nowhere},
		"short target":        {withEqualities(core.Equalities{Matrix: identity, Target: []float64{1}}), diagnostic.Mismatch, nowhere},
		"narrow equalities":   {withEqualities(core.Equalities{Matrix: mat.NewDense(1, 1, []float64{1}), Target: []float64{1}}), diagnostic.Mismatch, nowhere},
		"operator gives NaN":  {withEqualities(core.Equalities{Operator: filling(nan), Target: []float64{1, 1}}), diagnostic.InvalidValue, nowhere},
		"short start":         {start([]float64{1}, 0), diagnostic.Mismatch, nowhere},
		"NaN in start":        {start([]float64{1, nan}, 0), diagnostic.InvalidOption, atIndex1},
		"NaN intercept":       {start(nil, nan), diagnostic.InvalidOption, nowhere},
		"few multipliers":     {p.SetMultipliers([]float64{1}), diagnostic.Mismatch, nowhere},
		"NaN multiplier":      {p.SetMultipliers([]float64{1, nan}), diagnostic.InvalidOption, atRow1},
	} {
		d, ok := errors.AsType[*diagnostic.Diagnostic](c.err)
		if !ok || !errors.Is(c.err, c.code) {
			t.Errorf("%s: the error %q lacks the code %s", name, c.err, c.code)
			continue
		}
		isOne := func(position *int) bool { return position != nil && *position == 1 }
		if isOne(d.Row) != (c.place == atRow1) || isOne(d.Index) != (c.place == atIndex1) {
			t.Errorf("%s: the error %q has the place %+v", name, c.err, d.Place)
		}
	}
}
