package main

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/testkit"
)

// cohort returns a table with the features a, b and c, and the other columns that are named. Its sites are the letters of sites.
func cohort(seed uint64, sites, columns string) string {
	random := testkit.Seeded(seed)
	names := strings.Split("a,b,c,"+columns, ",")
	lines := []string{strings.Join(names, ",")}
	for i := range 90 {
		x := random.Vector(5)
		trials := 1 + i%5
		cells := map[string]any{
			"a": x[0], "b": x[1], "c": x[2],
			"months": 1 + math.Exp(x[3]-x[0]), "status": []string{"Dead", "Dead", "Alive"}[i%3], "start": random.Float64(), "site": string(sites[i/2%len(sites)]),
			"patient": fmt.Sprint("p", i/3), "seen": fmt.Sprintf("2024-%02d-%02d", 1+i%12, 1+i%28),
			"n": trials, "k": math.Round(float64(trials) / (1 + math.Exp(x[3]-x[0]))), "u": x[0] + x[3], "v": x[1] - x[4],
		}
		var row []string
		for _, name := range names {
			row = append(row, fmt.Sprint(cells[name]))
		}
		lines = append(lines, strings.Join(row, ","))
	}
	return strings.Join(lines, "\n") + "\n"
}

func TestAConvertedFileGivesWhatItsTableGives(t *testing.T) {
	for name, c := range map[string]struct{ columns, flags, folds, predicting string }{
		"cox":        {"months,status,start,site,patient", "--target months --event status --event-value Dead --entry start --strata site", "--fold-groups patient", "--type risk --times 2"},
		"binomial":   {"k,n,seen", "--target k --trials n", "--fold-time seen", ""},
		"offsets":    {"u,v,n,start,seen", "--targets v,u --offset start,n", "--fold-time seen", ""},
		"multi-task": {"u,v,patient", "--targets v,u", "--fold-groups patient", ""},
	} {
		t.Run(name, func(t *testing.T) {
			inFolderWith(t, map[string]string{"train.csv": cohort(1, "xyz", c.columns), "test.csv": cohort(2, "zwy", c.columns)})
			output := func(stdin string, words ...string) string {
				stdout, _ := reprise(t, exitOK, stdin, strings.Join(words, " "))
				return stdout
			}
			output("", "convert train.csv -o train.rpd", c.flags, c.folds)
			output("", "convert test.csv -o test.rpd", c.flags, c.folds)
			ignored := "--ignore " + strings.Fields(c.folds)[1]
			for _, command := range []struct{ line, forTable, forFile string }{
				{"fit --lambda-ratio 0.1", ignored, ""},
				{"fit --lambda-ratio 0.1", ignored, c.flags},
				{"cv --n-lambdas 8 --folds 3", c.folds, c.folds},
				{"train --n-lambdas 8 --folds 3", c.folds, c.folds},
			} {
				line := command.line + " --tol 1e-10 -o model.json"
				output("", line, "train.csv", c.flags, command.forTable)
				want := output("", "predict model.json test.csv", c.predicting)
				wantScores := output("", "predict model.json test.csv --json")
				testkit.Mentions(t, wantScores, "deviance")
				for _, data := range []string{"train.rpd", "-"} {
					output(contents("train.rpd"), line, data, command.forFile)
					requireSameNumbers(t, line, output("", "predict model.json test.rpd", c.predicting), want)
					requireSameNumbers(t, line, output(contents("test.rpd"), "predict model.json - --json"), wantScores)
				}
			}
			objectives := func(words ...string) (lines []string) {
				for line := range strings.Lines(output("", append(words, "--json --n-lambdas 5 --tol 1e-10")...)) {
					if strings.Contains(line, `"objective"`) {
						lines = append(lines, line)
					}
				}
				return lines
			}
			want := objectives("path train.csv", c.flags, ignored)
			if len(want) != 5 {
				t.Fatalf("the path has the objectives %q", want)
			}
			requireSameNumbers(t, "path", strings.Join(objectives("path train.rpd"), ""), strings.Join(want, ""))
		})
	}
}

