package formats_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/frame"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// placeOf writes the code, the place and the options of the diagnostic in an error or a warning.
func placeOf(err error) string {
	d, ok := errors.AsType[*diagnostic.Diagnostic](err)
	if !ok {
		return fmt.Sprint("no diagnostic in ", err)
	}
	place := string(d.Code)
	if d.Line > 0 {
		place += fmt.Sprint(" line ", d.Line)
	}
	if d.Row != nil {
		place += fmt.Sprint(" row ", *d.Row)
	}
	if d.Column != "" {
		place += " column " + d.Column
	}
	for _, option := range d.Options() {
		place += " " + option.String()
	}
	return place
}

func TestErrorsAboutAFrameNameTheRowAndTheColumn(t *testing.T) {
	y := frame.Numbers("y", []float64{1, 2, 3})
	for _, c := range []struct {
		column  frame.Column
		options formats.Options
		want    string
	}{
		{frame.Numbers("x", []float64{1.5, 2, math.Inf(1)}), formats.Options{}, "invalid_value row 2 column x"},
		{frame.Numbers("x", []float64{1.5, math.NaN(), 3}), formats.Options{}, "missing_value row 1 column x Missing=drop Missing=mean Missing=drop Missing=mean"},
		{frame.Numbers("x", []float64{1, -1, 3}), formats.Options{Weights: "x"}, "invalid_value row 1 column x"},
		{frame.Numbers("x", []float64{0, 1, 2}), formats.Options{Event: "x"}, "invalid_value row 2 column x EventValue"},
		{frame.Text("x", []string{"$1", "$2", "€3"}), formats.Options{}, "invalid_value row 2 column x"},
		{frame.Text("x", []string{"7", "1,234", "8"}), formats.Options{}, "ambiguous row 1 column x Decimal=point Decimal=comma"},
	} {
		_, err := formats.FromFrame(t.Context(), testkit.Must(frame.New(c.column, y)), c.options)
		if got := placeOf(err); got != c.want {
			t.Fatalf("got %s (%v), want %s", got, err, c.want)
		}
		testkit.ErrorWith(t, err, "row ", `column "x"`)
	}
}

