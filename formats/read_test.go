package formats_test

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

func read(text string, options formats.Options) (*formats.Dataset, error) {
	return formats.Read(context.Background(), strings.NewReader(text), "data", options)
}

func TestEveryFormOfTheSameData(t *testing.T) {
	const svm, csv = "1 1:0.5 3:-2\n-1\n1 2:1e3\n", "a,b,c,y\n0.5,0,-2,1\n0,0,0,-1\n0,1000,0,1\n"
	want := mat.NewDense(3, 3, []float64{0.5, 0, -2, 0, 0, 0, 0, 1000, 0})
	for name, text := range map[string]string{
		"libsvm":                   svm,
		"zero-based":               "1 0:0.5 2:-2\n-1\n1 1:1e3\n",
		"untidy libsvm":            "# a, b\n\n+1\tqid:4 3:-2.  1:.5 # note 9:9\r\n-1 \n\n1 2:1E+3",
		"libsvm with returns":      strings.ReplaceAll(svm, "\n", "\r"),
		"mixed line endings":       "1 1:0.5 3:-2 # a\r-1\r\n1 2:1e3\n",
		"bare trailing separators": strings.ReplaceAll(csv[8:], "\n", ",\n"),
		"libsvm with a mark":       "\ufeff" + svm,
		"a line of megabytes":      strings.Replace(svm, " ", strings.Repeat(" ", 3<<20), 2),
		"csv":                      csv,
		"tsv":                      strings.ReplaceAll(csv, ",", "\t"),
		"semicolons":               strings.ReplaceAll(csv, ",", ";"),
		"spaces":                   strings.ReplaceAll(csv, ",", " , "),
		"windows":                  "\ufeff" + strings.ReplaceAll(csv, "\n", "\r\n"),
		"old mac":                  strings.ReplaceAll(csv, "\n", "\r"),
		"utf-16":                   testkit.Must(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(csv)),
		"no header":                csv[8:],
		"trailing separators":      strings.ReplaceAll(csv, "\n", ",,\n") + ",,,,,\n\n",
		"row names":                "\"\",\"a\",\"b\",\"c\",\"y\"\n\"1\",0.5,0,-2,1\n\"2\",0,0,0,-1\n\"x\",0,1000,0,1\n",
		"row names in tsv":         "\ta\tb\tc\ty\n0\t0.5\t0\t-2\t1\n1\t0\t0\t0\t-1\n2\t0\t1000\t0\t1\n",
		"separators in names":      "\"a;;;;\nb\",b;c,c,y" + csv[7:],
		"commas in names of tsv":   "a, m\tb, s\tc, kg\ty, %" + strings.ReplaceAll(csv[7:], ",", "\t"),
		"names from pandas":        "0,1,2,y" + csv[7:],
		"a title":                  "Sales,,,\n\nSource: survey, 2024\n" + csv,
		"a title and no header":    "Sales\n" + csv[8:],
		"excel's separator line":   "sep=;\n" + strings.ReplaceAll(csv, ",", ";"),
		"decimal commas":           "a;b;c;y\n0,5;0;−2;1\n0;0;0;-1\n0;1.000,0;0;1\n",
		"quoted decimal commas":    "a,b,c,y\n\"0,5\",0,-2,1\n0,0,0,-1\n0,\"1,0E+3\",0,1\n",
		"r's write.table":          "\"a\" \"b\" \"c\" \"y\"\n\"1\" 0.5 0 -2 1\n\"2\" 0 0 0 -1\n\"3\" 0 1000 0 1\n",
		"numpy's savetxt":          "# " + strings.ReplaceAll(csv, ",", "  "),
		"pandas twice over":        "Unnamed: 0,a,b,c,y\n0,0.5,0,-2,1\n1,0,0,0,-1\n2,0,1000,0,1\n",
		"blank columns":            ",a,b,,c,y\n,0.5,0,,-2,1\n,0,0,,0,-1\n,0,1000,,0,1\n",
		"truths":                   "a,b,c,y\n0.5,FALSE,-2,TRUE\nfalse,0,0,-1\n0,1000,False,1\n",
		"utf-16 with no mark":      testkit.Must(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(csv)),
		"bzip2":                    string(testkit.Must(base64.StdEncoding.DecodeString("QlpoOTFBWSZTWZQD9P8AAAXZAAAQQAN6EAIAIAAxANNNBT01MYpm71ebCPETUEbg+LuSKcKEhKAfp/g="))),
	} {
		t.Run(name, func(t *testing.T) {
			data, err := read(text, formats.Options{})
			if err != nil {
				t.Fatal(err)
			}
			if !mat.Equal(data.Matrix, want) || !slices.Equal(data.Response, []float64{1, -1, 1}) {
				t.Errorf("got %v and\n%v", data.Response, mat.Formatted(data.Matrix))
			}
			if name == "zero-based" && data.Name(2) != "2" || name == "libsvm" && data.Name(2) != "3" {
				t.Errorf("the last column is called %s", data.Name(2))
			}
		})
	}
}

