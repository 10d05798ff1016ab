package formats_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/sparse"
)

// saved is a data set in one form.
type saved struct {
	content, response string
	options           formats.Options
}

func (s saved) read(t *testing.T) (*formats.Dataset, error) {
	if s.response != "" {
		s.options.ResponseFile = filepath.Join(t.TempDir(), "response")
		testkit.Must(0, os.WriteFile(s.options.ResponseFile, []byte(s.response), 0o600))
	}
	return read(s.content, s.options)
}

// sheet is the cells of a table, with its header first and its response last.
type sheet [][]string

func sheetOf(data *formats.Dataset) sheet {
	rows, cols := data.Matrix.Dims()
	s := make(sheet, rows+1)
	for j := range cols {
		s[0] = append(s[0], fmt.Sprint("größe ", j))
		for i := range rows {
			s[i+1] = append(s[i+1], strconv.FormatFloat(data.Matrix.At(i, j), 'f', -1, 64))
		}
	}
	s[0] = append(s[0], "Outcome")
	for i, y := range data.Response {
		if s[i+1] = append(s[i+1], fmt.Sprint(y)); data.Labels != nil {
			s[i+1][cols] = data.Labels[int(y)]
		}
	}
	return s
}

func (s sheet) join(separator string, changes ...func(i int, row []string) []string) string {
	var text strings.Builder
	for i, row := range s {
		for _, change := range changes {
			row = change(i, append([]string{}, row...))
		}
		text.WriteString(strings.Join(row, separator) + "\n")
	}
	return text.String()
}

func eachCell(change func(string) string) func(int, []string) []string {
	return func(_ int, row []string) []string {
		for k := range row {
			row[k] = change(row[k])
		}
		return row
	}
}

func (s sheet) tables() map[string]saved {
	csv, last := s.join(","), len(s[0])-1
	quoted := eachCell(func(cell string) string { return `"` + cell + `"` })
	commas := eachCell(func(cell string) string { return strings.Replace(cell, ".", ",", 1) })
	named := func(i int, row []string) []string {
		return append([]string{strings.Repeat(fmt.Sprint("case ", i), min(i, 1))}, row...)
	}
	features, response := func(_ int, row []string) []string { return row[:last] }, func(_ int, row []string) []string { return row[last:] }
	forms := map[string]saved{
		"the response first": {s.join(",", func(_ int, row []string) []string { return append(row[last:], row[:last]...) }), "", formats.Options{Target: " OUTCOME "}},
		"the response apart": {content: s.join(",", features), response: s.join(",", response)},
		"an incomplete row":  {csv + strings.Repeat("NA,", last) + "?\n", "", formats.Options{Missing: formats.Drop}},
	}
	for name, content := range map[string]string{
		"plain": csv, "a mark": "\ufeff" + csv, "crlf": strings.ReplaceAll(csv, "\n", "\r\n"), "cr": strings.ReplaceAll(csv, "\n", "\r"),
		"utf-16 with tabs":      testkit.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(s.join("\t"))),
		"windows-1252":          testkit.Must(charmap.Windows1252.NewEncoder().String(csv)),
		"decimal commas":        s.join(";", commas),
		"quoted decimal commas": s.join(",", commas, quoted),
		"quoted":                s.join(",", quoted),
		"a title":               "Results of the trial" + strings.Repeat(",", last) + "\n\n" + csv,
		"no header":             s[1:].join(","),
		"blank rows":            strings.ReplaceAll(csv, "\n", ",\n"+strings.Repeat(",", last+1)+"\n\n"),
		"row names":             s.join(",", named, quoted),
		"spaces":                s.join(" ,  "),
	} {
		forms[name] = saved{content: content}
	}
	return forms
}

func npy[T any](kind, shape string, fortran bool, values []T) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", kind, map[bool]string{true: "True", false: "False"}[fortran], shape)
	start := binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header)))
	return string(testkit.Must(binary.Append(append(start, header...), binary.LittleEndian, values)))
}

