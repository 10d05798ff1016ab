package train_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/train"
)

// The light rows have the class −x, and the heavy ones the class x.
func TestWeightsInTheOptionsAreUsedOrRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data.csv")
	testkit.Must(0, os.WriteFile(path, []byte("x,w,y\n"+strings.Repeat("1,9,1\n-1,9,-1\n1,1,-1\n-1,1,1\n", 10)), 0o600))
	var fromColumn, fromOptions train.Options
	fromColumn.Data.Target, fromColumn.Data.Weights = "y", "w"
	fromOptions.Data.Target, fromOptions.Data.Ignore = "y", []string{"w"}
	for range 10 {
		fromOptions.CV.Weights = append(fromOptions.CV.Weights, 9, 9, 1, 1)
	}
	want, got := testkit.Must(train.File(t.Context(), path, fromColumn)), testkit.Must(train.File(t.Context(), path, fromOptions))
	testkit.Near(t, "log odds", got.Model.Vector()[0], math.Log(9), 0.1)
	testkit.Near(t, "accuracy", got.Scores[1].Model, want.Scores[1].Model, 1e-12)

	fromOptions.CV.Weights = fromOptions.CV.Weights[1:]
	_, err := train.File(t.Context(), path, fromOptions)
	testkit.ErrorWith(t, err, "39 weights for 40")
	fromColumn.CV.Weights = append(fromOptions.CV.Weights, 5)
	_, err = train.File(t.Context(), path, fromColumn)
	testkit.ErrorWith(t, err, "weights", "give them once")
}

func TestAColumnGivenTwiceIsAMismatch(t *testing.T) {
	data := &formats.Dataset{Matrix: mat.NewDense(2, 1, nil), Response: []float64{1, 2}, Weights: []float64{1, 1}, Offsets: [][]float64{{0, 0}, {1, 1}}}
	for name, options := range map[string]glm.Options{"weights": {Weights: []float64{1, 2}}, "offsets": {Offsets: [][]float64{{0, 0}, {1, 2}}}} {
		_, err := train.Dataset(t.Context(), data, glm.CVOptions{PathOptions: glm.PathOptions{Options: options}})
		if !errors.Is(err, diagnostic.Mismatch) || !strings.Contains(err.Error(), "a column of "+name) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