func TestAFrameRefusesOptionsAboutAFile(t *testing.T) {
	f := testkit.Must(frame.FromRows([]string{"x", "y"}, [][]string{{"1", "2"}}))
	for name, options := range map[string]formats.Options{
		"Separator": {Separator: ';'}, "Header": {Header: new(true)}, "Skip": {Skip: new(0)}, "Footer": {Footer: new(1)},
		"Format": {Format: formats.CSV}, "Sheet": {Sheet: "a"}, "ResponseFile": {ResponseFile: "y.csv"},
	} {
		if _, err := formats.FromFrame(t.Context(), f, options); placeOf(err) != "invalid_option "+name {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestAnEmptyOrCancelledFrameIsAnError(t *testing.T) {
	for _, f := range []*frame.Frame{nil, {}, testkit.Must(frame.FromRows([]string{"x", "y"}, nil))} {
		if _, err := formats.FromFrame(t.Context(), f, formats.Options{}); !errors.Is(err, diagnostic.InsufficientData) {
			t.Errorf("got %v", err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	f := testkit.Must(frame.FromRows([]string{"x", "y"}, [][]string{{"1", "2"}}))
	for _, auto := range []bool{false, true} {
		if _, err := formats.FromFrame(ctx, f, formats.Options{Auto: auto, Target: "y"}); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	}
}

func TestEveryRowOfALongFrameIsData(t *testing.T) {
	const n = 200_000 // which is several batches
	labels, y := make([]string, n), make([]float64, n)
	for i := range n {
		labels[i], y[i] = []string{"a", "b", "c"}[i*3/n], float64(i)
	}
	labels[n-1] = "Total"
	f := testkit.Must(frame.New(frame.Text("g", labels), frame.Numbers("y", y)))
	data := testkit.Must(formats.FromFrame(t.Context(), f, formats.Options{Auto: true, Target: "y"}))
	if !slices.Equal(data.Response, y) || !slices.Equal(data.Names, []string{"g=Total", "g=a", "g=b", "g=c"}) || data.Matrix.At(n-2, 3) != 1 || data.Warnings != nil {
		t.Errorf("got %d rows of %q, with %q", len(data.Response), data.Names, data.Warnings)
	}
}

func TestAFramesNumbersKeepTheirPointBesideDecimalCommas(t *testing.T) {
	f := testkit.Must(frame.New(frame.Text("x", []string{"1,5", "2,25"}), frame.Numbers("y", []float64{1.125, 2.5})))
	data := testkit.Must(formats.FromFrame(t.Context(), f, formats.Options{MissingMarks: []string{"-999"}}))
	testkit.AllNear(t, "cells", []float64{data.Matrix.At(1, 0), data.Response[0]}, []float64{2.25, 1.125}, 0)
}

func TestACategoryOfNumbersIsAResponseOfClasses(t *testing.T) {
	f := testkit.Must(frame.New(frame.Numbers("x", []float64{0.5, 2, 3}), frame.Categories("y", []int{30, 10, 30}, nil)))
	data := testkit.Must(formats.FromFrame(t.Context(), f, formats.Options{}))
	if !slices.Equal(data.Labels, []string{"10", "30"}) || !slices.Equal(data.Response, []float64{1, 0, 1}) {
		t.Errorf("got %v of %q", data.Response, data.Labels)
	}
}

func TestSeveralOffsets(t *testing.T) {
	const content = "x,a,b,\"a,x\",y,z\n1,2,3,4,5,6\n7,8,9,10,11,12\n"
	data := testkit.Must(read(content, formats.Options{Target: "y", OtherTargets: []string{"z"}, Offset: "b, a"}))
	in := data.Input()
	got := fmt.Sprint(data.Offset == nil, data.Offsets, data.OtherResponses, in.Offsets, in.OtherTargets, data.Names)
	if want := "true [[3 9] [2 8]] [[6 12]] [b a] [z] [x a,x]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if whole := testkit.Must(read(content, formats.Options{Offset: "a,x"})); whole.Offsets != nil || !slices.Equal(whole.Offset, []float64{4, 10}) {
		t.Errorf("a name with a comma gives %v and %v", whole.Offset, whole.Offsets)
	}
	classes := testkit.Must(read("x,a,b,y\n1,2,3,p\n4,,6,q\n7,8,9,q\n", formats.Options{Offset: "a,b", Missing: formats.Mean}))
	if got := fmt.Sprint(classes.Labels, classes.Offsets); got != "[p q] [[2 8] [3 9]]" {
		t.Errorf("classes with a missing offset give %s", got)
	}
	for offset, want := range map[string]string{"a,nothing": "unknown_column line 1 column nothing", "a,a": "invalid_option line 1 column a", "a,": "invalid_option line 1 Offset"} {
		if _, err := read(content, formats.Options{Offset: offset}); placeOf(err) != want {
			t.Errorf("%s: got %s, want %s", offset, placeOf(err), want)
		}
	}

	model := &modelfile.Model{Columns: 2, HasOffset: true, Input: in}
	for _, c := range []struct {
		header       []string
		option, want string
	}{
		{[]string{"a,x", "x", "a", "b"}, "", "[[4] [3]]"},
		{[]string{"a,x", "x", "p", "q"}, "p,q", "[[3] [4]]"},
		{[]string{"a,x", "x", "p", "b"}, "", "unknown_column column a Offset"},
		{[]string{"a,x", "x", "a", "b"}, "a", "mismatch Offset"},
	} {
		f := testkit.Must(frame.FromRows(c.header, [][]string{{"1", "2", "3", "4"}}))
		batch, err := formats.FromFrameForModel(t.Context(), f, formats.Options{Offset: c.option}, model)
		got := placeOf(err)
		if err == nil {
			got = fmt.Sprint(batch.Offsets)
		}
		if got != c.want {
			t.Errorf("%q with the offset %q: got %s, want %s", c.header, c.option, got, c.want)
		}
	}
}

func TestErrorsAboutATableAreData(t *testing.T) {
	for _, c := range []struct {
		content string
		options formats.Options
		want    string
	}{
		{"x,y\n1,2\n3\n", formats.Options{}, "malformed line 3 Separator Skip RowNames"},
		{"x,y\n1,2\n3,4\n5,high\n", formats.Options{}, "invalid_value line 4 column y MissingMarks=MARK"},
		{"x,g,y\n1,a,2\n3,a,4\n,b,5\n6,b,7\n", formats.Options{}, "invalid_value line 2 column g Missing=drop Categorical=g Missing=mean"},
		{"x,y\n1,2\n3,4\n", formats.Options{Target: "z"}, "unknown_column line 1 column z"},
		{"x,y\n1,2\n3,4\n", formats.Options{Auto: true}, "missing_option Target"},
		{"x,y\n1,2\n3,4\n", formats.Options{CheckResponse: func(y float64) error { return map[float64]error{4: errors.ErrUnsupported}[y] }}, "invalid_value line 3 column y"},
		{"0,1,2\n3,4,5\n", formats.Options{}, "ambiguous line 1 Header=yes Header=no"},
		{"x,y\n", formats.Options{}, "insufficient_data"},
		{"x,y\n1,2\n", formats.Options{Limits: formats.Limits{Columns: 1}}, "too_large line 1 Limits.Columns=N"},
	} {
		if _, err := read(c.content, c.options); placeOf(err) != c.want {
			t.Errorf("%q: got %s (%v), want %s", c.content, placeOf(err), err, c.want)
		}
	}
}

func TestWarningsAboutATableAreData(t *testing.T) {
	for _, c := range []struct {
		content string
		options formats.Options
		want    string
	}{
		{"A title\nx,z,y\n1,5,2\n3,6,4\n", formats.Options{}, "input_ignored line 2 Skip=N"},
		{"5,2\n3,4\n", formats.Options{}, "guessed line 1 Header=yes"},
		{"x,y\n1,2\n,4\n", formats.Options{Missing: formats.Drop}, "rows_dropped"},
		{"x,y\n1,2\n,4\n", formats.Options{Missing: formats.Mean}, "values_imputed"},
		{"g,y\nred,2\nRed,4\n", formats.Options{Categorical: []string{"g"}}, "similar_levels column g"},
		{"g,y\n01,2\n02,4\n01,3\n02,5\n", formats.Options{}, "suspect_column column g Categorical"},
		{"g,y\na,2\nb,4\nTotal,6\n", formats.Options{Categorical: []string{"g"}}, "suspect_rows line 4 Footer=1"},
		{"x,y\n1.5,2\n2.5,4\n3.5,3\nlow,5\n", formats.Options{Auto: true, Target: "y"}, "taken_for_missing column x"},
		{"d,y\n1/2/2024,2\n3/4/2024,4\n", formats.Options{Auto: true, Target: "y"}, "guessed column d DateOrder"},
	} {
		if data := testkit.Must(read(c.content, c.options)); len(data.Diagnostics) != 1 || placeOf(data.Diagnostics[0]) != c.want {
			t.Errorf("%q: got %q, want %s", c.content, data.Warnings, c.want)
		}
	}
	if notes := inspected(t, "d,y\n1/2/2024,2\n3/4/2024,4\n").Columns[0].Diagnostics; len(notes) != 1 || placeOf(notes[0]) != "guessed column d DateOrder" {
		t.Errorf("got the notes %v", notes)
	}
}

func TestAColumnOfPlainNumbersCanBeNamedAsNumbers(t *testing.T) {
	if data := testkit.Must(read("id,y\n1,2\n2,4\n", formats.Options{Numbers: []string{"id"}})); data.Matrix.At(1, 0) != 2 {
		t.Errorf("got %v", data.Matrix)
	}
}
