package formats_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/testkit"
)

const followUp = `age,dose,months,status,start,site,patient,seen,w
61,0.5,12,Dead,0,north,p2,2024-01-03,1
48,0,30,Alive,2.5,east,p1,2024-02-01,2
55,1.5,7,Dead,1,north,p2,2023-12-24,1
70,0,19,Lost,0,west,p3,2024-01-17,0.5
`

var followUpColumns = formats.Options{
	Target: "months", Event: "status", EventValue: "Dead", Entry: "start", Strata: "site", FoldGroups: "patient", FoldTime: "seen", Weights: "w",
}

// foldColumns returns only the options that a .rpd file must be given again.
func foldColumns(o formats.Options) formats.Options {
	return formats.Options{Folds: o.Folds, FoldGroups: o.FoldGroups, FoldTime: o.FoldTime}
}

// rowMetadata returns each column of row metadata that a data set has, by the name of its field.
func rowMetadata(d *formats.Dataset) map[string][]float64 {
	columns := map[string][]float64{}
	for name, values := range map[string][]float64{
		"Response": d.Response, "Weights": d.Weights, "Offset": d.Offset, "Trials": d.Trials, "Events": d.Events, "Entry": d.Entry, "FoldTimes": d.FoldTimes,
	} {
		if values != nil {
			columns[name] = values
		}
	}
	for name, values := range map[string][]int{"Folds": d.Folds, "Strata": d.Strata, "FoldGroups": d.FoldGroups} {
		if values != nil {
			columns[name] = []float64{}
		}
		for _, v := range values {
			columns[name] = append(columns[name], float64(v))
		}
	}
	for name, lists := range map[string][][]float64{"OtherResponses": d.OtherResponses, "Offsets": d.Offsets} {
		for k, values := range lists {
			if values != nil {
				columns[fmt.Sprint(name, k)] = values
			}
		}
	}
	return columns
}

func fullSummary(d *formats.Dataset) string { return fmt.Sprint(summary(d), rowMetadata(d)) }

// converted returns the path of a .rpd file of the text.
func converted(t *testing.T, text string, options formats.Options) string {
	path := filepath.Join(t.TempDir(), "data.rpd")
	testkit.Must(formats.Convert(t.Context(), partsOf(text), path, formats.ConvertOptions{Options: options}))
	return path
}

func versionOf(path string) uint32 {
	return binary.LittleEndian.Uint32(testkit.Must(os.ReadFile(path))[8:])
}

func TestStoredAndFreshFilesOfVersion2OpenWhole(t *testing.T) {
	for name, c := range map[string]struct {
		text    string
		options formats.Options
	}{
		"version2-survival.rpd": {followUp, followUpColumns},
		"version2-offsets.rpd":  {"x,u,v,ou,ov\n1,2,3,0.5,-1\n4,5,6,0,2\n", formats.Options{Target: "v", OtherTargets: []string{"u"}, Offset: "ov,ou"}},
		"version2-sparse.rpd":   {"a,b,c,k,n\n0,0,2,1,4\n0,0,0,0,1\n-1,0,0,3,3\n", formats.Options{Target: "k", Trials: "n"}},
	} {
		want := fullSummary(testkit.Must(read(c.text, c.options)))
		fresh := converted(t, c.text, c.options)
		again := converted(t, string(testkit.Must(os.ReadFile(fresh))), formats.Options{})
		for _, path := range []string{"testdata/" + name, fresh, again} {
			for _, options := range []formats.Options{foldColumns(c.options), c.options} {
				mapped := testkit.Must(formats.ReadFile(t.Context(), path, options))
				piped := testkit.Must(read(string(testkit.Must(os.ReadFile(path))), options))
				if fullSummary(mapped) != want || fullSummary(piped) != want || versionOf(path) != 2 {
					t.Errorf("%s has version %d, and holds\n%s, or through a pipe\n%s, but should hold\n%s", path, versionOf(path), fullSummary(mapped), fullSummary(piped), want)
				}
				mapped.Close()
			}
		}
	}
}

