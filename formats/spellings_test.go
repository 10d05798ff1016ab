package formats_test

import (
	"fmt"
	"html"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/train"
)

// randomTable has the response last. A cell is a float64, a string, a time.Time, or nil if it is missing.
type randomTable struct {
	names []string
	rows  [][]any
}

var (
	awkwardNames = []string{
		"x", "price", "unit price", "store name", "price, net", "size (m, rounded)", `width in "`, `the "best" one`, `"quoted" name`, "a;b", "a|b", "größe", "week 1", "owner's",
	}
	awkwardLevels = []string{
		"red", "Store 7", "Store 12", "No 3 of 4", "Smith, John", "Ulm, 3", "a, b, c", `15" screen`, `"Free" prize`, `say "hi"`, `"Late`, `5", red`, "p;q", "p|q", "it's", "né", "two\nlines", `a\b`,
	}
)

func drawTable(t *rapid.T) (table randomTable) {
	random := testkit.Draw(t)
	table.names = append(rapid.SliceOfNDistinct(rapid.SampledFrom(awkwardNames), 1, 4, rapid.ID).Draw(t, "names"), rapid.SampledFrom([]string{"y", "net sales", "sales, net"}).Draw(t, "target"))
	table.rows = make([][]any, rapid.IntRange(20, 50).Draw(t, "rows"))
	for k := range table.names {
		kind, missing := "number", 0.0
		if k < len(table.names)-1 {
			kind, missing = rapid.SampledFrom([]string{"number", "category", "date"}).Draw(t, "kind"), rapid.SampledFrom([]float64{0, 0.2}).Draw(t, "missing")
		}
		var draw func() any
		switch kind {
		case "number":
			scale, spread := rapid.SampledFrom([]float64{1, 10, 100, 1000}).Draw(t, "scale"), rapid.SampledFrom([]int{9, 5000}).Draw(t, "spread")
			least := rapid.SampledFrom([]int{1, -spread}).Draw(t, "least") * int(scale)
			draw = func() any { return float64(least+random.IntN(spread*int(scale))) / scale }
		case "category":
			levels := rapid.SliceOfNDistinct(rapid.SampledFrom(awkwardLevels), 2, 3, rapid.ID).Draw(t, "levels")
			draw = func() any { return levels[random.IntN(len(levels))] }
		default:
			draw = func() any { return time.Date(2023, 1, 1+random.IntN(700), 0, 0, 0, 0, time.UTC) }
		}
		for i := range table.rows {
			if table.rows[i] = append(table.rows[i], draw()); random.Float64() < missing {
				table.rows[i][k] = nil
			}
		}
	}
	return table
}

// spelling is a way to write a table as text.
type spelling struct {
	Separator, Quoting, LineEnd, Decimal, Dates, Missing string
}

var plainSpelling = spelling{",", "all", "\n", ".", time.DateOnly, ""}

func drawSpelling(t *rapid.T) spelling {
	one := func(name string, choices ...string) string { return rapid.SampledFrom(choices).Draw(t, name) }
	s := spelling{
		Separator: one("separator", ",", ";", "\t", "|", " "), Quoting: one("quoting", "minimal", "text", "all", "backslash", "none"),
		LineEnd: one("line end", "\n", "\r\n", "\r"), Decimal: one("decimal", ".", ","), Missing: one("missing", "", "NA"),
		Dates: one("dates", time.DateOnly, "02.01.2006", "1/2/2006", "Jan 02 2006", "January 2, 2006", "02Jan2006:15:04:05"),
	}
	if s.Separator == " " {
		s.Missing = "NA"
	}
	if s.Quoting == "none" && s.Separator != "\t" {
		s.Quoting = "minimal"
	}
	return s
}

func (s spelling) cell(value any) string {
	content, isText := value.(string)
	switch v := value.(type) {
	case nil:
		return s.Missing
	case float64:
		content = strings.Replace(strconv.FormatFloat(v, 'f', -1, 64), ".", s.Decimal, 1)
	case time.Time:
		content = v.Format(s.Dates)
	}
	needsQuotes := strings.ContainsAny(content, s.Separator+"\"\n")
	switch {
	case s.Quoting == "backslash" && (isText || needsQuotes):
		return `"` + strings.ReplaceAll(content, `"`, `\"`) + `"`
	case s.Quoting == "all" || s.Quoting == "text" && isText || needsQuotes && s.Quoting != "none":
		return `"` + strings.ReplaceAll(content, `"`, `""`) + `"`
	}
	return content
}

func (table randomTable) header() (row []any) {
	for _, name := range table.names {
		row = append(row, name)
	}
	return row
}