// requireSameNumbers requires two texts to have the same words, and numbers that agree to about the accuracy of a fit.
func requireSameNumbers(t *testing.T, what, got, want string) {
	t.Helper()
	words := func(text string) []string { return strings.Fields(strings.ReplaceAll(text, ",", " ")) }
	gotWords, wantWords := words(got), words(want)
	if len(gotWords) != len(wantWords) {
		t.Fatalf("%s: got\n%s\nwant\n%s", what, got, want)
	}
	for k, word := range wantWords {
		if gotWords[k] != word {
			testkit.Near(t, what, decode[float64](t, gotWords[k]), decode[float64](t, word), 1e-4)
		}
	}
}

func TestAConvertedFileKeepsSeveralOffsets(t *testing.T) {
	inFolderWith(t, map[string]string{"train.csv": cohort(1, "xy", "u,v,n,start")})
	const columns = " --targets v,u --offset start,n"
	reprise(t, exitOK, "", "convert train.csv -o train.rpd"+columns)
	objective := func(data string) float64 {
		stdout, _ := reprise(t, exitOK, "", "fit --json --tol 1e-10 "+data)
		return decode[struct{ Objective float64 }](t, stdout).Objective
	}
	want := objective("train.csv" + columns)
	testkit.Near(t, "objective", objective("train.rpd"), want, 1e-8)
	testkit.Near(t, "objective with the flags again", objective("train.rpd"+columns), want, 1e-8)
}

func TestFlagsThatContradictAConvertedFileAreNamed(t *testing.T) {
	inFolderWith(t, map[string]string{"train.csv": cohort(1, "xy", "u,v,patient")})
	reprise(t, exitOK, "", "convert train.csv --targets u,v --fold-groups patient -o train.rpd")
	for line, want := range map[string]string{
		"fit train.rpd --target u":     `--target is "u", but this file has "u,v"`,
		"fit train.rpd --targets v,u":  `--targets is "v,u", but this file has "u,v"`,
		"cv train.rpd --fold-groups a": `--fold-groups is "a", but this file has "patient"`,
		"cv train.rpd --fold-column a": `--fold-column is "a", but this file has none`,
	} {
		_, stderr := reprise(t, exitFailure, "", line)
		testkit.Mentions(t, stderr, want, "give it to reprise convert")
	}
}

func TestFlagsThatNeedRowMetadataAskAConvertedFileForIt(t *testing.T) {
	inFolderWith(t, map[string]string{"cox.csv": cohort(1, "x", "months,status"), "plain.csv": cohort(1, "x", "u,patient")})
	reprise(t, exitOK, "", "convert cox.csv --target months --event status --event-value Dead -o cox.rpd")
	for data, stdin := range map[string]string{"cox.rpd": "", "-": contents("cox.rpd")} {
		stdout, _ := reprise(t, exitOK, stdin, "fit "+data+" --loss cox --ties breslow")
		testkit.Mentions(t, stdout, "cox with breslow ties")
	}
	reprise(t, exitOK, "", "convert plain.csv --target u --fold-groups patient -o plain.rpd")
	for _, c := range []struct {
		status     int
		line, want string
	}{
		{exitUsage, "fit plain.rpd --loss cox", "give it to reprise convert"},
		{exitUsage, "fit plain.rpd --group-l1-ratio 0.5", "needs groups"},
		{exitFailure, "cv plain.rpd --fold-time day", "this file has none"},
		{exitOK, "cv plain.rpd --n-lambdas 3", "--fold-groups patient uses it"},
		{exitOK, "train plain.rpd --target u --n-lambdas 3", "--fold-groups patient uses it"},
	} {
		_, stderr := reprise(t, c.status, "", c.line)
		testkit.Mentions(t, stderr, c.want)
	}
	if _, stderr := reprise(t, exitOK, "", "cv plain.rpd --n-lambdas 3 --fold-groups patient"); strings.Contains(stderr, "the folds are random") {
		t.Error(stderr)
	}
}
