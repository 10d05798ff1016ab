package frame_test

import (
	"errors"
	"math"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/frame"
)

func TestAFrameRefersToTheCallersSlices(t *testing.T) {
	numbers, rows := []float64{1, 2}, [][]string{{"a"}, {"b"}}
	ofText, err := frame.FromRows([]string{"word"}, rows)
	if err != nil {
		t.Fatal(err)
	}
	f, err := frame.New(frame.Numbers("x", numbers), ofText.Columns()[0])
	if err != nil {
		t.Fatal(err)
	}
	numbers[1], rows[1][0] = 5, "c"
	if columns := f.Columns(); f.Rows() != 2 || columns[0].Number(1) != 5 || columns[1].Text(1) != "c" {
		t.Errorf("got %v and %q", columns[0].Number(1), columns[1].Text(1))
	}
}

func TestEachKindOfColumnHasAWayToBeMissing(t *testing.T) {
	times := []time.Time{time.Unix(0, 0), {}}
	for _, c := range []frame.Column{
		frame.Numbers("NaN", []float64{0, math.NaN()}),
		frame.Text("empty", []string{"0", ""}),
		frame.Times("zero time", times),
		frame.Dates("zero date", times),
		frame.Categories("negative code", []int8{0, -1}, []string{"a"}),
		frame.Booleans("marked", []bool{false, true}).WithMissing([]bool{false, true}),
	} {
		if c.IsMissing(0) || !c.IsMissing(1) {
			t.Errorf("%s: the cells are missing: %v and %v", c.Name(), c.IsMissing(0), c.IsMissing(1))
		}
	}
}

func TestAFaultyFrameIsRefusedWithItsPlace(t *testing.T) {
	x := frame.Numbers("x", []float64{1, 2})
	errorOf := func(_ *frame.Frame, err error) error { return err }
	for _, c := range []struct {
		err    error
		code   diagnostic.Code
		column string
		hasRow bool // which is then row 1
	}{
		{errorOf(frame.New()), diagnostic.InsufficientData, "", false},
		{errorOf(frame.New(x, frame.Text("short", []string{"a"}))), diagnostic.Mismatch, "short", false},
		{errorOf(frame.New(x.WithMissing([]bool{true}))), diagnostic.Mismatch, "x", false},
		{errorOf(frame.New(frame.Categories("g", []int{1, 2}, []string{"a", "b"}))), diagnostic.InvalidValue, "g", true},
		{errorOf(frame.FromRows([]string{"a", "b"}, [][]string{{"1", "2"}, {"3"}})), diagnostic.Mismatch, "", true},
	} {
		d, ok := errors.AsType[*diagnostic.Diagnostic](c.err)
		if !ok || d.Code != c.code || d.Column != c.column || (d.Row != nil) != c.hasRow || c.hasRow && *d.Row != 1 {
			t.Errorf("got %#v, want %s in column %q", c.err, c.code, c.column)
		}
	}
}

func TestThePackageImportsNoReader(t *testing.T) {
	listing, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "-f", "{{if not .Standard}}{{.Name}}{{end}}", ".").Output()
	if got := strings.Join(strings.Fields(string(listing)), " "); err != nil || got != "diagnostic message frame" {
		t.Errorf("got the packages %q: %v", got, err)
	}
}
