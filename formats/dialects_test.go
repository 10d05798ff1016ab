package formats_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// inspected returns what Inspect finds in some text.
func inspected(t *testing.T, text string) *formats.Inspection {
	t.Helper()
	found, err := formats.Inspect(t.Context(), partsOf(text), formats.Options{})
	if err != nil {
		t.Fatalf("%.80q: %v", text, err)
	}
	return found
}

func TestBlanksSeparateOnlyWhereNothingElseDoes(t *testing.T) {
	for text, want := range map[string]string{
		"store name\tsales\nStore 7\t1\nStore 6\t2\n":                         "store name|sales",
		"store name;sales\nStore 7;1\nStore 6;2\n":                            "store name|sales",
		"Sales by store\nstore name,unit price\nNo 7 A,1\nNo 6 B,2\nNo 5 A,3": "store name|unit price",
		"Apr 18 2024,20.08\nSep 16 2023,19.19\n":                              "1|2",
		"unit price;y\n1 234,5;1\n2 345,5;2\n":                                "unit price|y",
		"name;kind;price, eur\nab;p;1,5\ncd;q;2,5\n":                          "name|kind|price, eur",
		"name x\nab 1,5\ncd 2,5\nef 3,5\n":                                    "name|x",
		"1,5 2,5\n3,5 4,5\n":                                                  "1|2",
		"18.0   8   307.0\t\"red car\"\n15.0   8   350.0\t\"red car\"\n":      "1|2|3|4",
	} {
		var names []string
		for _, c := range inspected(t, text).Columns {
			names = append(names, c.Name)
		}
		if got := strings.Join(names, "|"); got != want {
			t.Errorf("%q has the columns %s", text, got)
		}
	}
}

