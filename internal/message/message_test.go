package message_test

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

func shout(o diagnostic.Option) string { return strings.ToUpper(o.String()) }

func TestAMessageReadsAsErrorfWritesIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name, line, value := rapid.String().Draw(t, "name"), rapid.Int().Draw(t, "line"), rapid.Float64().Draw(t, "value")
		const format = "line %d: 5%% of %q is %.3g, so give %s%v"
		got := message.New(diagnostic.Ambiguous, format, message.Line(line), message.Column(name), value, message.Setting("Skip", "2"), errors.New(name))
		if want := fmt.Sprintf(format, line, name, value, "Skip=2", name); got.Error() != want || got.Line != line || got.Column != name {
			t.Fatalf("got %q at %+v, want %q", got, got.Place, want)
		}
	})
}

func TestWrappingKeepsTheCodeThePlaceAndTheOptions(t *testing.T) {
	inner := message.New(diagnostic.InvalidValue, "row %d is bad (%s drops it): %w", message.Row(0), message.Setting("Missing", "drop"), fs.ErrInvalid)
	err := fmt.Errorf("outer: %w", message.InFile("a.csv", fmt.Errorf("while reading, %w, sadly", inner)))

	if !errors.Is(err, diagnostic.InvalidValue) || !errors.Is(err, fs.ErrInvalid) || errors.Is(err, diagnostic.Malformed) {
		t.Errorf("errors.Is is wrong about %v", err)
	}
	d, _ := errors.AsType[*diagnostic.Diagnostic](err)
	if d.Code != diagnostic.InvalidValue || d.File != "a.csv" || d.Row == nil || *d.Row != 0 || !slices.Equal(d.Options(), []diagnostic.Option{{Name: "Missing", Value: "drop"}}) {
		t.Errorf("the diagnostic is %#v", d)
	}
	if got, want := diagnostic.Text(err, shout), "outer: a.csv: while reading, row 0 is bad (MISSING=DROP drops it): invalid argument, sadly"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAUsersTextIsNeverTakenForAnOption(t *testing.T) {
	err := message.New(diagnostic.UnknownColumn, "there is no column %s for %s", message.Column("Target"), message.Option("Target"))
	if got, want := diagnostic.Text(err, shout), "there is no column Target for TARGET"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
