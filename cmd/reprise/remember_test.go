package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// rowsOfPlane returns twelve rows of a, b and y = 10a + b, in a format such as "%d,%d,%d".
func rowsOfPlane(format string) (rows string) {
	for i := range 12 {
		a, b := 1+i%4, 2+i/4
		rows += fmt.Sprintf(format+"\n", a, b, 10*a+b)
	}
	return rows
}

// newTable is data for predict, with what it must give. An empty warning stands for none at all.
type newTable struct {
	data, flags string
	want        []float64
	warning     string
}

func (n newTable) check(t *testing.T, tolerance float64) {
	t.Helper()
	got, stderr := predicted(t, n.data, n.flags)
	testkit.AllNear(t, fmt.Sprintf("%.80q", n.data), got, n.want, tolerance)
	if !strings.Contains(stderr, n.warning) || n.warning == "" && strings.Contains(stderr, "warning") {
		t.Errorf("%.80q: want the warning %q, got %q", n.data, n.warning, stderr)
	}
}

// The commands that save a model, each with a penalty too small to matter.
var exactFits = []string{"fit - --lambda 1e-9 --tol 1e-12", "cv - --folds 3 --lambdas 1e-8,1e-9 --tol 1e-12", "train - --folds 3 --lambdas 1e-8,1e-9 --tol 1e-12"}

