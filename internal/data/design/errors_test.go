package design_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

func diagnosticOf(t *testing.T, err error, code diagnostic.Code) *diagnostic.Diagnostic {
	t.Helper()
	d, ok := errors.AsType[*diagnostic.Diagnostic](err)
	if !ok || !errors.Is(err, code) {
		t.Fatalf("got %v, want a diagnostic with the code %s", err, code)
	}
	return d
}

func TestABadEntryIsADiagnosticWithItsPlace(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(threads int) blas.Backend) {
		for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
			dense := mat.NewDense(2, 3, []float64{1, 2, 3, 4, 5, bad})
			for _, a := range []mat.Matrix{dense, testkit.Must(sparse.From(dense))} {
				_, err := design.New(a, []float64{0.5, 0.5}, true, backend(1))
				d := diagnosticOf(t, err, diagnostic.InvalidValue)
				if d.Index == nil || *d.Index != 2 || d.Row == nil || *d.Row != 1 || d.Column != "" {
					t.Errorf("the place is %+v", d.Place)
				}
				testkit.ErrorWith(t, err, fmt.Sprintf("column 2 (counting from 0) is %v in row 1", bad))
			}
		}
	})
}

func TestTheDiagnosticFollowsAColumnThatIsNamedLater(t *testing.T) {
	_, err := design.New(mat.NewDense(2, 1, []float64{1e200, -1e200}), []float64{0.5, 0.5}, true, blas.Backend{})
	fault, ok := errors.AsType[*design.ColumnError](err)
	if !ok {
		t.Fatalf("got %v, want a ColumnError", err)
	}
	fault.Column, fault.Name = 7, "income"
	d := diagnosticOf(t, fmt.Errorf("data.csv: %w", err), diagnostic.InvalidValue)
	if d.Index == nil || *d.Index != 7 || d.Column != "income" || d.Row != nil {
		t.Errorf("the place is %+v", d.Place)
	}
	testkit.ErrorWith(t, err, `column "income" has values too large to square`)
}

func TestFaultsOfTheResponseHaveCodes(t *testing.T) {
	_, err := design.New(mat.NewDense(2, 1, nil), []float64{1}, true, blas.Backend{})
	testkit.ErrorWith(t, diagnosticOf(t, err, diagnostic.Mismatch), "2 rows, but the response has 1")
	err = design.CheckResponse(1e-200, []float64{1e-200})
	testkit.ErrorWith(t, diagnosticOf(t, err, diagnostic.InvalidValue), "the response has values too small")
}
