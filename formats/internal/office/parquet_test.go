package office

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	_ "time/tzdata"

	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/testkit"
)

var testLimits = limit.Limits{Memory: 1e8}.WithDefaults()

// fixture returns a file from bench/peers/office_fixtures.py.
func fixture(name string) []byte { return testkit.Must(os.ReadFile("../../testdata/" + name)) }

// textOf returns a table's CSV text and its warnings.
func textOf(table Table, err error) (text, warnings string, _ error) {
	if err != nil {
		return "", "", err
	}
	content, err := io.ReadAll(table.Text)
	return string(content), strings.Join(message.Texts(table.Warnings, nil), "\n"), err
}

func TestEveryWritersEncodingsGiveTheSameText(t *testing.T) {
	want := string(fixture("encodings.csv"))
	for _, writer := range []string{"dictionary", "v2", "fastparquet", "polars", "duckdb"} {
		got, warnings, err := textOf(Parquet(t.Context(), fixture("encodings-"+writer+".parquet"), testLimits, false))
		if got != want || warnings != "" || err != nil {
			t.Errorf("%s: %v, with the warnings %q and the text\n%.400s", writer, err, warnings, got)
		}
	}
}

func TestParquetTypes(t *testing.T) {
	const times = "year,named,offset,naive,wait\n" +
		"2030,2024-03-10 01:59:59.250000-08:00,2024-03-10 15:29:59.250000+05:30,2024-03-10 09:59:59.250000,1.5\n" +
		"2025,2024-03-10 03:00:00-07:00,2024-03-10 15:30:00+05:30,2024-03-10 10:00:00,-0.25\n" +
		"2020,,,,\n"
	for _, c := range []struct {
		name, want string
		warnings   []string
	}{
		{"times-pyarrow", times, nil},
		{"times-fastparquet", times, nil},
		{"times-polars", "s.named,s.wait\n2024-03-10 01:59:59.250000-08:00,1.5\n2024-03-10 03:00:00-07:00,-0.25\n,\n", nil},
		{
			"times-doubtful", "y,at\n1,1970-01-01 00:00:00.000000001+00:00\n",
			[]string{`the index "year" is left out`, `column "at" has the unknown time zone "Nowhere/City"`},
		},
		{
			"types-duckdb", "price,small,large,id,clock,wait,instant,day\n12.50,-0.001,-123456789012345678901234.5," +
				"123e4567-e89b-12d3-a456-426614174000,01:02:03.500000,32.25,1969-12-31 23:59:59.500000+00:00,1969-07-20\n",
			[]string{`left out: "list"`},
		},
	} {
		got, warnings, err := textOf(Parquet(t.Context(), fixture(c.name+".parquet"), testLimits, false))
		if got != c.want || err != nil || (warnings == "") != (c.warnings == nil) {
			t.Errorf("%s: %v, with the warnings %q and the text\n%s", c.name, err, warnings, got)
		}
		testkit.Mentions(t, warnings, c.warnings...)
	}
}

func TestFaultyPagesAreRefused(t *testing.T) {
	_, _, err := textOf(Parquet(t.Context(), fixture("stray-levels.parquet"), testLimits, false))
	testkit.ErrorWith(t, err, `column "word"`, "has_nulls=True")

	changed := strings.Replace(string(fixture("encodings-dictionary.parquet")), "é", "è", 1)
	_, _, err = textOf(Parquet(t.Context(), []byte(changed), testLimits, false))
	testkit.ErrorWith(t, err, `column "word"`, "checksum")

	content := fixture("times-polars.parquet")
	copy(content[bytes.Index(content, []byte("/////"))+12:], "zzzz") // in the base64 of the offset to Arrow's message
	_, _, err = textOf(Parquet(t.Context(), content, testLimits, false))
	testkit.ErrorWith(t, err, "the Arrow schema in its footer cannot be read")

	err = guard(parquetKind, func() error { _, err := decompressPage(t.Context(), format.LZO, []byte{1}, 1); return err })
	if testkit.ErrorWith(t, err, "LZO compression is not supported"); strings.Contains(err.Error(), "damaged") {
		t.Errorf("a sound file is called damaged: %v", err)
	}
	if _, err := decompressPage(t.Context(), format.Lz4Raw, []byte{0xff, 0xff}, 10); err == nil {
		t.Error("a damaged LZ4 block is read")
	}
}

func TestLZ4InHadoopsFrames(t *testing.T) {
	frames := [][]string{{strings.Repeat("ab", 50), strings.Repeat("c", 70)}, {strings.Repeat("de", 40)}}
	var packed []byte
	want := ""
	for _, blocks := range frames {
		packed = binary.BigEndian.AppendUint32(packed, uint32(len(strings.Join(blocks, ""))))
		for _, block := range blocks {
			stored := make([]byte, 200)
			n := testkit.Must(lz4.CompressBlock([]byte(block), stored, nil))
			packed, want = append(binary.BigEndian.AppendUint32(packed, uint32(n)), stored[:n]...), want+block
		}
	}
	if got, err := decompressPage(t.Context(), format.Lz4, packed, len(want)); string(got) != want || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestParquetStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	table := testkit.Must(Parquet(ctx, fixture("encodings-v2.parquet"), testLimits, false))
	cancel()
	if text, err := io.ReadAll(table.Text); !errors.Is(err, context.Canceled) || strings.Count(string(text), "\n") > 1 {
		t.Errorf("reading gives %v after %d bytes", err, len(text))
	}
	if _, err := Parquet(ctx, fixture("encodings-v2.parquet"), testLimits, false); !errors.Is(err, context.Canceled) {
		t.Errorf("opening gives %v", err)
	}
}