func TestAModelRemembersItsTablesLayout(t *testing.T) {
	parquet := string(testkit.Parquet([]string{"a", "b"}, [][]any{{1.0, 2.0}, {3.0, 4.0}}))
	two := []float64{12, 34}
	const byPosition = "matched by their positions"
	plain := func(warning string) []newTable {
		return []newTable{{"a,b,y\n1,2,12\n3,4,34\n", "", two, warning}, {"a,b\n1,2\n3,4\n", "", two, warning}, {parquet, "", two, warning}}
	}
	for _, c := range []struct {
		name, table, flags string
		others             []newTable
	}{
		{"a rare separator", "a:b:y\n" + rowsOfPlane("%d:%d:%d"), "--separator : --target y", append(plain(""), newTable{"b:a\n2:1\n", "", []float64{12}, ""})},
		{"semicolons", "a;b;y\n" + rowsOfPlane("%d;%d;%d"), "--separator semicolon --target y", plain("")},
		{"lines above", "1,2,3\nx,z,w\n4,5,6\na,b,y\n" + rowsOfPlane("%d,%d,%d"), "--skip 3 --target y", append(plain(""),
			newTable{"7,8,9\na,b\n1,2\n", "", []float64{12}, "above line 2"})},
		{"no header", "0,1,1\n" + rowsOfPlane("%d,%d,%d"), "--header no --target 3", append(plain(byPosition),
			newTable{"0,1,2\n", "", []float64{1}, ""},
			newTable{"0,1,2\n1,2,12\n", "--header yes", []float64{12}, byPosition},
			newTable{",a,b,y\n0,1,2,12\n1,3,4,34\n", "", two, byPosition},
			newTable{"1,2\n3,4\n", "", two, "the first row counts 1, 2"},
			newTable{"1,2,5,5\n", "", []float64{12}, "there are 4 columns"})},
		{"no header and a rare separator", rowsOfPlane("%d:%d:%d"), "--header no --separator : --target 3", append(plain(byPosition),
			newTable{"3:4\n", "", []float64{34}, ""}, newTable{"3,4\n", "", []float64{34}, ""})},
		{"no header under a title", "A survey\nof 12 rows\n" + rowsOfPlane("%d,%d,%d"), "--header no --skip 2 --target 3", append(plain(byPosition),
			newTable{"3,4\n1,2\n3,4\n", "", []float64{34, 12, 34}, ""}, newTable{"Another\none\n3,4\n", "", []float64{34}, ""})},
		{"no header under numbers", "12,3,0\n" + rowsOfPlane("%d,%d,%d"), "--header no --skip 1 --target 3", []newTable{{"1,2\n3,4\n", "", two, "which is like data"}}},
		{"units", "a,b,y\nkg,1000,%\n" + rowsOfPlane("%d,%d,%d"), "--header-rows 2 --target y", append(plain(""),
			newTable{"a,b\nlb,1\n1,2\n", "", []float64{12}, "line 2 is left out"})},
		{"numbered columns", "a,b,y\n1,2,3\n" + rowsOfPlane("%d,%d,%d"), "--header-rows 2 --target y", []newTable{{"a,b\n3,4\n", "", []float64{34}, "line 2 is read as data"}}},
		{"joined names", "size,,y\n1,b,\n" + rowsOfPlane("%d,%d,%d"), "--header-rows 2 --target y", []newTable{{"size b,size 1\n2,1\n", "", []float64{12}, ""}}},
		{"row names", "a,b,y\n" + rowsOfPlane("7%[3]d,%[1]d,%[2]d,%[3]d"), "--row-names yes --target y", plain("")},
		{"row names and no header", rowsOfPlane("r%[3]d,%[1]d,%[2]d,%[3]d"), "--row-names yes --header no --target 4", plain(byPosition)},
		{"a first column with no name", ",b,y\n" + rowsOfPlane("%d,%d,%d"), "--row-names no --target y", nil},
		{"numbers for names", "0,1,2\n" + rowsOfPlane("%d,%d,%d"), "--header yes --target 2", []newTable{{"1,0\n2,1\n", "", []float64{12}, ""}}},
		{"an encoding", "\xe8,b,y\n" + rowsOfPlane("%d,%d,%d"), "--encoding windows-1250 --target y", []newTable{{"č,b\n1,2\n", "", []float64{12}, ""}}},
		{"a stated decimal mark", "a;b;y\n" + rowsOfPlane("%d,000;%d;%d"), "--decimal comma --target y", append(plain(""),
			newTable{"a,b\n1.5,2\n", "", []float64{17}, ""},
			newTable{"a,b\n1.500,2\n", "", []float64{17}, "had decimal commas"},
			newTable{"a;b\n1,500;2\n", "--decimal point", []float64{15002}, ""})},
		{"a proven decimal mark", "a;b;y\n" + rowsOfPlane("%d,0;%d;%d"), "--target y", []newTable{{"a;b\n1,500;2\n", "", []float64{17}, ""}}},
		{"a footer", "a,b,y\n" + rowsOfPlane("%d,%d,%d") + "Total,,336\n", "--footer 1 --target y", plain("had a footer of 1 row")[:2]},
	} {
		t.Run(c.name, func(t *testing.T) {
			inFolderWith(t, nil)
			for _, command := range exactFits {
				reprise(t, exitOK, c.table, command+" -o model.json "+c.flags)
				stdout, stderr := reprise(t, exitOK, c.table, "predict model.json - --json")
				scores, rows := decode[record.Scores](t, stdout), 12+strings.Count(c.table, "0,1,1\n")
				if scores.Rows != rows || scores.ScoredRows != rows || scores.Scores["mae"] > 1e-5 || stderr != "" && c.name != "a footer" {
					t.Errorf("%s: its own table gives %s%s", command, stdout, stderr)
				}
				for _, other := range c.others {
					other.check(t, 1e-3)
				}
			}
		})
	}
}

func TestAGuessIsNotRemembered(t *testing.T) {
	inFolderWith(t, nil)
	for _, command := range exactFits {
		reprise(t, exitOK, "a,b,y\n"+rowsOfPlane("%d,%d,%d"), command+" --target y -o model.json")
		_, stderr := reprise(t, exitFailure, "a\tb\n1,500\t2\n", "predict model.json -")
		testkit.Mentions(t, stderr, "--decimal")

		reprise(t, exitOK, rowsOfPlane("%d,%d,%d"), command+" --target 3 -o model.json")
		newTable{"1,2\n3,4\n", "", []float64{12, 34}, "so it is read as data"}.check(t, 1e-3)
	}
}

