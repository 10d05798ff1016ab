package main

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/spec"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func TestAModelFileRecordsTheWholeSpecification(t *testing.T) {
	inFolderWith(t, map[string]string{"terms.csv": "name,factor,upper,group\nsize,2,5,g\nage,Inf,,\n"})
	for flags, want := range map[string]spec.Specification{
		"":                                     {},
		"--slope-fdr 0.2":                      {Penalty: spec.Penalty{SlopeFDR: 0.2}},
		"--fusion 3 --positive --no-intercept": {Penalty: spec.Penalty{Fusion: 3, Positive: true}, NoIntercept: true},
		"--loss quantile":                      {Loss: spec.Loss{Name: "quantile", Parameters: loss.Values{"quantile": loss.Number(0.5)}}},
		"--penalties terms.csv --group-l1-ratio 0.25 --lower -1": {Penalty: spec.Penalty{
			GroupL1Ratio: 0.25, Lower: []float64{-1}, Upper: []float64{5, math.Inf(1)}, Factors: []float64{2, math.Inf(1)}, Groups: []int{0, -1},
		}},
	} {
		reprise(t, exitOK, houses, "fit - -o model.json --lambda 0.5 "+flags)
		want.Loss.Name, want.Penalty.Lambda, want.Penalty.L1Ratio = cmp.Or(want.Loss.Name, "squared"), new(0.5), new(1.0)
		recorded := testkit.Must(modelfile.Read(strings.NewReader(contents("model.json")))).Fit.Specification
		if got := testkit.Must(spec.Parse(recorded)); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %s", flags, recorded)
		}
	}
}

func TestAPathRecordsItsSpecificationOnce(t *testing.T) {
	inFolderWith(t, map[string]string{"terms.csv": "name,factor\nsize,2\n"})
	stdout, _ := reprise(t, exitOK, houses, "path - --penalties terms.csv --n-lambdas 3 --json")
	path := decode[record.Path](t, stdout)
	factors := testkit.Must(spec.Parse(path.Specification)).Penalty.Factors
	if strings.Count(stdout, `"specification"`) != 1 || !slices.Equal(factors, []float64{2, 1}) || !slices.Equal(path.Models[2].Terms, []string{"factors"}) {
		t.Error(stdout)
	}
}

func TestControlAndDirectionCharactersAreEscapedInEveryOutput(t *testing.T) {
	const hidden = "\x1b\x7f\u009b\u202e\u2066\U000e0041"
	name := "a" + hidden + "b"
	inFolderWith(t, map[string]string{"data.csv": name + ",town,y\n" + strings.Repeat("1,"+name+",2\n2,x,3\n4,x,6\n3,"+name+",7\n", 5)})
	result, warnings := reprise(t, exitOK, "", "train data.csv --target y --json -o model.json --report page.html --plot curve.svg")
	columns, _ := reprise(t, exitOK, "", "inspect data.csv --json")
	path, _ := reprise(t, exitOK, "", "path data.csv --categorical town --n-lambdas 3 --json --plot path.svg")
	for what, output := range map[string]string{
		"train": result + warnings, "inspect": columns, "path": path, "the model": contents("model.json"), "the page": contents("page.html"), "the plot": contents("path.svg"),
	} {
		if strings.ContainsAny(output, hidden) || !strings.Contains(output, `\u202e`) {
			t.Errorf("%s has a hidden character, or has lost it", what)
		}
	}
	if got := decode[record.Training](t, result).Columns[0].Name; got != name {
		t.Errorf("the name reads back as %q", got)
	}
	reprise(t, exitOK, "", "predict model.json data.csv")
}
