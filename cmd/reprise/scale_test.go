package main

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// shardedData makes data.svm and data.rpd, and uneven parts of them, of which one is empty and one has a single class.
func shardedData(t *testing.T) (parts string) {
	inFolderWith(t, nil)
	text, _ := reprise(t, exitOK, "", "generate --rows 900 --columns 300 --density 0.05 --loss logistic")
	lines := strings.SplitAfter(text, "\n")
	for name, own := range map[string][]string{"data": lines, "part0": nil, "part1": lines[:1], "part2": lines[1:700], "part3": lines[700:]} {
		testkit.Must(0, os.WriteFile(name+".svm", []byte(strings.Join(own, "")), 0o600))
	}
	parts = "part0.svm part1.svm part2.svm part3.svm"
	reprise(t, exitOK, "", "convert -o data.rpd "+parts)
	return parts
}

func objectiveOf(t *testing.T, line string) float64 {
	stdout, _ := reprise(t, exitOK, "", line+" --json")
	return decode[record.Fit](t, stdout).Objective
}

func TestABinaryFileServesEveryCommand(t *testing.T) {
	parts := shardedData(t)
	_, stderr := reprise(t, exitOK, contents("data.svm"), "convert - -o single.rpd --float32")
	testkit.Mentions(t, stderr, "single.rpd: 900 rows × 300 columns, sparse")
	reprise(t, exitOK, "", "convert part2.svm -o 2.rpd")
	want := objectiveOf(t, "fit data.svm -o model.json")
	for _, data := range []string{"data.rpd", "single.rpd", parts, "part3.svm 2.rpd part1.svm"} {
		testkit.Near(t, data, objectiveOf(t, "fit "+data), want, 1e-6)
	}
	for _, line := range []string{"predict model.json %s --type probability", "path %s --n-lambdas 4 --lambda-min-ratio 0.1", "cv %s --folds 3 --lambdas 0.02,0.01"} {
		text, _ := reprise(t, exitOK, "", strings.Replace(line, "%s", "data.svm", 1))
		mapped, _ := reprise(t, exitOK, "", strings.Replace(line, "%s", "data.rpd", 1))
		testkit.Mentions(t, mapped, text[strings.Index(text, "\n\n")+1:])
	}
	stdout, _ := reprise(t, exitOK, "", "fit data.rpd")
	testkit.Mentions(t, stdout, "passes over the file")
}

func TestABinaryFileIsMatchedToAModelByName(t *testing.T) {
	inFolderWith(t, map[string]string{
		"train.csv": "age,town,y\n1,a,no\n2,b,yes\n3,c,maybe\n5,a,yes\n4,b,no\n1,c,no\n2,a,maybe\n",
		"test.csv":  "town,AGE,id,y\nc,2,1,yes\nd,3,2,no\nc,1,3,no\n", "bare.csv": "town,age\nc,2\nd,3\nc,1\n",
	})
	reprise(t, exitOK, "", "convert train.csv --categorical town -o train.rpd")
	reprise(t, exitOK, "", "fit train.rpd --lambda 0.05 -o model.json")
	want, scores := reprise(t, exitOK, "", "predict model.json test.csv --type class,probability")
	for name, wantScores := range map[string]bool{"test": true, "bare": false} {
		reprise(t, exitOK, "", "convert "+name+".csv --categorical town -o test.rpd")
		got, stderr := reprise(t, exitOK, "", "predict model.json test.rpd --type class,probability")
		if testkit.Mentions(t, stderr, "some levels"); got != want || strings.Contains(stderr, scores[strings.Index(scores, "Scores"):]) != wantScores {
			t.Errorf("%s: got %s%s", name, got, stderr)
		}
	}
	reprise(t, exitOK, "", "convert test.csv --ignore town -o test.rpd")
	for line, want := range map[string]string{
		"predict model.json test.rpd": `test.rpd: there is no column "town=a"`,
		"fit train.rpd --target age":  `train.rpd: --target is "age", but this file has "y"`,
		"fit train.rpd --ignore age":  "give it to reprise convert",
		"convert - --float32 -o x":    "row 1 has the value 1e+39, which is too large for float32",
	} {
		_, stderr := reprise(t, exitFailure, "1 1:1e39\n", line)
		testkit.Mentions(t, stderr, want)
	}
}