func TestPercentSignsMustAgreeWithTheModels(t *testing.T) {
	inFolderWith(t, nil)
	for _, command := range exactFits {
		command += " --target y -o model.json"
		reprise(t, exitOK, "a,b,y\n"+rowsOfPlane("%d%%,%d,%d"), command)
		newTable{"a,b\n1%,2\n0,2\n", "", []float64{12, 2}, ""}.check(t, 1e-3)
		newTable{"a,b\n0.01,2\n", "", []float64{12}, `column "a" has no percent sign in "0.01"`}.check(t, 1e-3)
		newTable{"a,b\n1%,200%\n", "", []float64{12}, `column "b" has a percent sign in "200%"`}.check(t, 1e-3)
		newTable{"a,b,y\n1%,2,12%\n", "", []float64{12}, `column "y" has a percent sign`}.check(t, 1e-3)

		reprise(t, exitOK, "a,b,y\n0.01,2,12\n"+rowsOfPlane("%d%%,%d,%d"), command)
		newTable{"a,b\n1%,2\n0.01,2\n", "", []float64{12, 12}, ""}.check(t, 1e-3)
	}
	reprise(t, exitOK, "a,b,y\n"+rowsOfPlane("%d%%,%d,%d"), "convert - -o percent.rpd")
	reprise(t, exitOK, "a,b,y\n"+rowsOfPlane("%d,%d,%d"), "fit - -o model.json")
	_, stderr := reprise(t, exitOK, "", "predict model.json percent.rpd")
	testkit.Mentions(t, stderr, `column "a" had percent signs`)
}

func TestAFitRemembersItsCurrency(t *testing.T) {
	inFolderWith(t, map[string]string{"dollars.csv": "a,b,y\n" + rowsOfPlane("$%d,%d,%d"), "euros.csv": "a,b,y\n" + rowsOfPlane("€%d,%d,%d")})
	reprise(t, exitOK, "", "fit dollars.csv -o model.json")
	for _, line := range []string{"predict model.json euros.csv", "fit dollars.csv euros.csv"} {
		_, stderr := reprise(t, exitFailure, "", line)
		testkit.Mentions(t, stderr, "one currency")
	}
}

func TestTheOrderOfDayAndMonthIsSettledAgainUnlessItWasKnown(t *testing.T) {
	iso, ambiguous := contents("testdata/tables/iso-dates.csv"), contents("testdata/tables/iso-dates-new.csv")
	inFolderWith(t, nil)
	const doubt = "day and month cannot be told apart"
	reprise(t, exitOK, iso, "train - --target y -o model.json")
	for _, n := range []newTable{
		{ambiguous, "", []float64{100, 100}, doubt},
		{ambiguous, "--date-order mdy", []float64{130, 130}, ""},
		{"sold\n12/03/2024\n11/25/2024\n", "", []float64{130, 130}, ""},
		{"sold\n12/03/2024\n25/03/2024\n", "", []float64{100, 100}, ""},
	} {
		n.check(t, 1)
	}

	if _, stderr := reprise(t, exitFailure, "sold\n45318\n", "predict model.json -"); strings.Contains(stderr, "--date-order") {
		t.Errorf("no order would help: %s", stderr)
	}

	// In these tables, y is the day of the year.
	const fit = "fit - --loss squared --lambda 0 --tol 1e-9 -o model.json"
	reprise(t, exitOK, "day,y\n1/2/2024,2\n1/25/2024,25\n", fit)
	newTable{"day\n2/1/2024\n", "", []float64{32}, ""}.check(t, 1e-6)
	newTable{"day\n2/1/2024\n25/1/2024\n", "", []float64{2, 25}, "in the order dmy"}.check(t, 1e-6)
	reprise(t, exitOK, "day,y\n1/2/2024,2\n1/5/2024,5\n", fit+" --date-order mdy")
	newTable{"day\n2/1/2024\n", "", []float64{32}, ""}.check(t, 1e-6)
	reprise(t, exitOK, "day,y\n2/1/2024,2\n5/1/2024,5\n", fit)
	newTable{"day\n1/2/2024\n", "", []float64{32}, doubt}.check(t, 1e-6)
	newTable{"day\n1/25/2024\n", "", []float64{25}, "the model's table was read as dmy"}.check(t, 1e-6)
	reprise(t, exitOK, "day,y\n24-01-02,2\n24-01-25,25\n", fit+" --date-order ymd")
	newTable{"day\n24-02-01\n", "", []float64{32}, ""}.check(t, 1e-6)
	newTable{"day\n1/2/2024\n", "", []float64{32}, doubt}.check(t, 1e-6)
}