func TestAFileThatNeedsNothingNewHasVersion1(t *testing.T) {
	path := converted(t, visits, visitColumns)
	content := string(testkit.Must(os.ReadFile(path)))
	testkit.Mentions(t, content, `"sides":[true,true,true,true]`, `"folds":"site"`)
	if versionOf(path) != 1 || strings.Contains(content, "metadata") {
		t.Errorf("the file has version %d: %q", versionOf(path), content)
	}
}

func TestColumnsForFoldsAreUsedOnlyIfNamed(t *testing.T) {
	const path = "testdata/version2-survival.rpd"
	mapped := testkit.Must(formats.ReadFile(t.Context(), path, formats.Options{}))
	defer mapped.Close()
	piped := testkit.Must(read(string(testkit.Must(os.ReadFile(path))), formats.Options{}))
	for _, d := range []*formats.Dataset{mapped, piped} {
		if d.FoldGroups != nil || d.FoldTimes != nil || d.Events == nil || d.Entry == nil || d.Strata == nil || d.Weights == nil {
			t.Errorf("got %v", rowMetadata(d))
		}
	}
}

// drawTableWithMetadata returns a table with some of the columns of row metadata, and the options that name them.
func drawTableWithMetadata(t *rapid.T) (string, formats.Options) {
	options := formats.Options{Target: "y", Header: new(true)}
	names := []string{"x", "y"}
	for _, column := range []struct {
		name   string
		option *string
	}{
		{"w", &options.Weights}, {"o", &options.Offset}, {"fold", &options.Folds}, {"n", &options.Trials}, {"event", &options.Event},
		{"start", &options.Entry}, {"site", &options.Strata}, {"group", &options.FoldGroups}, {"time", &options.FoldTime},
	} {
		if rapid.Bool().Draw(t, column.name) {
			*column.option = column.name
			names = append(names, column.name)
		}
	}
	options.OtherTargets = []string{"y2", "y3"}[:rapid.IntRange(0, 2).Draw(t, "other targets")]
	names = append(names, options.OtherTargets...)
	if options.Offset != "" && rapid.Bool().Draw(t, "several offsets") {
		options.Offset = "o2,o"
		names = append(names, "o2")
	}
	lowest := map[string]int{"event": 0, "start": -3, "n": 9}
	highest := map[string]int{"event": 1, "start": -1, "n": 12}
	text := strings.Join(names, ",")
	for range rapid.IntRange(1, 6).Draw(t, "rows") {
		var cells []string
		for _, name := range names {
			values := rapid.IntRange(1, 9)
			if _, isBounded := highest[name]; isBounded {
				values = rapid.IntRange(lowest[name], highest[name])
			}
			cells = append(cells, fmt.Sprint(values.Draw(t, name)))
		}
		text += "\n" + strings.Join(cells, ",")
	}
	return text + "\n", options
}

