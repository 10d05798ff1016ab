package main

import (
	"encoding/csv"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm/store"
)

// predictedNumbers returns the numbers in one line of predict's output, counted from 1 after the header.
func predictedNumbers(t *testing.T, line int, arguments string) (values []float64) {
	t.Helper()
	stdout, _ := reprise(t, exitOK, "", "predict "+arguments)
	for _, cell := range testkit.Must(csv.NewReader(strings.NewReader(stdout)).ReadAll())[line] {
		values = append(values, testkit.Must(strconv.ParseFloat(cell, 64)))
	}
	return values
}

// Each response is its offset plus a multiple of x, with no noise.
func TestEachResponseTakesItsOwnOffsetOrASharedOne(t *testing.T) {
	table := "x,p,q,u,v,w\n"
	for i := range 40 {
		x, p, q := float64(i%7), float64(i*i%11), float64(i%3)
		table += fmt.Sprintf("%v,%v,%v,%v,%v,%v\n", x, p, q, p+2*x, q-100*x, p-100*x)
	}
	inFolderWith(t, map[string]string{"a.csv": table, "new.csv": "q,x,p\n5,1,30\n"})
	for _, command := range []string{"fit --lambda 1e-9", "cv --lambdas 1e-9", "train --lambdas 1e-9 --number x"} {
		reprise(t, exitOK, "", command+" a.csv --targets u,v --offset p,q --ignore w --tol 1e-12 -o own.json")
		testkit.AllNear(t, command+" with two offsets", predictedNumbers(t, 1, "own.json new.csv"), []float64{32, -95}, 1e-3)
		reprise(t, exitOK, "", command+" a.csv --targets u,w --offset p --ignore q,v --tol 1e-12 -o shared.json")
		testkit.AllNear(t, command+" with one offset", predictedNumbers(t, 1, "shared.json new.csv"), []float64{32, -70}, 1e-3)
	}
	responses := make([]float64, 2)
	predictor := testkit.Must(testkit.Must(store.Load("own.json")).NewCellPredictor())
	testkit.Must(predictor.Predict(map[string]string{"x": "1", "p": "30", "q": "5"}, responses))
	testkit.AllNear(t, "serving", responses, []float64{32, -95}, 1e-3)
}

// The three classes have equal shares, and the offsets are 0 in training. So the null model's odds are the exponentials of the new offsets.
func TestEachClassTakesItsOwnOffset(t *testing.T) {
	inFolderWith(t, map[string]string{
		"a.csv":   "x,p,q,r,y\n" + strings.Repeat("1,0,0,0,cat\n2,0,0,0,ant\n4,0,0,0,bee\n", 4),
		"new.csv": fmt.Sprintf("x,p,q,r\n1,0,%v,%v\n", math.Log(2), math.Log(5)),
	})
	reprise(t, exitOK, "", "fit a.csv --offset p,q,r --lambda-ratio 1 -o m.json")
	testkit.AllNear(t, "probabilities", predictedNumbers(t, 1, "m.json new.csv --type probability"), []float64{1.0 / 8, 2.0 / 8, 5.0 / 8}, 1e-12)
	_, stderr := reprise(t, exitOK, "", "fit a.csv --offset p --ignore q,r")
	testkit.Mentions(t, stderr, "changes no probability", "--offset", `"ant", "bee"`)
	_, stderr = reprise(t, exitFailure, "", "fit a.csv --offset p,q --ignore r")
	testkit.Mentions(t, stderr, "2 offset columns", "3 linear predictors")
}
