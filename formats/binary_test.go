package formats_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

func partsOf(texts ...string) (parts []formats.Part) {
	for k, text := range texts {
		parts = append(parts, formats.Part{Name: fmt.Sprint("part", k), Reader: strings.NewReader(text)})
	}
	return parts
}

// summary is all that a data set holds, apart from the layout of its text.
func summary(d *formats.Dataset) string {
	input := d.Input()
	input.Layout = nil
	return fmt.Sprint(mat.Formatted(d.Matrix, mat.FormatPython(), mat.Squeeze()), d.Response, d.Labels, d.Weights, d.Offset, d.Folds, input)
}

const visits = "age,town,w,o,site,y\n30,b,1,0.5,7,no\nNA,a,2,0,7,yes\n60,c,2,-1,9,maybe\n0,a,1,0,9,?\n"

var visitColumns = formats.Options{Categorical: []string{"town"}, Missing: formats.Mean, Weights: "w", Offset: "o", Folds: "site"}

// storedBinaryFiles are the files in testdata, which were written by the release that introduced their version.
var storedBinaryFiles = []string{
	"version1-dense.rpd", "version1-sparse.rpd", "version2-survival.rpd", "version2-offsets.rpd", "version2-sparse.rpd", "version3-ones.rpd", "version3-int8.rpd",
}

func TestStoredAndFreshFilesOfVersion1OpenWhole(t *testing.T) {
	for name, c := range map[string]struct {
		text    string
		options formats.ConvertOptions
	}{
		"version1-dense.rpd":  {visits, formats.ConvertOptions{Options: visitColumns}},
		"version1-sparse.rpd": {"1 9:0.5 0:-2\n-1\n1 4:1e3\n", formats.ConvertOptions{Float32: true}},
	} {
		fresh, want := filepath.Join(t.TempDir(), name), summary(testkit.Must(read(c.text, c.options.Options)))
		testkit.Must(formats.Convert(t.Context(), partsOf(c.text), fresh, c.options))
		for _, path := range []string{"testdata/" + name, fresh} {
			options := formats.Options{Folds: c.options.Folds}
			mapped := testkit.Must(formats.ReadFile(t.Context(), path, options))
			piped := testkit.Must(read(string(testkit.Must(os.ReadFile(path))), options))
			if summary(mapped) != want || summary(piped) != want {
				t.Errorf("%s holds\n%s, or through a pipe\n%s, but should hold\n%s", path, summary(mapped), summary(piped), want)
			}
			mapped.Close()
		}
	}
}

func TestConvertingThenSharingAmongRanksIsTheIdentity(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data.rpd")
	rapid.Check(t, func(t *rapid.T) {
		rows, cols, random := rapid.IntRange(1, 9).Draw(t, "rows"), rapid.IntRange(1, 9).Draw(t, "cols"), testkit.Draw(t)
		a, y, single := random.Matrix(rows, cols, random.Float64()), random.Vector(rows), rapid.Bool().Draw(t, "float32")
		a.Set(0, cols-1, 1)
		text := string(write(rapid.SampledFrom([]string{"a.svm", "a.csv.gz"}).Draw(t, "name"), testkit.Must(sparse.From(a)), y))
		if testkit.Must(formats.Convert(t.Context(), partsOf(text), path, formats.ConvertOptions{Float32: single})); single {
			a.Apply(func(_, _ int, v float64) float64 { return float64(float32(v)) }, a)
		}
		shares := make([]*formats.Dataset, rapid.IntRange(1, 4).Draw(t, "ranks"))
		testkit.Must(0, testkit.OnRanks(len(shares), func(g *ranks.Group) (err error) {
			rank, _ := g.Place()
			shares[rank], err = formats.ReadFile(t.Context(), path, among(g, formats.Options{}))
			return err
		}))
		var entries, response []float64
		for _, share := range shares {
			for i, v := range share.Response {
				entries, response = append(entries, mat.Row(nil, i, share.Matrix)...), append(response, v)
			}
			share.Close()
		}
		testkit.AllNear(t, "entries", entries, a.RawMatrix().Data, 0)
		testkit.AllNear(t, "response", response, y, 0)
	})
}

func TestPartsAreReadAsOneFile(t *testing.T) {
	lines := strings.SplitAfter(visits, "\n")
	for _, c := range []struct {
		whole   string
		parts   []string
		options formats.Options
	}{
		{"1 2:1\n-1 7:3 0:2\n", []string{"", "1 2:1\n", "# nothing\n", "-1 7:3 0:2\n"}, formats.Options{}},
		{visits, []string{lines[0], lines[0] + lines[1] + lines[2], lines[0] + lines[3] + lines[4]}, visitColumns},
	} {
		c.options.Header = map[bool]*bool{true: new(true)}[c.whole == visits]
		want := testkit.Must(read(c.whole, c.options))
		if got := testkit.Must(formats.ReadParts(t.Context(), partsOf(c.parts...), c.options)); summary(got) != summary(want) || !slices.Equal(got.Warnings, want.Warnings) {
			t.Errorf("got\n%s%q, want\n%s%q", summary(got), got.Warnings, summary(want), want.Warnings)
		}
		var rows [5][]string
		testkit.Must(0, testkit.OnRanks(len(rows), func(g *ranks.Group) error {
			got, err := formats.ReadParts(t.Context(), partsOf(c.parts...), among(g, c.options))
			if err == nil && (!reflect.DeepEqual(got.Input(), want.Input()) || !slices.Equal(got.Labels, want.Labels) || (got.Weights == nil) != (want.Weights == nil)) {
				return fmt.Errorf("rank %d has %+v", g.Rank, got)
			}
			for i := 0; err == nil && i < len(got.Response); i++ {
				rows[g.Rank] = append(rows[g.Rank], fmt.Sprint(mat.Row(nil, i, got.Matrix), got.Response[i]))
			}
			return err
		}))
		for i, row := range slices.Concat(rows[:]...) {
			testkit.Mentions(t, row, fmt.Sprint(mat.Row(nil, i, want.Matrix), want.Response[i]))
		}
	}
	for want, parts := range map[string][]string{
		`part1: it is a table with the columns "b", "a"`: {"a,b,y\n1,2,3\n", "b,a,y\n1,2,3\n"},
		`"y" of text`:                     {"a,y\n1,2\n", "a,y\n1,no\n"},
		"but part0 is LIBSVM data":        {"1 1:1\n", "a,y\n1,2\n"},
		"part1: line 2":                   {"1 1:1\n", "1 1:1\n1 1:x\n"},
		"part0 and 1 more: there are no ": {"", "a,y\n"},
	} {
		_, err := formats.ReadParts(t.Context(), partsOf(parts...), formats.Options{})
		testkit.ErrorWith(t, err, want)
	}
}

func TestEveryCutAndEveryChangedByteIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data.rpd")
	refused := func(content []byte) {
		testkit.Must(0, os.WriteFile(path, content, 0o600))
		_, err := formats.ReadFile(t.Context(), path, formats.Options{})
		testkit.ErrorWith(t, err, path+": ")
	}
	for _, name := range storedBinaryFiles {
		file := testkit.Must(os.ReadFile("testdata/" + name))
		for k := range file {
			refused(file[:k])
			refused(slices.Concat(file[:k], []byte{file[k] ^ 1<<(k%8)}, file[k+1:]))
		}
		refused(append(file, 0))
		file[8] = 4
		_, err := read(string(file), formats.Options{})
		testkit.ErrorWith(t, err, "format version 4", "upgrade Reprise")
	}
}

func TestSomeRankFindsDamageAnywhereInALargeFile(t *testing.T) {
	random, path := testkit.Seeded(1), filepath.Join(t.TempDir(), "data.rpd")
	text := write("a.svm", testkit.Must(sparse.From(random.Matrix(150000, 10, 0.3))), random.Signs(150000))
	testkit.Must(formats.Convert(t.Context(), partsOf(string(text)), path, formats.ConvertOptions{}))
	file := testkit.Must(os.ReadFile(path))
	for at := 99; at < len(file); at += 1 << 20 {
		file[at]++
		testkit.Must(0, os.WriteFile(path, file, 0o600))
		testkit.ErrorWith(t, testkit.OnRanks(3, func(g *ranks.Group) error {
			_, err := formats.ReadFile(t.Context(), path, among(g, formats.Options{}))
			return err
		}), "the file is damaged")
		file[at]--
	}
}

func TestRanksMustMapTheSameFile(t *testing.T) {
	paths := []string{filepath.Join(t.TempDir(), "data.rpd"), filepath.Join(t.TempDir(), "data.rpd")}
	for k, path := range paths {
		testkit.Must(formats.Convert(t.Context(), partsOf(fmt.Sprintf("1 1:1\n-1 1:%d\n", k+1)), path, formats.ConvertOptions{}))
	}
	testkit.ErrorWith(t, testkit.OnRanks(2, func(g *ranks.Group) error {
		_, err := formats.ReadFile(t.Context(), paths[g.Rank], among(g, formats.Options{}))
		return err
	}), "data.rpd: the ranks see different files")
}

// seal makes a small file with the right checksums, whatever it holds.
func seal(body []byte, footer string) string {
	sum := func(content []byte) uint32 { return crc32.Checksum(content, crc32.MakeTable(crc32.Castagnoli)) }
	footer = regexp.MustCompile(`"checksums":\[\d+`).ReplaceAllString(footer, fmt.Sprint(`"checksums":[`, sum(body)))
	trailer := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint64(nil, uint64(len(footer))), sum([]byte(footer)))
	return string(body) + footer + string(trailer) + "\x89RPD\r\n\x1a\n"
}

func unseal(name string) (body []byte, footer string) {
	file := testkit.Must(os.ReadFile("testdata/" + name))
	at := bytes.Index(file, []byte(`{"rows"`))
	return file[:at], string(file[at : len(file)-20])
}

func TestBadIndicesAreRefusedDespiteTheirChecksums(t *testing.T) {
	const indices, starts = 128, 192 // which are 0, 9, 4 and 0, 2, 2, 3
	for _, c := range []struct {
		at    int
		value byte
		want  string
	}{
		{indices + 4, 10, "columns of row 1"}, {indices + 4, 0, "columns of row 1"}, {indices + 11, 0x80, "columns of row 3"},
		{starts, 1, "row 1 starts"}, {starts + 8, 3, "row 2 starts"}, {starts + 24, 4, "starts"}, {starts + 24, 2, "row 4 starts"}, {starts + 15, 0x80, "starts"},
	} {
		body, footer := unseal("version1-sparse.rpd")
		body[c.at] = c.value
		_, err := read(seal(body, footer), formats.Options{})
		testkit.ErrorWith(t, err, "data: the file is damaged", c.want)
	}
}

func FuzzRPD(f *testing.F) {
	for _, name := range storedBinaryFiles {
		body, footer := unseal(name)
		f.Add(body, footer)
	}
	f.Fuzz(func(t *testing.T, body []byte, footer string) {
		readsSoundly(t, seal(body, footer), formats.Options{Format: formats.RPD})
	})
}

func among(g *ranks.Group, options formats.Options) formats.Options {
	ranks.Join(&options, g)
	return options
}
