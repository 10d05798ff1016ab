package office

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/testkit"
)

// testBook describes a workbook by the XML inside its parts.
type testBook struct {
	settings, styles, strings string
	sheets                    []string // which are named S1, S2 and so on
}

func (b testBook) content() []byte {
	link := func(id, kind, target string) string {
		return fmt.Sprintf(`<Relationship Id=%q Type="relationships/%s" Target=%q/>`, id, kind, target)
	}
	parts := map[string]string{"xl/styles.xml": "<styleSheet>" + b.styles + "</styleSheet>", "xl/strings.xml": "<sst>" + b.strings + "</sst>"}
	listing, links := "", link("a", "styles", "styles.xml")+link("b", "sharedStrings", "/xl/strings.xml")
	for k, sheet := range b.sheets {
		name := fmt.Sprint("S", k+1)
		listing, links = listing+fmt.Sprintf(`<sheet name=%q r:id=%[1]q/>`, name), links+link(name, "worksheet", name+".xml")
		parts["xl/"+name+".xml"] = "<worksheet>" + sheet + "</worksheet>"
	}
	parts["xl/workbook.xml"] = `<workbook xmlns:r="relationships">` + b.settings + "<sheets>" + listing + "</sheets></workbook>"
	parts["xl/_rels/workbook.xml.rels"] = "<Relationships>" + links + "</Relationships>"
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for name, content := range parts {
		testkit.Must(io.WriteString(testkit.Must(archive.Create(name)), content))
	}
	testkit.Must(0, archive.Close())
	return out.Bytes()
}

func openWorkbook(ctx context.Context, content []byte) (Table, error) {
	return Workbook(ctx, testkit.Must(zip.NewReader(bytes.NewReader(content), int64(len(content)))), len(content), "", testLimits)
}

// grid returns a sheet with the cells of some CSV text, and the given merged ranges.
func grid(text string, merges ...string) string {
	sheet := "<sheetData>"
	for line := range strings.SplitSeq(text, "\n") {
		sheet += "<row>"
		for cell := range strings.SplitSeq(line, ",") {
			if _, err := strconv.ParseFloat(cell, 64); err == nil {
				sheet += "<c><v>" + cell + "</v></c>"
			} else {
				sheet += `<c t="inlineStr"><is><t>` + cell + "</t></is></c>"
			}
		}
		sheet += "</row>"
	}
	sheet += "</sheetData><mergeCells>"
	for _, merged := range merges {
		sheet += fmt.Sprintf("<mergeCell ref=%q/>", merged)
	}
	return sheet + "</mergeCells>"
}

