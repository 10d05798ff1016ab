package main

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm/train"
)

func scoreNamed(scores []train.Score, name string) train.Score {
	return scores[slices.IndexFunc(scores, func(s train.Score) bool { return s.Name == name })]
}

func TestTheNullModelTakesNoClassWeights(t *testing.T) {
	for _, weights := range []string{"balanced", "1=20"} {
		stdout, stderr := reprise(t, exitOK, "", "train testdata/validation/balanced.csv --target y --json --class-weights "+weights)
		scores := decode[record.Training](t, stdout).Scores
		testkit.Near(t, "accuracy", scoreNamed(scores, "accuracy").Null, 0.964, 1e-12)
		testkit.Near(t, "log loss", scoreNamed(scores, "log_loss").Null, 0.155, 5e-4)
		testkit.Mentions(t, stderr, "inflated")
	}
}

func TestTrainGivesAModelWhenSomeFoldsLackAClass(t *testing.T) {
	stdout, stderr := reprise(t, exitOK, "", "train testdata/validation/late-class.csv --target y --fold-time day --json")
	testkit.Mentions(t, stderr, "missing from the training rows", `"new"`)
	if got := decode[record.Training](t, stdout); len(got.Model.Labels) != 3 || scoreNamed(got.Scores, "accuracy").Model < 0.6 {
		t.Errorf("the classes are %v, and the scores %v", got.Model.Labels, got.Scores)
	}
	// With two classes, the fold that holds the only positive row has nothing to learn from.
	stdout, stderr = reprise(t, exitOK, "x,y\n9,yes\n"+strings.Repeat("1,no\n2,no\n3,no\n", 10), "train - --target y --json")
	if testkit.Mentions(t, stderr, "cannot be fitted"); len(decode[record.Training](t, stdout).SkippedFolds) != 1 {
		t.Error(stdout)
	}
}

func TestEachFoldOfPatientsHasAnIllOne(t *testing.T) {
	rows := testkit.Must(csv.NewReader(strings.NewReader(contents("testdata/validation/rare-groups.csv"))).ReadAll())[1:]
	for _, seed := range strings.Fields("1 2 3 9") {
		stdout, _ := reprise(t, exitOK, "", "cv testdata/validation/rare-groups.csv --target y --fold-groups patient --folds 3 --n-lambdas 3 --json --seed "+seed)
		withIll := map[int]bool{}
		for i, fold := range decode[record.CrossValidation](t, stdout).FoldOf {
			if rows[i][2] == "ill" {
				withIll[fold] = true
			}
		}
		if len(withIll) != 3 {
			t.Errorf("with the seed %s, only the folds %v have an ill patient", seed, withIll)
		}
	}
}

func TestEachResponseIsScaledAndScored(t *testing.T) {
	const data = "testdata/validation/two-scales.csv"
	model := filepath.Join(t.TempDir(), "model.json")
	stdout, _ := reprise(t, exitOK, "", "train "+data+" --targets big,small --json -o "+model)
	got := decode[record.Training](t, stdout)
	big, small := scoreNamed(got.ResponseScores[0].Scores, "r2").Model, scoreNamed(got.ResponseScores[1].Scores, "r2").Model
	testkit.AllNear(t, "R²", []float64{big, small, scoreNamed(got.Scores, "r2").Model}, []float64{0.73, 0.98, (big + small) / 2}, 0.005)
	testkit.Mentions(t, contents(model), `"response_scales"`)
	stdout, _ = reprise(t, exitOK, "", "predict "+model+" "+data+" --keep big,small")
	for k, want := range []float64{big, small} { // the saved model is in the data's units
		testkit.Near(t, "R² of the predictions", stat.RSquaredFrom(predictedColumn(t, stdout, 2+k), predictedColumn(t, stdout, k), nil), want, 0.02)
	}
}

func TestOnlyTheLevelThatSeparatesIsBlamed(t *testing.T) {
	table := contents("testdata/validation/empty-district.csv")
	classes := withCells(table, func(cells []string) {
		if cells[0] == "d" {
			cells[2] = "none"
		} else {
			cells[2] = []string{"none", "some"}[cells[2][0]%2]
		}
	})
	for flags, data := range map[string]string{"--loss poisson": table, "--loss poisson --no-intercept": table, "--loss tweedie": table, "--loss logistic": classes} {
		stdout, _ := reprise(t, exitNotOptimal, data, "fit - --categorical district,band --lambda 0 --json "+flags)
		if got := decode[record.Fit](t, stdout).SeparatingColumns; !slices.Equal(got, []string{"district=d"}) {
			t.Errorf("%s blames %q", flags, got)
		}
	}
}

// The columns' spreads run from 0.3 to 30000.
func TestOrderedPenaltiesNeedNoStandardising(t *testing.T) {
	for _, flags := range []string{"--slope-fdr 0.1 --loss quantile", "--fusion 1 --loss quantile", "--slope-fdr 0.1", "--fusion 1 --l1-ratio 0.5"} {
		reprise(t, exitOK, "", "path testdata/validation/quantile-slope.csv --n-lambdas 20 --max-iter 20000 "+flags)
	}
}

// The release that wrote these files dealt the folds, and scaled strata and responses, in other ways. They must never change.
func TestStoredCheckpointsResumeWithTheirOwnFoldsAndScales(t *testing.T) {
	for name, line := range map[string]string{
		"cox-folds":       "cv testdata/survival/year-risk.csv --folds 2 --lambdas 1000,0.1 --tol 1e-14" + coxFlags,
		"group-folds":     "cv testdata/validation/rare-groups.csv --target y --fold-groups patient --folds 3 --seed 1 --lambdas 1000,0.01",
		"train-strata":    "train testdata/survival/quiet-stratum.csv --strata site --folds 2 --lambdas 1000,0.01" + coxFlags,
		"train-responses": "train testdata/validation/two-scales.csv --targets big,small --folds 2 --lambdas 1e9,100",
	} {
		checkpoint := filepath.Join(t.TempDir(), name)
		testkit.Must(0, os.WriteFile(checkpoint, []byte(contents("testdata/checkpoints/"+name+".checkpoint")), 0o600))
		_, stderr := reprise(t, exitOK, "", line+" --resume --checkpoint "+checkpoint)
		testkit.Mentions(t, stderr, "finished models to resume from: ")
	}
}