func (table randomTable) asText(s spelling) string {
	hasLineBreak := slices.ContainsFunc(table.rows, func(row []any) bool { return slices.Contains(row, any("two\nlines")) })
	if s.Quoting == "none" && hasLineBreak {
		s.Quoting = "minimal"
	}
	var text strings.Builder
	for _, row := range slices.Insert(table.rows, 0, table.header()) {
		var cells []string
		for _, value := range row {
			cells = append(cells, s.cell(value))
		}
		text.WriteString(strings.Join(cells, s.Separator) + s.LineEnd)
	}
	return text.String()
}

func (table randomTable) asWorkbook() string {
	const daysTo1970 = 25569
	var sheet strings.Builder
	for _, row := range slices.Insert(table.rows, 0, table.header()) {
		sheet.WriteString("<row>")
		for _, value := range row {
			switch v := value.(type) {
			case float64:
				fmt.Fprintf(&sheet, "<c><v>%v</v></c>", v)
			case string:
				fmt.Fprintf(&sheet, `<c t="inlineStr"><is><t>%s</t></is></c>`, html.EscapeString(v))
			case time.Time:
				fmt.Fprintf(&sheet, `<c s="1"><v>%d</v></c>`, v.Unix()/86400+daysTo1970)
			default:
				sheet.WriteString("<c/>")
			}
		}
		sheet.WriteString("</row>")
	}
	return zipped(
		"xl/workbook.xml", `<workbook xmlns:r="relationships"><sheets><sheet name="Data" r:id="a"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels", `<Relationships><Relationship Id="a" Type="relationships/worksheet" Target="sheet.xml"/>`+
			`<Relationship Id="b" Type="relationships/styles" Target="styles.xml"/></Relationships>`,
		"xl/styles.xml", `<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>`,
		"xl/sheet.xml", "<worksheet><sheetData>"+sheet.String()+"</sheetData></worksheet>",
	)
}

// trainedOn returns a model of some content, with the warnings from reading it.
func trainedOn(t *rapid.T, content string, options formats.Options) (*train.Result, error) {
	data, err := read(content, options)
	if err != nil {
		return nil, err
	}
	cv := glm.CVOptions{Folds: 2}
	cv.Loss, cv.Lambdas, cv.Standardize, cv.L1Ratio = glm.Squared, []float64{0.1}, true, new(0.0) // ridge, whose optimum is unique
	cv.Solver.Tolerance = 1e-12
	result := testkit.Must(train.Dataset(t.Context(), data, cv))
	result.Warnings = data.Warnings
	return result, nil
}

func predictionsOf(t *rapid.T, result *train.Result, content string) (values []float64, warnings []string, err error) {
	outcome, err := result.Model.Apply(t.Context(), strings.NewReader(content), "data", formats.Options{}, func(p *glm.Prediction) error {
		values = append(values, p.Values...)
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	return values, outcome.Warnings, nil
}

// namesAnAmbiguity reports whether a message is about something that a table's cells can leave open.
func namesAnAmbiguity(message any) bool {
	return strings.Contains(fmt.Sprint(message), "Decimal") || strings.Contains(fmt.Sprint(message), "DateOrder")
}

func TestEverySpellingOfATableGivesOneModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		table := drawTable(t)
		options := formats.Options{Auto: true, Target: table.names[len(table.names)-1]}
		stated, plain := options, table.asText(plainSpelling)
		stated.Separator, stated.Decimal, stated.Skip, stated.Header, stated.HeaderRows = ',', '.', new(0), new(true), 1
		want := testkit.Must(trainedOn(t, plain, stated))
		wantValues, _, err := predictionsOf(t, want, plain)
		if err != nil || len(wantValues) != len(table.rows) {
			t.Fatalf("%d predictions for the model's own table: %v", len(wantValues), err)
		}
		for _, content := range []string{table.asText(drawSpelling(t)), table.asText(drawSpelling(t)), string(testkit.Parquet(table.names, table.rows)), table.asWorkbook()} {
			got, err := trainedOn(t, content, options)
			if err != nil && !namesAnAmbiguity(err) {
				t.Fatalf("%.300q is refused: %v", content, err)
			}
			if err == nil {
				values, _, err := predictionsOf(t, got, content)
				if (err != nil || !floats.EqualApprox(values, wantValues, 1e-4)) && !namesAnAmbiguity(got.Warnings) {
					t.Fatalf("%.300q gives another model, of %q: %v, with the warnings %q", content, got.Model.File.Input.Names, err, got.Warnings)
				}
			}
			values, warnings, err := predictionsOf(t, want, content)
			if !slices.Equal(values, wantValues) && !namesAnAmbiguity(err) && !namesAnAmbiguity(warnings) {
				t.Fatalf("%.300q gets other predictions: %v, with the warnings %q", content, err, warnings)
			}
		}
	})
}