func TestColumnRoles(t *testing.T) {
	const text = "Price,caf\xe9,size,w\n10,1,2,3\n"
	data := testkit.Must(read(text, formats.Options{Target: " price", Weights: "w"}))
	if got := fmt.Sprint(data.Names, data.Target, data.Response, data.Weights); got != "[café size]Price[10] [3]" {
		t.Errorf("got %s", got)
	}
	if data = testkit.Must(read(text, formats.Options{Weights: "w"})); data.Target != "size" {
		t.Errorf("with the weights last, the response is %s", data.Target)
	}
	if data = testkit.Must(read("0,1,2\n4,5,6\n", formats.Options{Header: new(true), Target: "0"})); data.Response[0] != 4 {
		t.Errorf("with numbers for names, the response is %v", data.Response)
	}
}

func TestStorageSuitsTheData(t *testing.T) {
	for text, wantSparse := range map[string]bool{
		"1 1:1 2:1\n": false, "1 9:1\n": true, "1 2147483646:1\n": true, "a,b,y\n1,2,3\n": false, "a,b,c,y\n0,0,1,3\n": true,
	} {
		if _, isSparse := testkit.Must(read(text, formats.Options{})).Matrix.(*sparse.Matrix); isSparse != wantSparse {
			t.Errorf("%q: sparse is %t", text, isSparse)
		}
	}
}

