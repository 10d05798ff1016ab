package cell_test

import (
	"testing"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/internal/input/cell"
)

func TestNumbersAsOfficesWriteThem(t *testing.T) {
	for decimal, cases := range map[byte]map[string]float64{
		'.': {
			"$1,200.00": 1200, "$1,200": 1200, "£3": 3, "\xa33": 3, "12%": 0.12, "12.3 %": 0.123, "(450)": -450, "450-": -450, "−450": -450, "$(1,161.50)": -1161.5, "($2)": -2,
			"-$3": -3, "$-3": -3, "$ -": 0, "US$5": 5, "CHF 1’250.50": 1250.5, "12,34,567": 1234567, "1 234 567": 1234567, "1e−3": 0.001, "(5%)": -0.05, "True": 1, "３９．１": 39.1,
		},
		',': {"1.200,00 €": 1200, "1\u00a0200,5\u00a0€": 1200.5, "\x80 3": 3, "12,5%": 0.125, "1.200,00-": -1200, "3 kr": 3, "1,5E3": 1500},
	} {
		n := cell.NewNotation(decimal, nil)
		for written, want := range cases {
			if got, _, ok := n.Read(written); !ok || got != want {
				t.Errorf("%q is read as %v, %v", written, got, ok)
			}
		}
	}
	unsure := cell.NewNotation(0, nil)
	for _, written := range []string{"1,234", "1,5", "1.200,00 €", "--5", "-(5)", "-5-", "5-3", "$5%", "$5€", "(5", "12,34", "1,2345.0", "0,123.0", "1 23", "CAD12", "$", "%", "()", "0x10", "1_000", "1e999", "$inf", "5+"} {
		if got, _, ok := unsure.Read(written); ok {
			t.Errorf("%q is read as %v", written, got)
		}
	}
}

func TestLocalisedAmountsComeBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := float64(rapid.Int64Range(-1e13, 1e13).Draw(t, "cents")) / 100
		locale := rapid.SampledFrom([]string{"en.", "de,", "fr,", "de-CH.", "hi.", "sv,"}).Draw(t, "locale and decimal mark")
		last := len(locale) - 1
		written := message.NewPrinter(language.MustParse(locale[:last])).Sprintf(rapid.SampledFrom([]string{"%.2f", "%.2f €", "¥%.2f"}).Draw(t, "form"), want)
		n := cell.NewNotation(locale[last], nil)
		if got, _, ok := n.Read(written); !ok || got != want {
			t.Fatalf("%q is read as %v, %v", written, got, ok)
		}
	})
}

func TestDatesComeBackFromTheStandardLibrarysLayouts(t *testing.T) {
	days := map[string]cell.Order{
		time.DateOnly: "", "2006/1/2": "", "2 Jan 2006": "", "02-Jan-06": "", "January 2, 2006": "", "Mon, 2 Jan 2006": "", "02Jan2006": "",
		"2/1/2006": cell.DayFirst, "02.01.06": cell.DayFirst, "1/2/06": cell.MonthFirst,
	}
	rapid.Check(t, func(t *rapid.T) {
		moment := time.Unix(rapid.Int64Range(0, 2e9).Draw(t, "seconds"), 0).In(time.FixedZone("", 7200))
		for day, order := range days {
			for clock, unit := range map[string]int64{"": 86400, " 15:04": 60, " 3:04:05 PM": 1, " 15:04:05.000-07:00": 1} {
				want := (moment.Unix() + 7200) / unit * unit
				if got, ok := cell.Date(moment.Format(day+clock), order); !ok || got.Clock() != float64(want) {
					t.Fatalf("%q is read as %v, not %v", moment.Format(day+clock), got, want)
				}
			}
		}
	})
	for written, want := range map[string]float64{"1970-01-02T00:00:01Z": 86401, "1970-02": 31 * 86400, "Feb 1970": 31 * 86400, "2nd Jan 1970": 86400, "12:30 am": 1800, "19700102": 86400, "26:00:00": 93600, "1/1/69": -365 * 86400} {
		if got, ok := cell.Date(written, cell.DayFirst); !ok || got.Clock() != want {
			t.Errorf("%q is read as %v", written, got)
		}
	}
	for _, written := range []string{"", "2023-02-29", "13/13/2024", "1.2.10", "10.0.0.1", "2024", "May", "3/4", "555-12-3456", "2024-03-09x", "2024-03-09 25:00", "2024-03/09", "1 2 2024", "2024.03"} {
		if _, ok := cell.Date(written, cell.DayFirst); ok {
			t.Errorf("%q is read as a date", written)
		}
	}
}
