package formats_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func TestALongFileKeepsItsOrderAndItsLineNumbers(t *testing.T) {
	const rows = 30000
	for name, file := range map[string]struct {
		head, row string
		lines     int
	}{
		"a.svm":      {"# a comment\n", "%d 1:%[1]d.5 2:0 9:1\n", 1},
		"plain.csv":  {"x,z,y\n", "%d.5, 1,%[1]d\r\n", 1},
		"quoted.csv": {",x,y\n", "\"two\nlines\",%d.5,%[1]d\n", 2},
	} {
		lines := []string{file.head}
		for i := range rows {
			lines = append(lines, fmt.Sprintf(file.row, i))
		}
		read := func() (*formats.Dataset, error) {
			return formats.Read(context.Background(), strings.NewReader(strings.Join(lines, "")), name, formats.Options{})
		}
		data := testkit.Must(read())
		testkit.Near(t, name+": rows", float64(len(data.Response)), rows, 0)
		for i, y := range data.Response {
			testkit.AllNear(t, name, []float64{y, data.Matrix.At(i, 0)}, []float64{float64(i), float64(i) + 0.5}, 0)
		}
		lines[20000], lines[25000] = "oops\n", "oops\n"
		_, err := read()
		testkit.ErrorWith(t, err, name, fmt.Sprintf("line %d:", 2+19999*file.lines))
	}
}