func TestFaultsNameThePlaceAndTheCause(t *testing.T) {
	for _, c := range []struct {
		text    string
		options formats.Options
		want    string
	}{
		{"", formats.Options{}, "there are no rows"},
		{"a,y\n", formats.Options{}, "there are no rows"},
		{"PK\x03\x04\x00\x00", formats.Options{}, "the data is binary"},
		{"1 1:1\n\n1 2:x\n", formats.Options{}, `line 3: the value at index 2 is "x", which is not a number`},
		{"1 1:1\n1 2:nan\n", formats.Options{}, `line 2: the value at index 2 is "nan", but must be a finite number`},
		{"1 1:1\n1 2:1e999\n", formats.Options{}, `line 2: the value at index 2 is "1e999", which is too large`},
		{"1 1:1\n1 2:\n", formats.Options{}, "line 2: the value at index 2 is empty"},
		{"1 1:1\n1 2:1_0\n", formats.Options{}, `line 2: the value at index 2 is "1_0"`},
		{"1 1:0,5\n", formats.Options{}, `line 1: the value at index 1 is "0,5"`},
		{"1 1:1\n1 2\n", formats.Options{}, `line 2: "2" is not index:value`},
		{"1 1:1\n1 -2:1\n", formats.Options{}, `line 2: "-2:1" is not index:value`},
		{"1,2 1:1\n", formats.Options{}, `line 1: the label is "1,2"`},
		{"1 1:1\nInf 1:1\n", formats.Options{}, `line 2: the label is "Inf"`},
		{"1 4:1 2:1 4:2\n", formats.Options{}, "line 1: the index 4 occurs twice"},
		{"1 99999999999999999999:1\n", formats.Options{}, `line 1: the index "99999999999999999999" is above the limit`},
		{"1 1:1\n", formats.Options{Target: "y"}, `there is no column "y": LIBSVM`},
		{"a,y\n1,2\n\n3\n", formats.Options{}, "line 4: the first row has 2 cells, but this one has 1"},
		{"a,y\n1,2,3\n", formats.Options{}, "line 2: the first row has 2 cells, but this one has 3"},
		{"1,2,\n4,5,6\n", formats.Options{}, `line 1: column "3" is empty`},
		{"−1.5,5%,3\n4,5%%,6\n", formats.Options{}, `line 2: column "2" is "5%%"`},
		{"a,y\n,2\n", formats.Options{}, `line 2: column "a" is empty`},
		{"a;y\n1.5;2\n1,5;2\n", formats.Options{}, `line 3: column "a" is "1,5", but the decimal mark is taken to be a point`},
		{"a;y\n7;2\n1,234;2\n", formats.Options{}, `line 3: the mark in "1,234" may be a decimal one or one of thousands`},
		{"a;y\n1.234;2\n", formats.Options{}, `line 2: the mark in "1.234" may be`},
		{"a;y\n1,5;2\n1.234;2\n", formats.Options{}, `line 3: column "a" is "1.234", but the decimal mark is taken to be a comma`},
		{"a,y\n1,5,2,5\n3,5,4,5\n", formats.Options{}, "line 2: the first row has 2 cells, but this one has 4"},
		{"a,y\n1,5,2\n3,5,4\n7,5,4\n", formats.Options{}, "line 2: the first row has 2 cells, but this one has 3"},
		{"a,b,y\nkg,m,s\n1,2,3\n4,5,6\n", formats.Options{HeaderRows: 1}, `line 2: column "a" is "kg"`},
		{"day,y\n2024-02-31,2\n", formats.Options{}, `line 2: column "day" is "2024-02-31", which is not a number`},
		{"a,y\n1,0\n2,1\n3,l\n", formats.Options{}, `line 4: column "y" is "l", which is not a number, although other rows have numbers`},
		{"a,y\n1,no\n2,yes\n3,1\n", formats.Options{}, `line 4: column "y" is "1", but the classes in other rows are text`},
		{"a,y\n1,no\n2,yes\n3,Yes\n", formats.Options{}, `the classes "Yes", "yes" in column "y" differ only in letter case`},
		{"a,y\n1,p\n2,q\n3,r\n4,s\n5,t\n", formats.Options{}, `the response, column "y", has 5 different texts in 5 rows`},
		{"2019,2020,kind\n1,2,p\n3,4,q\n5,6,p\n7,8,q\n", formats.Options{}, "line 1: the first row has both numbers and text"},
		{"a,y\n?,1\n", formats.Options{Missing: formats.Drop}, "each of the 1 rows has a missing cell"},
		{"a,b,y\n?,1,1\n", formats.Options{Missing: formats.Mean}, `column "a" has no values to take a mean of`},
		{"a,y\n1,NA\n", formats.Options{}, `line 2: column "y" is "NA"`},
		{"a,y\n1,\"2\n3,4\n", formats.Options{}, `line 2: extraneous or missing "`},
		{"1,NaN,3\n4,5,6\n", formats.Options{}, `line 1: column "2" is "NaN"`},
		{"1,2x,3\n4,5,6\n", formats.Options{}, "line 1: the first row has both numbers and text"},
		{"0,1,2\n4,5,6\n", formats.Options{}, "line 1: the first row counts 0, 1, 2"},
		{"a,a,y\n1,2,3\n", formats.Options{}, `line 1: two columns are named "a"`},
		{"a,,y\n1,2,3\n", formats.Options{}, "line 1: column 2 has no name"},
		{"a b y\n1 2 3\n", formats.Options{Separator: ','}, "line 1: there is only one column"},
		{"a,y\n1,2\n", formats.Options{Target: "z"}, `line 1: there is no column "z"; the columns are "a", "y"`},
		{"a,y\n1,2\n", formats.Options{Target: "y", Weights: "y"}, `line 1: column "y" cannot be both`},
		{"w,a,y\n1,1,2\n-1,1,2\n", formats.Options{Weights: "w"}, `line 3: the weight in column "w" is -1`},
		{"a,y\n1,2\n", formats.Options{Format: "xml"}, `unknown format "xml"`},
	} {
		t.Run(c.want, func(t *testing.T) {
			_, err := read(c.text, c.options)
			testkit.ErrorWith(t, err, "data: "+c.want)
		})
	}
}