func TestTheFormatsCodeSaysWhatANumberIs(t *testing.T) {
	for _, c := range []struct{ code, stored, want string }{
		{"General", "12.340999999999999", "12.341"},
		{"General", "1234567890123456789", "1234567890123456789"},
		{"General", "1.2345675E+6", "1234567.5"},
		{"Standard", "45296", "45296"},
		{"G/標準", "45296", "45296"},
		{`0"年"`, "12", "12"},
		{`General" days"`, "12", "12"},
		{`0.0\ \m`, "1.25", "1.25"},
		{`0 \d\a\y\s`, "3", "3"},
		{`00\:00`, "1230", "1230"},
		{"0.00E+00", "45296", "45296"},
		{"# ?/?", "1.5", "1.5"},
		{"[Red]#,##0;[Blue]-0", "45296", "45296"},
		{"[$SEK-41D] 0", "45296", "45296"},
		{"@", "45296", "45296"},
		{"00000", "2134", "02134"},
		{`[&lt;=99999]00000;00000\-0000`, "501", "00501"},
		{"00", "6.4", "6.4"},
		{`"TRUE";"TRUE";"FALSE"`, "1", "TRUE"},
		{`[$-407]d\.\ mmmm\ yyyy;@`, "45296", "2024-01-05"},
		{`yyyy"年"m"月"`, "45296", "2024-01-05"},
		{`[$-411]ggge"年"`, "45296", "2024-01-05"},
		{"mmm", "45296", "2024-01-05"},
		{"DDDD", "45296.75", "2024-01-05 18:00:00"},
		{`"0;"d/m`, "45296", "2024-01-05"},
		{"yyyy-mm-dd", "59", "1900-02-28"},
		{"yyyy-mm-dd", "61", "1900-03-01"},
		{"yyyy-mm-dd", "-1", "1899-12-29"},
		{"yyyy-mm-dd", "20240105", "20240105"},
		{"yyyy-mm-dd hh:mm:ss.000", "45296.50000289352", "2024-01-05 12:00:00.250000"},
		{"yyyy-mm-dd hh:mm", "45296.99999999999", "2024-01-06"},
		{"yyyy-mm-dd hh:mm", "0.5", "12:00:00"},
		{"h:mm AM/PM", "0.75", "18:00:00"},
		{"h:mm", "0", "00:00:00"},
		{"h:mm", "45296.5", "2024-01-05 12:00:00"},
		{"mm:ss.00", "0.0001108796296296296", "00:00:09.580000"},
		{"[ss].00", "0.0001108796296296296", "00:00:09.580000"},
		{"[h]:mm", "1.5", "36:00:00"},
		{"[h]:mm", "500.25", "500 days 06:00:00"},
		{"[h]:mm", "-0.25", "-1 days +18:00:00"},
	} {
		book := testBook{
			styles: `<numFmts><numFmt numFmtId="164" formatCode='` + c.code + `'/></numFmts><cellXfs><xf/><xf numFmtId="164"/></cellXfs>`,
			sheets: []string{`<sheetData><row><c s="1"><v>` + c.stored + `</v></c></row></sheetData>`},
		}
		if got, _, err := textOf(openWorkbook(t.Context(), book.content())); got != c.want+"\n" || err != nil {
			t.Errorf("%s in the format %s is read as %q, not %s: %v", c.stored, c.code, got, c.want, err)
		}
	}
}

func TestEachCellHasItsOwnTypeAndFormat(t *testing.T) {
	book := testBook{
		settings: `<workbookPr date1904="1"/>`,
		styles:   `<cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="46"/><xf numFmtId="31"/></cellXfs>`,
		strings:  `<si><t>007.100</t></si><si><r><t>東</t></r><r><t>京_x000D_a_x005F_x0041_</t></r><rPh><t>とうきょう</t></rPh></si>`,
		sheets: []string{`<sheetData>
			<row r="2"><c r="B2" s="1"><v>0</v></c><c s="2"><v>2</v></c><c s="3"><v>366</v></c></row>
			<row><c t="s"><v>1</v></c><c s="1" t="s"><v>0</v></c><c><v>2</v></c><c t="b"><v>0</v></c></row>
			<row><c t="e"><v>#N/A</v></c><c t="d"><v>2024-01-05T10:00:00</v></c><c t="str"><f>""</f><v></v></c><c r="Z4" s="1"/></row>
		</sheetData>`},
	}
	const want = "\n,1904-01-01,48:00:00,1905-01-01\n\"東京\na_x0041_\",007.100,2,FALSE\n#N/A,2024-01-05T10:00:00,,\n"
	if got, warnings, err := textOf(openWorkbook(t.Context(), book.content())); got != want || warnings != "" || err != nil {
		t.Errorf("got %q, %q, %v", got, warnings, err)
	}
}

