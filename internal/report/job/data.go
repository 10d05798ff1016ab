// Package job describes a finished fit, path, cross-validation or training run, with all that its advice and its reports need:
// the models, the data that they were fitted to, the options and the times.
package job

import (
	"cmp"
	"math"
	"path/filepath"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/output/escape"
)

// Data is the data set of a job.
type Data struct {
	// Name is what reports call the data, such as its file's path.
	Name string
	// LoadSeconds is how long the data took to read.
	LoadSeconds float64
	// Set is the data itself. After Detached, it has only the names and the warnings.
	Set *formats.Dataset
	// Matrix is this process's rows of the features. It is nil after Detached.
	Matrix *shard.Matrix
	// Entries counts the stored entries of the matrix, on all the MPI ranks together.
	Entries int
	// Sparse says that the matrix does not store its zeros.
	Sparse bool

	// finalTraffic is the Traffic at the time of Detached.
	finalTraffic Traffic
}

// NewData describes a data set. If MPI ranks share its rows, they must all call NewData together.
func NewData(set *formats.Dataset, name string) (*Data, error) {
	matrix, err := shard.Of(set.Matrix)
	if err != nil {
		return nil, err
	}
	entries := int(matrix.Ranks.Total(float64(matrix.Entries())))
	return &Data{Name: name, Set: set, Matrix: matrix, Entries: entries, Sparse: matrix.Sparse()}, nil
}

// Detached returns a copy that holds none of the rows. The copy stays valid after the data set is closed, and does not
// keep the matrix in memory.
func (d *Data) Detached() *Data {
	detached := *d
	detached.Set = &formats.Dataset{Format: d.Set.Format, Names: d.Set.Names, Target: d.Set.Target, IndexBase: d.Set.IndexBase, Diagnostics: d.Set.Diagnostics}
	detached.Matrix = nil
	detached.finalTraffic = d.Traffic()
	return &detached
}

// ShortName returns the Name without its folders, and escaped for use in a title.
func (d *Data) ShortName() string { return escape.Text(filepath.Base(d.Name)) }

// Subject returns the name of the response if it has one, and otherwise the ShortName. It is escaped for use in a title.
func (d *Data) Subject() string { return cmp.Or(escape.Text(d.Set.Target), d.ShortName()) }

// Traffic is how much a job has read from a mapped file and sent between MPI ranks. Scripts depend on its JSON names.
type Traffic struct {
	// Passes is the number of rows read from the mapped file, divided by the number of rows in it. It is 0 for data in memory.
	Passes float64 `json:"passes,omitempty"`
	// Ranks is the number of MPI ranks, or 0 without MPI. Each rank has made Rounds collective calls, and sent BytesSent in them.
	Ranks     int   `json:"ranks,omitempty"`
	Rounds    int   `json:"rounds,omitempty"`
	BytesSent int64 `json:"bytes_sent,omitempty"`
}

// Traffic returns how much the job has so far read from a mapped file and sent between MPI ranks.
func (d *Data) Traffic() (traffic Traffic) {
	if d.Matrix == nil {
		return d.finalTraffic
	}
	if file := d.Matrix.File; file != nil {
		traffic.Passes = float64(file.RowsRead.Load()) / float64(max(d.Matrix.Rows, 1))
	}
	if group := d.Matrix.Ranks; group != nil {
		traffic.Ranks, traffic.Rounds, traffic.BytesSent = group.Count, group.Collectives, group.Bytes
	}
	return traffic
}

// Deviations returns the unweighted standard deviation of each of some distinct features. It reads the rows 0, stride,
// 2·stride and so on, of the rows that this process holds.
func (d *Data) Deviations(features []int, stride int) []float64 {
	// A dense column is measured from its value in the first row, which keeps the digits if its mean is far from 0.
	type moments struct{ origin, sum, squares float64 }
	const unwanted = 0
	totals := make([]moments, 1+len(features))
	slot := make([]int32, d.Matrix.Cols) // each column's position in totals
	for n, j := range features {
		slot[j] = int32(1 + n)
	}
	var buffer []float64
	var rows float64
	for i := 0; i < d.Matrix.Rows; i += stride {
		columns, values := d.Matrix.Row(i, &buffer)
		isDense := columns == nil
		for j, v := range values {
			if !isDense {
				j = int(columns[j])
			}
			if slot[j] == unwanted {
				continue
			}
			total := &totals[slot[j]]
			if isDense && i == 0 {
				total.origin = v
			}
			shifted := v - total.origin
			total.sum += shifted
			total.squares += shifted * shifted
		}
		rows++
	}
	deviations := make([]float64, len(features))
	for n, total := range totals[1:] {
		deviations[n] = math.Sqrt(max(0, total.squares-total.sum*total.sum/rows) / rows)
	}
	return deviations
}
