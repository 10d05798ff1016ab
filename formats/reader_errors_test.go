package formats_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/formats/imagefile"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// diagnosis is what a test expects of an error or a warning.
type diagnosis struct {
	code   diagnostic.Code
	line   int
	column string
	row    *int
	option string // one that the message mentions, or ""
}

func (want diagnosis) require(t *testing.T, err error) {
	t.Helper()
	d, ok := errors.AsType[*diagnostic.Diagnostic](err)
	if !ok || !errors.Is(err, want.code) {
		t.Fatalf("%v does not have the code %s", err, want.code)
	}
	hasRow := want.row == nil || d.Row != nil && *d.Row == *want.row
	hasOption := want.option == "" || slices.ContainsFunc(d.Options(), func(o diagnostic.Option) bool { return o.Name == want.option })
	if d.Code != want.code || d.Line != want.line || d.Column != want.column || !hasRow || !hasOption || strings.Contains(err.Error(), " --") {
		t.Errorf("%v has the code %s, the place %+v and the options %v, but should have %+v", err, d.Code, d.Place, d.Options(), want)
	}
}

func TestReadersReportErrorsAsData(t *testing.T) {
	const banner = "%%MatrixMarket matrix coordinate real general\n"
	stored := func(name string) string { return string(testkit.Must(os.ReadFile("testdata/" + name))) }
	for name, c := range map[string]struct {
		content string
		options formats.Options
		want    diagnosis
	}{
		"an option":            {"1 1:1\n", formats.Options{Decimal: ';'}, diagnosis{code: diagnostic.InvalidOption, option: "Decimal"}},
		"a LIBSVM value":       {"1 1:1\n1 1:x\n", formats.Options{}, diagnosis{code: diagnostic.InvalidValue, line: 2}},
		"a LIBSVM pair":        {"1 1:1\n1 1;2\n", formats.Options{Format: formats.LIBSVM}, diagnosis{code: diagnostic.Malformed, line: 2, option: "Format"}},
		"a MatrixMarket place": {banner + "2 2 1\n3 1 1\n", formats.Options{}, diagnosis{code: diagnostic.Malformed, line: 3}},
		"a complex matrix":     {strings.Replace(banner, "real", "complex", 1), formats.Options{}, diagnosis{code: diagnostic.Unsupported, line: 1}},
		"a NaN in an array":    {npy("<f8", "2, 2", false, []float64{1, 2, math.NaN(), 4}), formats.Options{}, diagnosis{code: diagnostic.MissingValue, row: new(1), option: "Missing"}},
		"a short array":        {npy("<f8", "2, 2", false, []float64{1}), formats.Options{}, diagnosis{code: diagnostic.Malformed}},
		"a short archive":      {stored("plain-csr.npz")[:200], formats.Options{}, diagnosis{code: diagnostic.Malformed}},
		"short gzip data":      {"\x1f\x8b\x08", formats.Options{}, diagnosis{code: diagnostic.Malformed}},
		"an xz filter":         {stored("arm64.xz"), formats.Options{}, diagnosis{code: diagnostic.Unsupported}},
		"a short Parquet file": {stored("customers.parquet")[:500], formats.Options{}, diagnosis{code: diagnostic.Malformed}},
		"an unknown sheet":     {stored("customers.xlsx"), formats.Options{Sheet: "none"}, diagnosis{code: diagnostic.InvalidOption}},
		"a short .rpd file":    {stored("version1-dense.rpd")[:200], formats.Options{}, diagnosis{code: diagnostic.Malformed}},
		"a settled option":     {stored("version1-dense.rpd"), formats.Options{Ignore: []string{"age"}}, diagnosis{code: diagnostic.InvalidOption, option: "Ignore"}},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := read(c.content, c.options)
			c.want.require(t, err)
		})
	}
}

func TestOtherFilesReportErrorsAsData(t *testing.T) {
	const start = "NAME\nROWS\n N cost\nCOLUMNS\n x cost 1\nBOUNDS\n"
	for bound, want := range map[string]diagnosis{
		" BV set x":     {code: diagnostic.Unsupported, line: 7},
		" XX set x":     {code: diagnostic.Malformed, line: 7},
		" LO set x inf": {code: diagnostic.InvalidValue, line: 7, column: "x"},
	} {
		_, err := formats.ReadQP(t.Context(), strings.NewReader(start+bound+"\nENDATA\n"), "problem")
		want.require(t, err)
	}

	data, path := testkit.Must(read("a,b,y\n1,2,3\n", formats.Options{})), filepath.Join(t.TempDir(), "penalties.csv")
	for content, want := range map[string]diagnosis{
		"name,factor\na,1\nc,1\n": {code: diagnostic.UnknownColumn, line: 3, column: "c"},
		"name,factor\nb,-1\n":     {code: diagnostic.InvalidValue, line: 2, column: "b"},
	} {
		testkit.Must(0, os.WriteFile(path, []byte(content), 0o600))
		_, err := formats.ReadPenalties(t.Context(), path, data, -1, 1)
		want.require(t, err)
	}

	_, err := imagefile.Read(strings.NewReader("GIF89a"), 0)
	diagnosis{code: diagnostic.Unsupported}.require(t, err)
}

func TestReadersGiveWarningsTheirPlaces(t *testing.T) {
	problem := testkit.Must(formats.ReadQP(t.Context(), strings.NewReader("NAME\nROWS\n N cost\n N other\nCOLUMNS\n x cost 1\nBOUNDS\n UP set x -1\nENDATA\n"), "problem"))
	diagnosis{code: diagnostic.Guessed, line: 8, column: "x"}.require(t, problem.Diagnostics[0])
	diagnosis{code: diagnostic.InputIgnored}.require(t, problem.Diagnostics[1])

	matrix := testkit.Must(read("%%MatrixMarket matrix coordinate real general\n2 2 2\n2 1 1\n2 1 1\n", formats.Options{}))
	diagnosis{code: diagnostic.Guessed, row: new(1)}.require(t, matrix.Diagnostics[0])

	options := formats.ConvertOptions{Float32: true}
	done := testkit.Must(formats.Convert(t.Context(), partsOf("a,b,y\n1,1000.00001,3\n2,1000.00002,4\n"), filepath.Join(t.TempDir(), "data.rpd"), options))
	diagnosis{code: diagnostic.PrecisionLost, column: "b"}.require(t, done.Diagnostics[0])
}