func TestAFailedReadIsNotAShortFile(t *testing.T) {
	for _, text := range []string{"1 1:1\n1 1:2", "a,y\n1,2\n3,4"} {
		_, err := formats.Read(t.Context(), iotest.TimeoutReader(strings.NewReader(text)), "data", formats.Options{})
		testkit.ErrorWith(t, err, "timeout")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := formats.Read(ctx, strings.NewReader("1 1:1\n"), "data", formats.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled read gave %v", err)
	}
}

func write(name string, a *sparse.Matrix, y []float64) []byte {
	var file bytes.Buffer
	_, cols := a.Dims()
	writer := testkit.Must(formats.NewWriter(&file, name, "", cols))
	var err error
	for i, response := range y {
		columns, values := a.Row(i)
		err = errors.Join(err, writer.WriteRow(response, columns, values))
	}
	return testkit.Must(&file, errors.Join(err, writer.Close())).Bytes()
}

func TestWritingThenReadingIsTheIdentity(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rows, cols, random := rapid.IntRange(1, 9).Draw(t, "rows"), rapid.IntRange(1, 9).Draw(t, "cols"), testkit.Draw(t)
		a := random.Matrix(rows, cols, random.Float64())
		a.Set(0, cols-1, math.SmallestNonzeroFloat64) // LIBSVM does not record empty columns at the end
		y := rapid.SliceOfN(rapid.Float64(), rows, rows).Draw(t, "y")
		name := rapid.SampledFrom([]string{"a.svm", "a.csv", "a.tsv", "a.svm.gz", "a.csv.xz", "a.tsv.zst"}).Draw(t, "name")
		data, err := read(string(write(name, testkit.Must(sparse.From(a)), y)), formats.Options{})
		if err != nil || !mat.Equal(data.Matrix, a) || !slices.Equal(data.Response, y) {
			t.Fatalf("got %+v and the error %v", data, err)
		}
	})
}

func TestTruncatedArchivesAreRefused(t *testing.T) {
	random := testkit.Seeded(1)
	a, y := testkit.Must(sparse.From(random.Matrix(6, 2, 1))), random.Signs(6)
	var blocks bytes.Buffer
	writer := testkit.Must(xz.WriterConfig{BlockSize: 64}.NewWriter(&blocks))
	testkit.Must(writer.Write(write("a.svm", a, y)))
	testkit.Must(0, writer.Close())
	for _, file := range [][]byte{write("a.svm.gz", a, y), write("a.csv.xz", a, y), write("a.svm.zst", a, y), blocks.Bytes()} {
		for length := 6; length < len(file); length++ {
			_, err := read(string(file[:length]), formats.Options{})
			testkit.ErrorWith(t, err, "damaged, cut short")
		}
	}
	if data := testkit.Must(read(blocks.String()+strings.Repeat("\x00", 1<<17), formats.Options{})); len(data.Response) != 6 {
		t.Errorf("a padded xz file has %d rows", len(data.Response))
	}
}

func ExampleRead() {
	table := strings.NewReader("size,age,price\n50,10,200\n80,2,390\n")
	data, err := formats.Read(context.Background(), table, "houses.csv", formats.Options{Target: "price"})
	fmt.Println(data.Names, data.Response, err)
	// Output: [size age] [200 390] <nil>
}