func TestNothingIsLostWithoutAWord(t *testing.T) {
	inFolderWith(t, map[string]string{
		"train.csv": "a,b,y\n1,47.6000001,2\n-999.0,47.6000003,3\n3,47.6000002,7\n", "gaps.csv": "a,b\n,\n1,47.6\n", "na.csv": "a,y\n1,2\nNA,3\n2,5\n",
		"p.csv": "a,y\nu,1\nv,2\n", "q.csv": "a,y\nu,1\nw,2\n", "weightless.csv": "a,w,y\n1,0,2\n,0,3\n",
	})
	for _, c := range []struct {
		status     int
		line, want string
	}{
		{exitOK, "fit train.csv --na -999 --missing mean -o model.json", "mean: 1 of them"},
		{exitOK, "predict model.json gaps.csv", "line 2 has no values"},
		{exitOK, "convert train.csv --float32 -o train.rpd", `float32: 1 of them, from column "b"`},
		{exitFailure, "predict model.json train.rpd", `convert the data with --na "-999"`},
		{exitFailure, "fit na.csv --na -999 --missing mean", `line 3: column "a" is "NA", which is not among the marks`},
		{exitOK, "convert p.csv --categorical a -o p.rpd", `and the response "y"`},
		{exitOK, "convert q.csv --categorical a -o q.rpd", "2 rows × 2 columns"},
		{exitFailure, "fit p.rpd q.rpd", "convert all the parts in one command"},
		{exitFailure, "fit weightless.csv --weights w --missing mean", "the weights of all 2 rows are 0"},
	} {
		_, stderr := reprise(t, c.status, "", c.line)
		testkit.Mentions(t, stderr, c.want)
	}
}

func TestOnlyRankZeroWrites(t *testing.T) {
	parts := shardedData(t)
	want := objectiveOf(t, "fit data.svm")
	for _, data := range []string{parts, "data.rpd", "data.svm"} {
		for _, count := range []int{2, 4, 6} {
			outputs := make([]bytes.Buffer, count)
			testkit.Must(0, testkit.OnRanks(count, func(g *ranks.Group) error {
				var stderr bytes.Buffer
				model := "model" + strings.Repeat("+", g.Rank)
				status := run(t.Context(), g, strings.Fields("fit --json -o "+model+" "+data), nil, &outputs[g.Rank], &stderr)
				if _, err := os.Stat(model); status != exitOK || (err == nil) != g.Leads() || !g.Leads() && outputs[g.Rank].Len()+stderr.Len() > 0 {
					t.Errorf("rank %d ended with %d and %v: %s", g.Rank, status, err, &stderr)
				}
				return nil
			}))
			got := decode[record.Fit](t, outputs[0].String())
			if testkit.Near(t, "objective", got.Objective, want, 1e-6*got.NullObjective); got.Rows != 900 || got.Ranks != count || got.BytesSent == 0 {
				t.Errorf("got %+v and %+v", got.Fit, got.Traffic)
			}
		}
	}
}

func TestResume(t *testing.T) {
	shardedData(t)
	for _, command := range []string{"path", "cv --folds 2"} {
		line := command + " data.rpd --lambdas 1,0.5,0.01,0.001 -o out.json"
		_, stderr := reprise(t, exitNotOptimal, "", line+" --method ista --max-iter 1")
		testkit.Mentions(t, stderr, "out.json.checkpoint holds", "--resume carries on")
		_, stderr = reprise(t, exitNotOptimal, "", line+" --method ista --max-iter 1")
		testkit.Mentions(t, stderr+contents("out.json.checkpoint.old"), "renamed to end in .old", "reprise-checkpoint")
		_, stderr = reprise(t, exitFailure, "", line+" --resume --standardize")
		testkit.Mentions(t, stderr, "reprise: out.json.checkpoint: it is from a run that differs in its option penalty.standardize")
		_, stderr = reprise(t, exitOK, "", strings.Replace(line, ".rpd", ".svm", 1)+" --resume")
		if _, err := os.Stat("out.json.checkpoint"); err == nil || strings.Contains(stderr, "resume from: 0") {
			t.Errorf("the checkpoint is left, or was not used: %s", stderr)
		}
	}
	testkit.Must(0, os.WriteFile("notes", []byte("mine\n"), 0o600))
	_, stderr := reprise(t, exitOK, "", "path data.rpd --lambdas 1 --checkpoint notes")
	testkit.Mentions(t, stderr+contents("notes"), "not a Reprise checkpoint", "mine")
	reprise(t, exitUsage, "", "path data.rpd --resume")
}