// hoursTable has y = the hour on the clock, with each of the zones in turn.
func hoursTable(zones ...string) string {
	table := "at,y\n"
	for hour := range 13 {
		table += fmt.Sprintf("2024-03-01 %02d:00:00%s,%d\n", hour, zones[hour%len(zones)], hour)
	}
	return table
}

func TestTimesAreConvertedToTheModelsZone(t *testing.T) {
	inFolderWith(t, nil)
	const fit = "fit - --loss squared --lambda 0 --tol 1e-9 -o model.json"
	at := func(clock string) string { return "at\n2024-03-01 " + clock + "\n" }
	reprise(t, exitOK, hoursTable("-08:00"), fit)
	newTable{at("05:00:00-08:00"), "", []float64{5}, ""}.check(t, 1e-5)
	newTable{at("13:00:00.36+00:00"), "", []float64{5.0001}, ""}.check(t, 1e-5)
	newTable{at("08:00:00 EST"), "", []float64{5}, ""}.check(t, 1e-5)
	newTable{at("05:00:00 IST"), "", []float64{5}, "cannot be converted"}.check(t, 1e-5)
	newTable{at("05:00:00"), "", []float64{5}, "had the time zone -08:00"}.check(t, 1e-5)

	reprise(t, exitOK, hoursTable("-08:00", "-07:00"), fit)
	newTable{at("05:00:00-07:00"), "", []float64{5}, ""}.check(t, 1e-5)
	newTable{at("13:00:00Z"), "", []float64{5}, "not certain"}.check(t, 1e-5)

	reprise(t, exitOK, hoursTable(""), fit)
	newTable{at("05:00:00"), "", []float64{5}, ""}.check(t, 1e-5)
	newTable{at("05:00:00+02:00"), "", []float64{5}, "had no time zone"}.check(t, 1e-5)
}

func TestLapTimesAreMinutesAndSeconds(t *testing.T) {
	laps := contents("testdata/tables/minutes.csv")
	inFolderWith(t, nil)
	const fit = "fit - --loss squared --lambda 0 --tol 1e-9 -o model.json"
	reprise(t, exitOK, laps+"01:10,70\n", fit)
	newTable{"lap\n00:30.25\n02:00\n00:01:05.5\n", "", []float64{30.25, 120, 65.5}, ""}.check(t, 1e-6)
	reprise(t, exitOK, "lap,y\n01:00,1\n02:30,2.5\n", fit)
	newTable{"lap\n30:00.0\n", "", []float64{0.5}, "minutes and seconds"}.check(t, 1e-6)
}

func TestTimesOfTwoFieldsAmongLongerOnes(t *testing.T) {
	inFolderWith(t, nil)
	const fit = "fit - --loss squared --lambda 0 --tol 1e-9 -o model.json"
	_, stderr := reprise(t, exitOK, "race,minutes\n1:14:30,74.5\n40:45,40.75\n58:00,58\n", fit)
	testkit.Mentions(t, stderr, `"40:45", which are read as minutes and seconds`)
	newTable{"race\n50:30\n2:00:00\n", "", []float64{50.5, 120}, ""}.check(t, 1e-6)

	_, stderr = reprise(t, exitOK, "clock,minutes\n08:00:30,480.5\n10:15,615\n16:00:15,960.25\n", fit)
	testkit.Mentions(t, stderr, `"10:15", which are read as hours and minutes`)
	newTable{"clock\n12:10\n", "", []float64{730}, ""}.check(t, 1e-6)

	reprise(t, exitOK, "wait,minutes\n0:20:30,20.5\n0:11:15,11.25\n", fit)
	newTable{"wait\n12:10\n", "", []float64{730}, "read as hours and minutes"}.check(t, 1e-6)
	newTable{"wait\n45:30\n1:00:00\n", "", []float64{45.5, 60}, "read as minutes and seconds"}.check(t, 1e-6)
}