func TestRanksShareEveryColumnOfRowMetadata(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data.rpd")
	rapid.Check(t, func(t *rapid.T) {
		text, options := drawTableWithMetadata(t)
		want := rowMetadata(testkit.Must(read(text, options)))
		testkit.Must(formats.Convert(t.Context(), partsOf(text), path, formats.ConvertOptions{Options: options}))
		// The ranks share the rows of a mapped file. One rank loads a file that is not mapped, and the others have no rows.
		isMapped := rapid.Bool().Draw(t, "mapped")
		shares := make([]map[string][]float64, rapid.IntRange(1, 4).Draw(t, "ranks"))
		testkit.Must(0, testkit.OnRanks(len(shares), func(g *ranks.Group) error {
			parts := partsAt(path)
			if !isMapped {
				parts = partsOf(string(testkit.Must(os.ReadFile(path))))
			}
			share, err := formats.ReadParts(t.Context(), parts, among(g, foldColumns(options)))
			if err == nil {
				rank, _ := g.Place()
				shares[rank] = rowMetadata(share)
				share.Close()
			}
			return err
		}))
		got := map[string][]float64{}
		for rank, share := range shares {
			if len(share) != len(want) {
				t.Fatalf("rank %d has the columns %v, but the table has %v", rank, share, want)
			}
			for name, values := range share {
				got[name] = append(got[name], values...)
			}
		}
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

// streamed returns the row metadata and the warnings that Stream gives a model.
func streamed(t *testing.T, content string, model *modelfile.Model) (columns map[string][]float64, warnings []string) {
	warnings = testkit.Must(formats.Stream(t.Context(), strings.NewReader(content), "data", formats.Options{}, model, func(batch *formats.Dataset) error {
		columns = rowMetadata(batch)
		return nil
	}))
	return columns, warnings
}

func TestAModelGetsFromAFileWhatItGetsFromTheTable(t *testing.T) {
	const several = "x,a,b,c\n1,2,3,4\n5,6,7,8\n"
	const offsets = "x,a,b,oa,ob\n1,2,3,4,5\n6,7,8,9,10\n"
	survival := followUpColumns
	survival.Entry, survival.Ignore = "", []string{"start"}
	for name, c := range map[string]struct {
		training, data      string
		trained, converting formats.Options
	}{
		"strata by their names": {followUp, strings.NewReplacer("east", "North", "west", "abroad").Replace(followUp), followUpColumns, followUpColumns},
		"no entry times":        {followUp, followUp, survival, followUpColumns},
		"responses reordered":   {several, several, formats.Options{Target: "a", OtherTargets: []string{"b", "c"}}, formats.Options{Target: "c", OtherTargets: []string{"a", "b"}}},
		"offsets reordered":     {offsets, offsets, formats.Options{Target: "a", OtherTargets: []string{"b"}, Offset: "oa,ob"}, formats.Options{Target: "b", OtherTargets: []string{"a"}, Offset: "ob,oa"}},
		"one of the responses":  {several, several, formats.Options{Target: "b", Ignore: []string{"a", "c"}}, formats.Options{Target: "c", OtherTargets: []string{"a", "b"}}},
	} {
		training := testkit.Must(read(c.training, c.trained))
		model := &modelfile.Model{Columns: len(training.Names), Input: training.Input(), HasOffset: c.trained.Offset != ""}
		want, wantWarnings := streamed(t, c.data, model)
		got, warnings := streamed(t, string(testkit.Must(os.ReadFile(converted(t, c.data, c.converting)))), model)
		if !reflect.DeepEqual(got, want) || !slices.Equal(warnings, wantWarnings) {
			t.Errorf("%s: got %v %q, want %v %q", name, got, warnings, want, wantWarnings)
		}
	}
}

func TestOffsetsWithOtherNamesAreTakenInOrder(t *testing.T) {
	content := string(testkit.Must(os.ReadFile("testdata/version2-offsets.rpd")))
	model := &modelfile.Model{Columns: 1, HasOffset: true, Input: modelfile.Input{Names: []string{"x"}, Offsets: []string{"first", "second"}}}
	if got, _ := streamed(t, content, model); !slices.Equal(got["Offsets0"], []float64{-1, 2}) || !slices.Equal(got["Offsets1"], []float64{0.5, 0}) {
		t.Errorf("got %v", got)
	}
	model.Input.Offsets = append(model.Input.Offsets, "third")
	_, err := formats.Stream(t.Context(), strings.NewReader(content), "data", formats.Options{}, model, func(*formats.Dataset) error { return nil })
	if testkit.ErrorWith(t, err, "needs 3 offset columns, but this file has 2"); !errors.Is(err, diagnostic.Mismatch) {
		t.Errorf("%v is no mismatch", err)
	}
}

func TestOptionsMustAgreeWithTheFile(t *testing.T) {
	for option, options := range map[string]formats.Options{
		"Target": {Target: "age"}, "OtherTargets": {Target: "months", OtherTargets: []string{"age"}}, "Offset": {Offset: "w"}, "Trials": {Trials: "w"},
		"Event": {Event: "age"}, "EventValue": {EventValue: "Lost"}, "Entry": {Entry: "age"}, "Strata": {Strata: "patient"},
		"Folds": {Folds: "site"}, "FoldGroups": {FoldGroups: "site"}, "FoldTime": {FoldTime: "start"},
	} {
		_, err := formats.ReadFile(t.Context(), "testdata/version2-survival.rpd", options)
		d, _ := errors.AsType[*diagnostic.Diagnostic](err)
		if !errors.Is(err, diagnostic.Mismatch) || d.Options()[0].Name != option || d.File != "testdata/version2-survival.rpd" {
			t.Errorf("%s: got %v", option, err)
		}
	}
}

func TestFilesJoinUnlessTheirGroupsAreNeeded(t *testing.T) {
	paths := []string{converted(t, followUp, followUpColumns), converted(t, strings.ReplaceAll(followUp, "p2", "p9"), followUpColumns)}
	joined := testkit.Must(formats.ReadParts(t.Context(), slices.Concat(partsAt(paths[0]), partsAt(paths[1])), formats.Options{FoldTime: "seen"}))
	if want := []int{1, 0, 1, 2, 1, 0, 1, 2}; !slices.Equal(joined.Strata, want) || len(joined.FoldTimes) != len(want) {
		t.Errorf("got %v", rowMetadata(joined))
	}
	_, err := formats.ReadParts(t.Context(), slices.Concat(partsAt(paths[0]), partsAt(paths[1])), formats.Options{FoldGroups: "patient"})
	if testkit.ErrorWith(t, err, "convert all the parts in one command"); !errors.Is(err, diagnostic.Mismatch) {
		t.Errorf("%v is no mismatch", err)
	}
}

func TestAnUnknownKindOfColumnIsPassedOverOnlyIfOptional(t *testing.T) {
	body, footer := unseal("version2-survival.rpd")
	want := fullSummary(testkit.Must(read(seal(body, footer), formats.Options{FoldTime: "seen"})))
	got := fullSummary(testkit.Must(read(seal(body, strings.Replace(footer, `"kind":"fold_groups"`, `"kind":"clusters"`, 1)), formats.Options{FoldTime: "seen"})))
	if got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	_, err := read(seal(body, strings.Replace(footer, `"kind":"entry"`, `"kind":"exposure"`, 1)), formats.Options{})
	if d, _ := errors.AsType[*diagnostic.Diagnostic](err); !errors.Is(err, diagnostic.Unsupported) || d.Column != "start" {
		t.Errorf("got %v", err)
	}
}

func TestBadRowMetadataIsRefusedDespiteItsChecksums(t *testing.T) {
	refused := func(content, want string) {
		t.Helper()
		_, err := read(content, formats.Options{})
		if testkit.ErrorWith(t, err, "data: the file is damaged", want); !errors.Is(err, diagnostic.Malformed) {
			t.Errorf("%v has the wrong code", err)
		}
	}
	body, footer := unseal("version2-survival.rpd")
	for _, c := range []struct{ old, new, want string }{
		{`"kind":"response"`, `"kind":"offset"`, "no response"},
		{`"kind":"entry"`, `"kind":"events"`, "two columns of events"},
		{`,"name":"start"`, ``, "has no name"},
		{`{"kind":"entry","name":"start"},`, ``, "its length"},
		{`"metadata":[`, `"metadata":[` + strings.Repeat(`{},`, 1000), "it cannot have"},
		{`"metadata":[`, `"metadata":[7,`, "cannot unmarshal"},
		{`"metadata"`, `"other"`, "its length"},
		{`"rows":4`, `"rows":4611686018427387904`, "it cannot have"},
		{`"north",`, ``, "impossible value 2 among its strata"},
	} {
		refused(seal(body, strings.Replace(footer, c.old, c.new, 1)), c.want)
	}
	const strata, foldGroups = 6 * 64, 7 * 64 // each array before them takes 64 bytes, as the header does
	for _, at := range []int{strata, foldGroups} {
		for _, value := range []float64{-1, 0.5, 4, math.NaN(), math.Inf(1)} {
			changed := bytes.Clone(body)
			binary.LittleEndian.PutUint64(changed[at+8:], math.Float64bits(value))
			refused(seal(changed, footer), "row 2 has the impossible value")
		}
	}
}
