package cell_test

import (
	"testing"
	"time"

	"github.com/reprise-opt/reprise/internal/input/cell"
)

func TestDatesAsDatabasesAndLogsWriteThem(t *testing.T) {
	evening := float64(time.Date(2024, 3, 9, 21, 0, 0, 0, time.UTC).Unix())
	for _, c := range []struct {
		written string
		seconds float64 // after that evening's 21:00, on the clock
		zone    string
	}{
		{"09MAR2024:21:00:05", 5, "none"},
		{"09MAR24:21:00:05.25", 5.25, "none"},
		{"09-MAR-24 09.00.05.250000 PM", 5.25, "none"},
		{"09-MAR-24 09.00.05.000000000 PM -05:00", 5, "-05:00"},
		{"09-MAR-24 09.00.05 PM Europe/Paris", 5, "Europe/Paris"},
		{"2024-03-09-21.00.05.500000", 5.5, "none"},
		{"Mar  9 2024  9:00:05:250PM", 5.25, "none"},
		{"09/Mar/2024:21:00:05 +0530", 5, "+05:30"},
		{"20240309T210005Z", 5, "+00:00"},
		{"20240309 21:00:05", 5, "none"},
		{"2024-03-09 21:00:05 EST", 5, "-05:00"},
		{"2024-03-09 21:00:05 IST", 5, "IST"},
		{"2024-03-09 21:00:05-03", 5, "-03:00"},
		{"2024-03-09 21:00:05.5 -0330 NST", 5.5, "-03:30"},
		{"2024-03-09T21:00:05+01:00[Europe/Paris]", 5, "+01:00"},
		{"Sat Mar 09 2024 21:00:05 GMT+0100 (Central European Standard Time)", 5, "+01:00"},
		{"Sat Mar  9 21:00:05 2024", 5, "none"},
		{"Sat Mar  9 21:00:05 CET 2024", 5, "+01:00"},
		{"March 9, 2024 at 9:00 p.m.", 0, "none"},
		{"9 Mar 2024 9PM", 0, "none"},
	} {
		got, ok := cell.Date(c.written, cell.DayFirst)
		if !ok || got.Clock() != evening+c.seconds || got.Zone.String() != c.zone || cell.ParseZone(c.zone) != got.Zone {
			t.Errorf("%q is read as %+v, %v", c.written, got, ok)
		}
	}
	for _, written := range []string{"2024-03-09 12.50", "2024-03-09-08:00", "2024-03-09 21:00 ABC", "2024-03-09 7", "20240309-001", "09.00.05", "3 days", "Mar 9 21:00:05"} {
		if got, ok := cell.Date(written, cell.DayFirst); ok {
			t.Errorf("%q is read as %+v", written, got)
		}
	}
}

func TestDurations(t *testing.T) {
	for written, want := range map[string]float64{
		"00:58.25": 58.25, "1:01,5": 61.5, "75:30.0": 4530, "00:00:09.5": 9.5, "14:30": 52200,
		"0 days 00:00:58.250000": 58.25, "1 day, 2:00:00": 93600, "-1 days +23:00:00": -3600,
	} {
		if got, ok := cell.Date(written, cell.DayFirst); !ok || got.Clock() != want || got.Form.HasDay() {
			t.Errorf("%q is read as %+v, %v", written, got, ok)
		}
	}
}