func TestMergedRanges(t *testing.T) {
	for _, c := range []struct{ name, cells, merges, want string }{
		{"groups", "g,y\nn,1\n,2\ns,3\n,4\n,5", "A4:A5 A2:A3", "g,y\nn,1\nn,2\ns,3\ns,4\n,5"},
		{"no header", "n,1\n,2", "A1:A2", "n,1\nn,2"},
		{"only text", "g,y\nn,a\n,b", "A2:A3", "g,y\nn,a\nn,b"},
		{"a block", "a,b,y\n7,,1\n,,2", "A2:B3", "a,b,y\n7,7,1\n7,7,2"},
		{"an empty range", "g,y\nn,1\n,2\n,3", "A3:A4", "g,y\nn,1\n,2\n,3"},
		{"a title and a note", "Title,,\n\ng,x,y\nn,1,2\n,3,4\nA note,,", "A1:C2 A4:A5 A6:C6", "Title,,\n\ng,x,y\nn,1,2\nn,3,4\nA note,,"},
		{"a header of two rows", "g,Sales,,y\n,a,b,\nn,1,2,3\n,4,5,6", "A1:A2 B1:C1 D1:D2 A3:A4", "g,Sales,,y\n,a,b,\nn,1,2,3\nn,4,5,6"},
		{"years in the header", "g,2024,\n,a,b\nn,1,2\n,4,5", "A1:A2 B1:C1 A3:A4", "g,2024,\n,a,b\nn,1,2\nn,4,5"},
		{"a title with a year", "Title,,2024\ng,Sales,\n,a,b\nn,1,2", "A1:B1 A2:A3 B2:C2", "Title,,2024\ng,Sales,\n,a,b\nn,1,2"},
		{"tall rows", "g,y\nn,1\n\ns,2", "A2:A3 B2:B3", "g,y\nn,1\n\ns,2"},
		{"wide columns", "g,,y\nn,,1\ns,,2", "A1:B1 A2:B2 A3:B3", "g,,y\nn,,1\ns,,2"},
	} {
		book := testBook{sheets: []string{grid(c.cells, strings.Fields(c.merges)...)}}
		if got, _, err := textOf(openWorkbook(t.Context(), book.content())); got != c.want+"\n" || err != nil {
			t.Errorf("%s: got %q, %v", c.name, got, err)
		}
	}
}

func TestFormulasThatWereNeverCalculatedAreMissing(t *testing.T) {
	got, warnings, err := textOf(openWorkbook(t.Context(), fixture("formulas.xlsx")))
	if got != "x,unknown,supplied,array\n0,,0,\n1,,2,\n2,,4,\n" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	testkit.Mentions(t, warnings, `6 formulas in column "B", "D"`)

	// With no request for a recalculation, a zero is a result.
	book := testBook{sheets: []string{`<sheetData><row><c><f>1-1</f><v>0</v></c><c><f>2</f><v/></c><c><v>3</v></c></row></sheetData>`}}
	if got, warnings, err = textOf(openWorkbook(t.Context(), book.content())); got != "0,,3\n" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	testkit.Mentions(t, warnings, `1 formula in column "B"`)
}

func TestEmptySheetsArePassedOver(t *testing.T) {
	book := testBook{sheets: []string{"<sheetData/>", grid(",\n,"), grid("x,y"), grid("z")}}
	got, warnings, err := textOf(openWorkbook(t.Context(), book.content()))
	if got != "x,y\n" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	testkit.Mentions(t, warnings, `of the sheets "S3", "S4", the first is read`)
}

func TestFaultyCellsAreNamed(t *testing.T) {
	for cells, want := range map[string]string{
		`<c r="C1" t="s"><v>0</v></c>`:                  `cell C1: there is no shared string "0"`,
		`<c r="AB1"><v>1</v></c><c r="A1"><v>1</v></c>`: "cell A1: it is stored after cell AB1",
		`<c r="ZZZ1"><v>1</v></c>`:                      `"ZZZ1" is not the name of a cell`,
	} {
		book := testBook{sheets: []string{"<sheetData><row>" + cells + "</row></sheetData>"}}
		_, _, err := textOf(openWorkbook(t.Context(), book.content()))
		testkit.ErrorWith(t, err, "the workbook is damaged", want)
	}
}

// countdown is a context that is cancelled once it has been asked so many times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestAWorkbookStopsWhenCancelled(t *testing.T) {
	content := testBook{sheets: []string{"<sheetData>" + strings.Repeat("<row><c><v>123456789</v></c></row>", 20000) + "</sheetData>"}}.content()
	if _, err := openWorkbook(&countdown{t.Context(), 50}, content); !errors.Is(err, context.Canceled) {
		t.Errorf("parsing the sheet gives %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	table := testkit.Must(openWorkbook(ctx, content))
	cancel()
	if text, err := io.ReadAll(table.Text); !errors.Is(err, context.Canceled) || len(text) > 100_000 {
		t.Errorf("reading gives %v after %d bytes", err, len(text))
	}
}
