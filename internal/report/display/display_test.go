package display_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/report/display"
)

func TestNumbersAtTheEdgesOfTheirUnits(t *testing.T) {
	for _, c := range [][2]string{
		{display.Figure(999.94), "999.9"}, {display.Figure(-123456.7), "-123457"}, {display.Figure(1e15), "1e+15"},
		{display.Duration(0.9994e-3), "999 µs"}, {display.Duration(0.9996), "1 s"}, {display.Duration(1234.5), "1234 s"},
		{display.Size(999), "999 bytes"}, {display.Size(999_600), "1 MB"}, {display.Size(math.MaxInt64), "9.22 EB"},
		{display.Shape(1, 2, 1, true), "1 row × 2 columns, sparse with 1 stored"},
		{display.Shorten(strings.Repeat("é", 29)), strings.Repeat("é", 27) + "…"},
		{strings.Join(display.AtMost(2, []string{"a", "b", "c", "d"}), ", "), "a, b, and 2 more"},
	} {
		if got, want := c[0], c[1]; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestATableAlignsAndEscapesItsCells(t *testing.T) {
	var text strings.Builder
	display.NewWriter(&text).Table([]string{"a\tb", "1"}, []string{"c", "2"})
	if got, want := text.String(), "a\\tb  1\nc     2\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// failsOnce fails its first write, and accepts the others.
type failsOnce struct{ writes int }

var errFull = errors.New("full")

func (w *failsOnce) Write(p []byte) (int, error) {
	w.writes++
	if w.writes == 1 {
		return 0, errFull
	}
	return len(p), nil
}

func TestAWriterKeepsItsFirstErrorAndWritesNoMore(t *testing.T) {
	var to failsOnce
	out := display.NewWriter(&to)
	out.Printf("first")
	out.Table([]string{"second"})
	if !errors.Is(out.Err(), errFull) || to.writes != 1 {
		t.Errorf("got %v after %d writes", out.Err(), to.writes)
	}
}
