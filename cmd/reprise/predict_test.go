package main

import (
	"encoding/csv"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// predicted runs predict on standard input, and returns its first column.
func predicted(t *testing.T, data, flags string) (column []float64, stderr string) {
	t.Helper()
	stdout, stderr := reprise(t, exitOK, data, "predict model.json - "+flags)
	for _, row := range testkit.Must(csv.NewReader(strings.NewReader(stdout)).ReadAll())[1:] {
		column = append(column, testkit.Must(strconv.ParseFloat(row[0], 64)))
	}
	return column, stderr
}

func TestColumnsAreMatchedByName(t *testing.T) {
	inFolderWith(t, nil)
	reprise(t, exitOK, houses, "fit - --lambda 1e-9 --tol 1e-13 -o model.json")
	got, stderr := predicted(t, "note;Age;size\nx;5;2\ny;0;-1\n", "")
	if testkit.AllNear(t, "predictions", got, []float64{17, 7}, 1e-6); stderr != "" {
		t.Errorf("with no response, standard error has %q", stderr)
	}
	stdout, _ := reprise(t, exitOK, "price,age,size\n18,5,2\n4,0,-1\n", "predict model.json - --json")
	scores := decode[record.Scores](t, stdout).Scores
	testkit.AllNear(t, "scores", []float64{scores["mae"], scores["mse"]}, []float64{2, 5}, 1e-6)
	_, stderr = reprise(t, exitFailure, "size,price\n1,2\n", "predict model.json -")
	testkit.Mentions(t, stderr, `there is no column "age", which the model needs`)
}

func TestLIBSVMLabelsAndIndices(t *testing.T) {
	inFolderWith(t, nil)
	for _, labels := range [][]float64{{0, 1}, {1, 2}, {-1, 1}} {
		low, high := fmt.Sprint(labels[0]), fmt.Sprint(labels[1])
		reprise(t, exitOK, high+" 0:1\n"+low+" 1:1\n"+high+" 2:1\n", "fit - -o model.json")
		got, stderr := predicted(t, low+" 1:1\n"+high+" 2:1 7:-99\n", "") // with no index 0, and one too many
		testkit.AllNear(t, "classes", got, labels, 0)
		testkit.Mentions(t, stderr, "index 7", "ignored", "error rate 0,")
		if got, _ = predicted(t, "0:1\n", "--type link"); got[0] <= 0 {
			t.Errorf("the larger label has the link %v", got[0])
		}
	}
}

func TestTheModelKeepsItsLevelsAndMeans(t *testing.T) {
	inFolderWith(t, nil)
	// y is x, plus 10 in Ulm. The mean of x is 3, and a quarter of the towns that are known are Ulm.
	reprise(t, exitOK, "x,town,y\n1,Ulm,11\n2,Aachen,2\nNA,Aachen,3\n6,Aachen,6\n3,?,5.5\n", "fit - --categorical town --missing mean --lambda 1e-9 --tol 1e-13 -o model.json")
	got, stderr := predicted(t, "town,x\nUlm,\n,0\nAachen,7\nBonn,0\n", "")
	testkit.AllNear(t, "predictions", got[:3], []float64{13, 2.5, 7}, 1e-5)
	testkit.Mentions(t, stderr, `does not have the levels "Bonn"`)
	if stdout, _ := reprise(t, exitOK, "town,x\nUlm,\nUlm,1\n", "predict model.json - --missing drop"); !strings.HasPrefix(stdout, "prediction\nNA\n1") {
		t.Errorf("a row that is dropped must keep its place: %q", stdout)
	}
}

func TestPoissonPredictionsNeedTheirOffset(t *testing.T) {
	inFolderWith(t, nil)
	reprise(t, exitOK, "x,t,n\n0,0,2\n0,0,4\n1,0,12\n", "fit - --loss poisson --offset t --lambda 1e-9 --tol 1e-13 -o model.json")
	got, _ := predicted(t, "t,x\n0.6931471805599453,0\n0,1\n", "")
	testkit.AllNear(t, "means", got, []float64{6, 12}, 1e-5)
	_, stderr := reprise(t, exitFailure, "x,n\n0,1\n", "predict model.json -")
	testkit.Mentions(t, stderr, `no column "t"`, "offset")
}

func TestLabelsStayTextInPredictionsAndPlots(t *testing.T) {
	inFolderWith(t, map[string]string{"<b>.csv": "<b>,z,kind\n" + strings.Repeat("1,0,=SUM(A1)\n0,1,<b>\n0,0,\"a,b\"\n", 4)})
	reprise(t, exitOK, "", "cv <b>.csv --folds 2 --n-lambdas 5 -o model.json --plot cv.svg")
	reprise(t, exitOK, "", "path <b>.csv --n-lambdas 5 --plot path.svg")
	for _, picture := range []string{contents("cv.svg"), contents("path.svg")} {
		if testkit.Mentions(t, picture, "&lt;b&gt;"); strings.Contains(picture, "<b>") {
			t.Error("a name became markup")
		}
	}
	reprise(t, exitOK, "", "predict model.json <b>.csv --type class,probability -o out.csv")
	rows := testkit.Must(csv.NewReader(strings.NewReader(contents("out.csv"))).ReadAll())
	if got := []string{rows[0][2], rows[1][0], rows[2][0], rows[3][0]}; !slices.Equal(got, []string{"probability_=SUM(A1)", "'=SUM(A1)", "<b>", "a,b"}) {
		t.Errorf("got %q", got)
	}
}

func TestFaultsInAModelNameItsFile(t *testing.T) {
	first := contents(filepath.Join(testkit.Root(), "formats/modelfile/testdata/version1.json"))
	inFolderWith(t, map[string]string{
		"model.json": first, "cut.json": first[:200], "data.csv": "größe,age\n3,50\n", "out.csv": "precious",
		"new.json": strings.Replace(first, `"version": 1`, `"version": 99`, 1), "odd.json": strings.Replace(first, "logistic", "probit", 1),
	})
	got, _ := predicted(t, contents("data.csv"), "--type link")
	testkit.AllNear(t, "the link from a file of version 1", got, []float64{0.9}, 1e-15)
	for model, want := range map[string]string{
		"cut.json": "the model is damaged", "new.json": "the model has format version 99", "odd.json": `the model is damaged: unknown loss "probit"`,
		"data.csv": "this is not a Reprise model", "none.json": "no such file",
	} {
		_, stderr := reprise(t, exitFailure, "", "predict "+model+" - -o out.csv")
		testkit.Mentions(t, stderr, model+": "+want)
	}
	_, stderr := reprise(t, exitFailure, "größe,age\n"+strings.Repeat("3,50\n", 1<<16)+"x,1\n", "predict model.json - -o out.csv")
	if testkit.Mentions(t, stderr, "line 65538"); contents("out.csv") != "precious" {
		t.Error("half of the predictions replaced the file")
	}
}
