package qp_test

import (
	"errors"
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/models/qp"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
)

func TestErrorsHaveACodeAndAPlace(t *testing.T) {
	type place = diagnostic.Place
	q, nan := []float64{1, 1}, math.NaN()
	square := func(v ...float64) mat.Matrix { return mat.NewDense(2, 2, v) }
	withRows := qp.Problem{Linear: q, A: square(1, 0, 0, 1)}
	for _, test := range []struct {
		problem  qp.Problem
		settings qp.Settings
		code     diagnostic.Code
		place    place
	}{
		{code: diagnostic.InsufficientData},
		{problem: qp.Problem{Linear: []float64{0, nan}}, code: diagnostic.InvalidValue, place: place{Index: new(1)}},
		{problem: qp.Problem{Linear: q, Constant: nan}, code: diagnostic.InvalidValue},
		{problem: qp.Problem{Linear: q, A: square(0, inf, 0, 0)}, code: diagnostic.InvalidValue, place: place{Row: new(0), Index: new(1)}},
		{problem: qp.Problem{Linear: q, A: withRows.A, RowLower: []float64{0, inf}}, code: diagnostic.InvalidValue, place: place{Row: new(1)}},
		{problem: qp.Problem{Linear: q, Upper: []float64{0}}, code: diagnostic.Mismatch},
		{problem: qp.Problem{Linear: q, P: square(1, 0, 0, -1)}, code: diagnostic.InvalidValue, place: place{Index: new(1)}},
		{problem: qp.Problem{Linear: q, P: square(1, 2, 2, 1)}, code: diagnostic.InvalidValue},
		{withRows, qp.Settings{Start: qp.Point{Multipliers: []float64{0, nan}}}, diagnostic.InvalidValue, place{Row: new(1)}},
		{withRows, qp.Settings{Start: qp.Point{X: []float64{0}}}, diagnostic.Mismatch, place{}},
		{withRows, qp.Settings{Method: proxgrad.ISTA{}}, diagnostic.InvalidOption, place{}},
	} {
		_, err := qp.Solve(t.Context(), test.problem, test.settings)
		d, ok := errors.AsType[*diagnostic.Diagnostic](err)
		if !ok || !errors.Is(err, test.code) || !reflect.DeepEqual(d.Place, test.place) {
			t.Errorf("%v is %#v, but should have the code %s and the place %+v", err, d, test.code, test.place)
		}
	}
}