func TestQuotesOfEveryKindAnywhereInAFile(t *testing.T) {
	for _, c := range []struct {
		separator string
		written   []string
		want      []string
		late      bool // whether they can also be read after the rows that guesses are made from
	}{
		{",", []string{`"15\" screen"`, `"say \"hi\""`}, []string{`15" screen`, `say "hi"`}, true},
		{",", []string{`"15\", red"`, `"C:\\"`}, []string{`15", red`, `C:\`}, false},
		{",", []string{`"C:\"`, `"5"" disk"`}, []string{`5" disk`, `C:\`}, true},
		{" ", []string{`"15\" screen"`}, []string{`15" screen`}, false},
		{"\t", []string{`"Free" prize`, `"Late again`, `15"`}, []string{`"Free" prize`, `"Late again`, `15"`}, true},
		{"\t", []string{`"Late again`, `15"`}, []string{`"Late again`, `15"`}, true},
		{"\t", []string{`"Late again`}, []string{`"Late again`}, true},
		{"\t", []string{"\"two\nlines\"", "\"a\ttab\""}, []string{"a\ttab", "two\nlines"}, true},
		{"|", []string{`"Free" prize`}, []string{`"Free" prize`}, false},
	} {
		for _, before := range []int{3, 40000} {
			if before > 3 && !c.late {
				continue
			}
			row := func(cell string) string { return strings.Join([]string{"1", cell, "2\n"}, c.separator) }
			text := strings.Join([]string{"x", "item", "y\n"}, c.separator) + strings.Repeat(row("zzz"), before)
			for _, cell := range c.written {
				text += row(cell)
			}
			data, err := read(text+strings.Repeat(row("zzz"), before), formats.Options{Categorical: []string{"item"}})
			if err != nil {
				t.Errorf("%q after %d rows: %v", c.written, before, err)
			} else if got := data.Input().Coding[1].Levels; !slices.Equal(got, append(c.want, "zzz")) || len(data.Response) != 2*before+len(c.written) {
				t.Errorf("%q after %d rows: %d rows, with the levels %q", c.written, before, len(data.Response), got)
			}
		}
	}
}

func TestMarksOfMissingNumbersFromStatisticsPrograms(t *testing.T) {
	for _, mark := range []string{".", ".a", ".Z", "..", `\N`, "(null)", "NaT", "-nan"} {
		found := inspected(t, strings.Repeat(mark+",1.5\n1,2.5\n2,3.5\n", 4))
		if c := found.Columns[0]; c.Role != "number" || c.Missing != 4 || found.Rows != 12 {
			t.Errorf("%s: %d rows, and %+v", mark, found.Rows, c)
		}
	}
}

func TestSpellingsOfOneNumberAsLevels(t *testing.T) {
	for _, c := range []struct {
		parts []string
		want  string
	}{
		{[]string{"311 311.0 311.00"}, "311 311.0 311.00"},
		{[]string{"311 311,0 V12"}, "311 311.0 V12"},
		{[]string{"250 250.0 401.9", "250.0 42.0"}, "42.0 250 250.0 401.9"},
		{[]string{"1 2 1.0 2.0"}, "1 2"},
		{[]string{"1 2.5 other", "1.0 2.5"}, "1 2.5 other"},
	} {
		var texts []string
		options := formats.Options{Categorical: []string{"code"}, Header: new(true), Decimal: '.'}
		for _, part := range c.parts {
			texts = append(texts, "code;y\n"+strings.ReplaceAll(part, " ", ";1\n")+";1\n")
			if strings.Contains(part, ",") {
				options.Decimal = ','
			}
		}
		data := testkit.Must(formats.ReadParts(t.Context(), partsOf(texts...), options))
		if got := strings.Join(data.Input().Coding[0].Levels, " "); got != c.want || mat.Sum(data.Matrix) != float64(len(data.Response)) {
			t.Errorf("%q has the levels %s", c.parts, got)
		}
	}
}

func TestNumbersThatAreCodes(t *testing.T) {
	for _, c := range []struct {
		name string
		cell func(i int) string
		role string
	}{
		{"store", func(i int) string { return fmt.Sprint("123456789012345678", i%6) }, "category"},
		{"store", func(i int) string { return fmt.Sprint(1+i%6, "234567890123456789012") }, "category"},
		{"parcel", func(i int) string { return fmt.Sprintf("12345678901234567%03d", i) }, "ignored"},
		{"nanoseconds", func(i int) string { return fmt.Sprintf("17%03d11111123456789", i) }, "number"},
		{"nanoseconds", func(i int) string { return fmt.Sprintf("17%03d00000000000000", i%6) }, "number"},
		{"dx_code", func(i int) string { return []string{"250.0", "250.00", "401.9"}[i%3] }, "category"},
		{"price", func(i int) string { return []string{"250.0", "250.00", "401.9"}[i%3] }, "number"},
		{"dx", func(i int) string { return []string{fmt.Sprint(300 + i%13), "311.0", "E800.1"}[i%3] }, "category"},
	} {
		text := c.name + ",y\n"
		for i := range 120 {
			text += c.cell(i) + ",1\n"
		}
		if got := inspected(t, text).Columns[0]; got.Role != c.role {
			t.Errorf("%s, such as %s, has the role %s: %s", c.name, c.cell(1), got.Role, got.Reason)
		}
	}
}

func TestRarityCountsRowsWhateverTheyWeigh(t *testing.T) {
	text := "town,w,y\nheavy,1000,1\n" + strings.Repeat("weightless,0,1\n", 9)
	for i := range 12 * 9 {
		text += fmt.Sprintf("t%d,0.01,%d\n", i%12, i%5)
	}
	data := testkit.Must(read(text, formats.Options{Auto: true, Target: "y", Weights: "w"}))
	if got := data.Input().Coding[0].Rare; !slices.Equal(got, []string{"heavy", "weightless"}) {
		t.Errorf("the rare levels are %q", got)
	}
}

func TestARowOfUnitsMayHaveDashesForNone(t *testing.T) {
	found := inspected(t, "price,count,y\n$,-,-\n1,2,3\n4,5,6\n7,8,9\n")
	if testkit.Mentions(t, fmt.Sprint(found.Warnings), "taken for units"); found.Rows != 3 {
		t.Errorf("got %d rows", found.Rows)
	}
}

// FuzzTableForAModel reads any text for models that remember different layouts.
func FuzzTableForAModel(f *testing.F) {
	const rows = "1,5;p;1/2/2024;3\n2%;q;1/3/2024 10:00Z;4\n"
	var models []*modelfile.Model
	for text, options := range map[string]formats.Options{
		"x;k;d;y\nkg;;;1\n" + rows: {HeaderRows: 2, Categorical: []string{"k"}, Separator: ';'},
		"7\nx;k;d;y\n" + rows:      {Skip: new(1), Ignore: []string{"k"}, Footer: new(1), Encoding: "shift_jis"},
		"a title\n" + rows:         {Skip: new(1), Header: new(false), Categorical: []string{"2"}, Separator: ';'},
		rows:                       {RowNames: new(true), Header: new(false), Ignore: []string{"2"}},
		"1,5;3\n2,5;4\n":           {Header: new(false)},
	} {
		data := testkit.Must(read(text, options))
		models = append(models, &modelfile.Model{Columns: len(data.Names), Input: data.Input()})
		f.Add(text)
	}
	f.Add("x\tk\td\n1\t\"p\t2024-01-01\n2\t\"q\\\"\"\t00:58.2\n")
	f.Fuzz(func(t *testing.T, content string) {
		for _, model := range models {
			_, err := formats.Stream(t.Context(), strings.NewReader(content), "data", formats.Options{Limits: small}, model, func(*formats.Dataset) error { return nil })
			if err != nil {
				testkit.ErrorWith(t, err, "data: ")
			}
		}
	})
}