func TestIntervalsOfWholeDaysAreDurations(t *testing.T) {
	inFolderWith(t, nil)
	const table = "wait,hours\n25 days,600\n1 day,24\n2 days 06:00:00,54\n-3 days,-72\n12:00:00,12\n7 days,168\n"
	for _, fit := range exactFits {
		_, stderr := reprise(t, exitOK, table, fit+" --loss squared --target hours -o model.json")
		if strings.Contains(stderr, "1970") || strings.Contains(stderr, "missing") {
			t.Errorf("%s: %s", fit, stderr)
		}
		newTable{"wait\n4 days\n1 day 01:00:00\n", "", []float64{96, 25}, ""}.check(t, 1e-5)
	}
}

func TestDatesAndTimesAloneAreNotTakenForEachOther(t *testing.T) {
	inFolderWith(t, nil)
	const fit = "fit - --loss squared --lambda 0 --tol 1e-9 -o model.json"
	reprise(t, exitOK, "day,y\n1970-01-02,1\n1970-01-06,5\n", fit)
	_, stderr := reprise(t, exitFailure, "day,y\n3 days,3\n", "predict model.json -")
	testkit.Mentions(t, stderr, `"3 days", which is not a date`)
	newTable{"day\n12:00:00\n", "", []float64{0.5}, "had dates"}.check(t, 1e-6)

	reprise(t, exitOK, "at,hours\n06:00:00Z,6\n18:00:00Z,18\n", fit)
	newTable{"at,hours\n1970-01-02T00:00:00Z,24\n", "", []float64{24}, "had times with no date"}.check(t, 1e-6)
	newTable{"at\n14:00+02:00\n", "", []float64{12}, "read as hours and minutes"}.check(t, 1e-6)
}

func TestTrainDoubtsNumbersThatMayBeCodes(t *testing.T) {
	inFolderWith(t, nil)
	const advice = "writes one number in two ways"
	for codes, isDoubtful := range map[string]bool{"250.0 250.00 401.1 401.10": true, "250.0 250.5 401.1 401.2": false} {
		table := "diagnosis,y\n"
		for i := range 40 {
			table += fmt.Sprintf("%s,%d.5\n", strings.Fields(codes)[i%4], i%4+i%3)
		}
		if _, stderr := reprise(t, exitOK, table, "train - --target y -o model.json"); strings.Contains(stderr, advice) != isDoubtful {
			t.Errorf("%s: %s", codes, stderr)
		}
	}
}

// asVersion3 takes the fields of version 4 out of model.json.
func asVersion3(t *testing.T) {
	model := decode[map[string]any](t, contents("model.json"))
	input := model["input"].(map[string]any)
	delete(input, "layout")
	columns, _ := input["coding"].([]any)
	for _, column := range columns {
		for _, field := range []string{"zones", "date_order_doubt", "short_times"} {
			delete(column.(map[string]any), field)
		}
	}
	model["version"] = 3
	testkit.Must(0, os.WriteFile("model.json", testkit.Must(json.Marshal(model)), 0o600))
}

func TestOlderModelsReadCellsAsTheyDid(t *testing.T) {
	inFolderWith(t, nil)
	const fit = "fit - --loss squared --lambda 0 --tol 1e-9 -o model.json"
	reprise(t, exitOK, hoursTable("-08:00"), fit)
	asVersion3(t)
	newTable{"at\n2024-03-01 13:00:00.9+00:00\n1/3/2024 02:00\n", "", []float64{13, 2}, ""}.check(t, 1e-5)

	reprise(t, exitOK, "lap,y\n01:00,1\n02:30,2.5\n", fit)
	asVersion3(t)
	newTable{"lap\n03:30.5\n", "", []float64{3.5}, ""}.check(t, 1e-6)

	reprise(t, exitOK, "a,b,y\n"+rowsOfPlane("%d%%,%d,%d"), fit)
	asVersion3(t)
	newTable{"a,b\n1%,2\n0.01,2\n", "", []float64{12, 12}, ""}.check(t, 1e-6)
}