func dims(sizes ...int) (shape string) {
	for _, size := range sizes {
		shape += fmt.Sprint(size, ",")
	}
	return shape
}

func archive(members map[string]string) string {
	var file bytes.Buffer
	writer := zip.NewWriter(&file)
	for name, content := range members {
		testkit.Must(testkit.Must(writer.CreateHeader(&zip.FileHeader{Name: name + ".npy"})).Write([]byte(content)))
	}
	return testkit.Must(&file, writer.Close()).String()
}

func npz(a *sparse.Matrix) string {
	csr, starts := a.Compressed(), []int64(nil)
	for _, start := range csr.Start {
		starts = append(starts, int64(start))
	}
	return archive(map[string]string{
		"format": npy("|S3", "", false, []byte("csr")), "shape": npy("<i8", "2,", false, []int64{int64(csr.Rows), int64(csr.Cols)}),
		"indptr": npy("<i8", dims(len(starts)), false, starts), "indices": npy("<i4", dims(a.NNZ()), false, csr.Column),
		"data": npy("<f8", dims(a.NNZ()), false, csr.Value),
	})
}

func arrays(a mat.Matrix, response string) map[string]saved {
	rows, cols := a.Dims()
	shape, stored, byColumns := fmt.Sprint(rows, ", ", cols), testkit.Must(sparse.From(a)), mat.DenseCopyOf(a.T()).RawMatrix().Data
	coordinates := fmt.Appendln(nil, "%%MatrixMarket matrix coordinate real general\n% a comment\n", rows, cols, stored.NNZ())
	stored.DoNonZero(func(i, j int, v float64) { coordinates = fmt.Appendln(coordinates, i+1, j+1, v) })
	listed := fmt.Appendln(nil, "%%MatrixMarket matrix array real general\n", rows, cols)
	for _, v := range byColumns {
		listed = fmt.Appendln(listed, v)
	}
	forms := map[string]saved{}
	for name, content := range map[string]string{
		"npy": npy("<f8", shape, false, mat.DenseCopyOf(a).RawMatrix().Data), "npy by columns": npy("<f8", shape, true, byColumns),
		"npz": npz(stored), "mtx": string(coordinates), "dense mtx": string(listed),
	} {
		forms[fmt.Sprint(name, " with the response apart: ", response != "")] = saved{content: content, response: response}
	}
	return forms
}

func TestEveryFormGivesTheSameModel(t *testing.T) {
	for _, name := range []string{"csv/diabetes.csv", "csv/breast_cancer.csv", "svm/heart_scale.svm.xz", "text classes"} {
		t.Run(name, func(t *testing.T) {
			random := testkit.Seeded(1)
			want := &formats.Dataset{Matrix: random.Matrix(60, 4, 0.8), Labels: []string{"bénin", "malin", "récidive"}}
			for i := range 60 {
				want.Response = append(want.Response, float64(i%3))
			}
			if name != "text classes" {
				want = testkit.Must(formats.ReadFile(t.Context(), testkit.Data(t, name), formats.Options{}))
			}
			fit := func(data *formats.Dataset) *glm.Model {
				return testkit.Must(glm.Fit(t.Context(), data.Matrix, data.Response, glm.Options{Labels: data.Labels, Standardize: true}))
			}
			cells, model := sheetOf(want), fit(want)
			all := []map[string]saved{cells.tables(), arrays(want.Matrix, cells.join(",", func(_ int, row []string) []string { return row[len(row)-1:] }))}
			if want.Labels == nil {
				var joined mat.Dense
				joined.Augment(want.Matrix, mat.NewVecDense(len(want.Response), want.Response))
				all = append(all, arrays(&joined, ""))
			}
			for _, forms := range all {
				for form, s := range forms {
					if got, err := s.read(t); err != nil {
						t.Errorf("%s: %v", form, err)
					} else if !mat.Equal(got.Matrix, want.Matrix) || !reflect.DeepEqual(fit(got), model) {
						t.Errorf("%s gives other data, or another model", form)
					}
				}
			}
		})
	}
}
