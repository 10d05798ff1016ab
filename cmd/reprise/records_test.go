package main

import (
	"reflect"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func TestAModelFileRecordsTheWholePenalty(t *testing.T) {
	inFolderWith(t, map[string]string{"terms.csv": "name,factor,upper,group\nsize,2,5,g\nage,Inf,,\n"})
	for flags, want := range map[string]*modelfile.Penalty{
		"":                nil,
		"--slope-fdr 0.2": {SlopeFDR: 0.2},
		"--fusion 3":      {Fusion: 3},
		"--penalties terms.csv --group-l1-ratio 0.25 --lower -1": {GroupL1Ratio: 0.25, Lower: new(-1.0), Columns: []modelfile.ColumnPenalty{
			{Index: 0, Factor: new(2.0), Upper: new(5.0), Group: new(0)}, {Index: 1, LeftOut: true},
		}},
	} {
		reprise(t, exitOK, houses, "fit - -o model.json "+flags)
		if got := testkit.Must(modelfile.Read(strings.NewReader(contents("model.json")))).Fit.Penalty; !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %s", flags, contents("model.json"))
		}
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
