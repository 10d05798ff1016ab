package formats_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"math"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func fixture(name string) string { return string(testkit.Must(os.ReadFile("testdata/" + name))) }

func zipped(files ...string) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for file := range slices.Chunk(files, 2) {
		testkit.Must(io.WriteString(testkit.Must(archive.Create(file[0])), file[1]))
	}
	testkit.Must(0, archive.Close())
	return out.String()
}

// The files are from bench/peers/office_fixtures.py.
func TestCopiesByPyarrowAndOpenpyxlGiveTheSameFeatures(t *testing.T) {
	options := formats.Options{Auto: true, Target: "spend"}
	want := testkit.Must(read(fixture("customers.csv"), options))
	for name, content := range map[string]string{
		"Parquet": fixture("customers.parquet"), "Parquet with INT96, a list and an index": fixture("customers-int96.parquet"), "xlsx": fixture("customers.xlsx"),
		"zip": zipped("data/c.csv", fixture("customers.csv"), "README.md", "words", "__MACOSX/data/._c.csv", "\x00"), "zipped xlsx": zipped("c.xlsx", fixture("customers.xlsx")),
	} {
		got, err := read(content, options)
		if err != nil || !reflect.DeepEqual(got.Input().Coding, want.Input().Coding) || !mat.Equal(got.Matrix, want.Matrix) || !slices.Equal(got.Response, want.Response) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
	for _, sheet := range []string{"small", "3"} {
		got := testkit.Must(read(fixture("customers.xlsx"), formats.Options{Sheet: sheet, Missing: formats.Drop}))
		testkit.AllNear(t, "the other sheet", got.Response, []float64{3, 5}, 0)
	}
}

// rewritten returns the workbook with one of its parts changed.
func rewritten(part string, change func(string) string) string {
	content := fixture("customers.xlsx")
	var files []string
	for _, f := range testkit.Must(zip.NewReader(strings.NewReader(content), int64(len(content)))).File {
		own := string(testkit.Must(io.ReadAll(testkit.Must(f.Open()))))
		if f.Name == part {
			own = change(own)
		}
		files = append(files, f.Name, own)
	}
	return zipped(files...)
}

func TestFaultsInOfficeFiles(t *testing.T) {
	parquet, workbook := fixture("customers.parquet"), fixture("customers.xlsx")
	for _, c := range []struct {
		content string
		options formats.Options
		want    string
	}{
		{parquet[:len(parquet)-9], formats.Options{}, "Parquet file is damaged"},
		{parquet[:4] + strings.Repeat("\x15", 900) + parquet[904:], formats.Options{}, "Parquet file is damaged"},
		{"PAR1\x15\x02\x19\xfc\xff\xff\xff\xff\x07\x00\x0a\x00\x00\x00PAR1", formats.Options{}, "a length in it is beyond its end"},
		{workbook, formats.Options{Target: "x"}, "Sheet names another"},
		{"rent,y\n906 €,1\n1.051 €,2\n", formats.Options{}, `the mark in "1.051 €" may be`},
		{"a,y\nx,2\nx,3\n", formats.Options{Auto: true, Target: "y", Numbers: []string{"a"}}, "no cell that can be read as a number"},
		{parquet, formats.Options{Limits: formats.Limits{Columns: 5}}, "Limits.Columns"},
		{parquet, formats.Options{Limits: formats.Limits{Entries: 500}}, "Limits.Entries"},
		{parquet, formats.Options{Limits: formats.Limits{Memory: 5000}}, "Limits.Memory"},
		{workbook[:3000], formats.Options{}, "damaged or cut short"},
		{workbook, formats.Options{Sheet: "Sales"}, `no sheet "Sales"; the sheets are "Hidden", "Customers", "Small"`},
		{workbook, formats.Options{Limits: formats.Limits{Unpacked: 20000}}, "Limits.Unpacked"},
		{workbook, formats.Options{Target: "spend"}, `line 4: column "branch" is "Süd"`},
		{rewritten("xl/worksheets/sheet2.xml", func(s string) string { return s[:len(s)/2] }), formats.Options{}, "the workbook is damaged"},
		{zipped("a.csv", strings.Repeat("1,2\n", 1e5)), formats.Options{Limits: formats.Limits{Unpacked: 1e5}}, "Limits.Unpacked"},
		{zipped("a.csv", "1,2", "b.csv", "1,2"), formats.Options{}, `holds 2 files ("a.csv", "b.csv")`},
		{zipped("a.zip", zipped("a.csv", "1,2")), formats.Options{}, "inside another"},
		{zipped("mimetype", "ods", "content.xml", ""), formats.Options{}, "not an .xlsx workbook"},
		{"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", formats.Options{}, "an .xls workbook"},
		{"a,y\n1,2\n", formats.Options{Sheet: "1"}, "only an .xlsx workbook"},
		{"a,y\n$1,2\n3,4\n€5,6\n", formats.Options{}, `line 4: column "a" is in €, but the rows above are in $`},
		{"a,y\n$1,2\n$3,4\n€5,6\n", formats.Options{Auto: true, Target: "y"}, `line 4: column "a" is "€5", but the column's amounts are in $`},
		{"a,y\n13/1/2024,2\n1/13/2024,4\n", formats.Options{}, `line 3: column "a" is "1/13/2024", which is not a date in the order dmy`},
		{"a,b,y\n1,2,3\n4,5,6\n\nSource: a survey\n", formats.Options{}, "if the table ends above line 5, Footer=1"},
		{"a,y\n1,2\n", formats.Options{Footer: new(5)}, "no rows of data"},
		{"a,y\nx,2\ny,3\n", formats.Options{Auto: true, Target: "y"}, "no column is left"},
	} {
		_, err := read(c.content, c.options)
		testkit.ErrorWith(t, err, "data: ", c.want)
	}
}

// The file has the text 1,5 and 2,5 beside the stored numbers 1.125 and 2.375, whose point could pass for a mark of thousands.
func TestStoredNumbersKeepTheirPointBesideDecimalCommas(t *testing.T) {
	for _, options := range []formats.Options{{}, {Decimal: ','}, {Auto: true, Target: "y"}} {
		if got := values(testkit.Must(read(fixture("commas.parquet"), options))); got != "[size] [1.5 2.5] [1.125 2.375]" {
			t.Errorf("%+v: got %s", options, got)
		}
	}
	data := testkit.Must(read(fixture("commas.parquet"), formats.Options{Target: "size", Categorical: []string{"y"}}))
	if got := values(data); got != "[y=1.125 y=2.375] [1 0 0 1] [1.5 2.5]" {
		t.Errorf("as levels: got %s", got)
	}
	if got := values(testkit.Must(read(fixture("commas.xlsx"), formats.Options{}))); got != "[rent] [1200 950.5 1300] [1.125 2.375 3]" {
		t.Errorf("in a workbook: got %s", got)
	}
}

func TestRowsThatAreNotData(t *testing.T) {
	const body = "a,1,2,3\nb,2,4,5\na,3,1,4\nb,4,3,9\na,5,5,7\nb,6,1,8\n"
	long := strings.Repeat(body, 20000)
	for _, c := range []struct {
		content, names, warning string
		rows                    int
	}{
		{"g,x,z,y\n,kg,(m),%\n" + body, "g=b x z", "line 2, with \"kg\"", 6},
		{"g,Sales,,y\n,first,second,\n" + body, "g=b Sales first Sales second", "second row of the header", 6},
		{",North,South,\ng,sales,sales,y\n" + body, "g=b North sales South sales", "second row of the header", 6},
		{"g,x,z,y\n" + body + "Grand total:,21,16,36\n\n* provisional,,,\nSource: a survey, 2024\n", "g=b x z", "from line 8 on", 6},
		{"g,x,z,y\n" + body + ",21,16,36\n", "g=b x z", "from line 8 on", 6},
		{"g,x,z,y\n" + long + "Total,,,\n", "g=b x z", "from line 120002 on", 120000},
		{"g,x,z,y\nTotal,42,32,72\n" + body + "North Total,21,16,36\n" + body, "g=b x z", "totals among the rows, on line 2, 9", 12},
		{"g,x,z,y\n" + body + "a,1,1,-\n", "g=b x z", "1 of 7 rows are left out for having no target", 6},
		{"g,x,z,y\nAverage,1,1,1\n" + body + "Average,1,1,1\n", "g=Average g=a g=b x z", "", 8},
	} {
		data, err := read(c.content, formats.Options{Auto: true, Target: "4"})
		if err != nil || len(data.Response) != c.rows || strings.Join(data.Names, " ") != c.names || (c.warning == "") != (data.Warnings == nil) {
			t.Fatalf("%.80q: got %d rows of %q with %q, %v", c.content, len(data.Response), data.Names, data.Warnings, err)
		}
		testkit.Mentions(t, strings.Join(data.Warnings, "\n"), c.warning)
	}
	for footer, want := range map[*int]string{nil: "line 8 has the total of the other responses", new(0): ""} {
		data := testkit.Must(read("g,x,z,y\n"+body+"a,21,16,36\n", formats.Options{Ignore: []string{"g"}, Footer: footer}))
		if testkit.Mentions(t, strings.Join(data.Warnings, ""), want); len(data.Response) != 7 || want == "" && data.Warnings != nil {
			t.Errorf("got %v, with %q", data.Response, data.Warnings)
		}
	}
}

// table returns 200 rows of a column, and a response.
func table(name string, content func(i int) string) string {
	text := name + ",y\n"
	for i := range 200 {
		text += fmt.Sprintf("%q,%d\n", content(i), i%7)
	}
	return text
}

func TestRoles(t *testing.T) {
	cycle := func(values ...string) func(int) string { return func(i int) string { return values[i%len(values)] } }
	scattered := func(format string, values int) func(int) string {
		return func(i int) string { return fmt.Sprintf(format, 1000+i*7919%values) }
	}
	but := func(rest func(int) string, odd string) func(int) string {
		return func(i int) string { return map[bool]string{true: odd, false: rest(i)}[i%40 == 39] }
	}
	dated := func(layout string, hours int) func(int) string {
		return func(i int) string { return time.Date(2024, 1, 1, hours*i, 0, 0, 0, time.UTC).Format(layout) }
	}
	for _, c := range []struct {
		name     string
		content  func(int) string
		role     string
		features int
		says     string
	}{
		{"amount", scattered("%d", 100003), "number", 1, ""},
		{"paid", scattered("%d", 100003), "number", 1, ""},
		{"customerID", scattered("%d", 100003), "ignored", 0, "identifier"},
		{"store_id", scattered("%d", 5), "category", 5, "codes"},
		{"parcel", scattered("0%d", 100003), "ignored", 0, "leading zeros"},
		{"kind", cycle("020", "060", "120"), "category", 3, "leading zeros"},
		{"n", func(i int) string { return strconv.Itoa(1 + i*4/3) }, "ignored", 0, "counts the rows"},
		{"n", func(i int) string { return strconv.Itoa(i * 7 % 200) }, "ignored", 0, "counts the rows"},
		{"week", strconv.Itoa, "number", 1, ""},
		{"remark", scattered("remark %d", 100003), "ignored", 0, "free text"},
		{"k", cycle("7", "7.0"), "ignored", 0, "same in every row"},
		{"k", cycle("", "NA"), "ignored", 0, "no values"},
		{"flag", cycle("x", ""), "category", 1, ""},
		{"alley", cycle("NA", "None", "Paved", ""), "category", 4, ""},
		{"children", cycle("0", "1", "2", "3+"), "category", 4, ""},
		{"sex", but(cycle("F", "M", "M"), "m."), "category", 3, "letter case"},
		{"town", func(i int) string { return fmt.Sprint("t", max(i%4, i-180)) }, "category", 4 + 1, ""},
		{"price", but(cycle("$5", "$1,200"), "ask"), "number", 2, `"ask" among its numbers`},
		{"length", but(scattered("%d.5 mm", 97), "12"), "number", 1, "numbers in mm"},
		{"mass", but(scattered("%d g", 97), "2 kg"), "ignored", 0, "several units"},
		{"term", cycle("36 months", "60 months"), "category", 1, ""},
		{"rate", but(scattered("%d%%", 97), "45"), "number", 1, "no sign"},
		{"order_date", dated("20060102", 24), "date", 1 + 12 + 7, ""},
		{"born", cycle("3/27/55", "12/1/99"), "date", 1 + 12 + 7, "in 1955"},
		{"took", cycle("3:00:00", "26:30:00", "50:00:00"), "date", 1, ""},
		{"x", but(scattered("%d.5", 97), "#REF!"), "number", 2, ""},
		{"day", dated("2 Jan 2006", 24), "date", 1 + 12 + 7, ""},
		{"day", dated("1/2/2006 15:04", 7*24), "date", 1 + 12, ""},
		{"day", dated(time.RFC3339, 1), "date", 1 + 7 + 24, ""},
		{"day", cycle("9/3/2024", "1/4/2024", ""), "date", 1 + 12 + 7 + 1, "day and month cannot be told apart"},
	} {
		content, options := table(c.name, c.content), formats.Options{Auto: true, Target: "y"}
		got := testkit.Must(formats.Inspect(t.Context(), []formats.Part{{Name: "data", Reader: strings.NewReader(content)}}, options)).Columns[0]
		features := 0
		if data, err := read(content, options); err == nil {
			features = len(data.Names)
		}
		if got.Role != c.role || features != c.features {
			t.Errorf("%.50q: %d features from %+v", content, features, got)
		}
		testkit.Mentions(t, got.Reason+strings.Join(got.Notes, ""), c.says)
	}
}

func TestPartsShareTheirRolesAndLevels(t *testing.T) {
	lines := slices.Collect(strings.Lines(fixture("customers.csv")))
	options := formats.Options{Auto: true, Target: "spend"}
	want := testkit.Must(read(fixture("customers.csv"), options))
	got := testkit.Must(formats.ReadParts(t.Context(), []formats.Part{
		{Name: "a", Reader: strings.NewReader(strings.Join(lines[:3], ""))}, {Name: "b", Reader: strings.NewReader(lines[0] + strings.Join(lines[3:], ""))},
	}, options))
	if !slices.Equal(got.Names, want.Names) || !mat.EqualApprox(got.Matrix, want.Matrix, 1e-12) {
		t.Errorf("got %q", got.Names)
	}
}

func FuzzAuto(f *testing.F) {
	f.Add(fixture("customers.csv")[:900])
	f.Add("y,a,b\ng,kg,\n1,$5,9/3/24\n2,(4),x\n3,-,x\nTotal,1,\nnote\n")
	f.Fuzz(func(t *testing.T, content string) {
		data, err := read(content, formats.Options{Auto: true, Target: "1", Limits: small})
		if err != nil {
			testkit.ErrorWith(t, err, "data: ")
		} else if _, cols := data.Matrix.Dims(); data.Input().Check(cols) != nil || math.IsNaN(mat.Norm(data.Matrix, 1)) {
			t.Fatalf("got %+v", data.Input())
		}
	})
}

func FuzzParquet(f *testing.F)  { fuzzFormat(f, formats.Parquet) }
func FuzzWorkbook(f *testing.F) { fuzzFormat(f, formats.XLSX) }
