package numpy

import (
	"archive/zip"
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
	"github.com/reprise-opt/reprise/sparse"
)

// ZipMagic starts a .npz file.
const ZipMagic = "PK\x03\x04"

// archive reads the arrays that scipy.sparse.save_npz writes. Its methods record the first error in err, rather than return it.
type archive struct {
	zip        *zip.Reader
	limits     limit.Limits
	rows, cols int
	// addAll calls add for every entry. It is called twice, as the compressor needs.
	// It is nil for the layouts csr and csc, which fill the compressor themselves.
	addAll func()
	matrix compressor
	err    error
}

// ReadSparse reads the archive of a .npz file in any of SciPy's five layouts.
func ReadSparse(members *zip.Reader, limits limit.Limits) (array.Array, error) {
	z := &archive{zip: members, limits: limits}
	z.read()
	if z.err == nil && z.addAll != nil {
		z.sortIntoRows()
	}
	if z.err != nil {
		return array.Array{}, z.err
	}
	return z.matrix.array(z.cols), nil
}

// sortIntoRows gives every entry to the compressor, first to count it and then to place it.
func (z *archive) sortIntoRows() {
	z.matrix.next = make([]int, z.rows+1)
	z.addAll()
	if z.err == nil {
		z.matrix.makeRoom()
		z.addAll()
	}
}

// failf records an error, unless there already is one. The error takes the code of any diagnostic among the arguments, or
// else is Malformed.
func (z *archive) failf(format string, args ...any) {
	if z.err == nil {
		err := message.Wrap(format, args...)
		err.Code = cmp.Or(err.Code, diagnostic.Malformed)
		z.err = err
	}
}

// member passes the named array to use, and records any error. It does nothing after an earlier error.
func (z *archive) member(name string, use func(*File) error) {
	if z.err != nil {
		return
	}
	if err := z.useMember(name, use); err != nil {
		z.failf("the archive's %s: %w", name, err)
	}
}

func (z *archive) useMember(name string, use func(*File) error) error {
	content, err := z.zip.Open(name + ".npy")
	if err != nil {
		return err
	}
	defer content.Close()
	f, err := Open(content, z.limits)
	if err != nil {
		return err
	}
	if err := z.limits.CheckDeclared(0, float64(f.count), 64); err != nil {
		return err
	}
	return use(f)
}

// numbers returns the values of the named array in C's order, and its shape.
func (z *archive) numbers(name string) (values []float64, shape []int) {
	z.member(name, func(f *File) (err error) {
		shape = f.shape
		if name == "data" {
			z.matrix.isBoolean = f.kind == 'b'
		}
		values, err = f.numbers()
		if err == nil && f.fortran && len(shape) > 1 {
			values = inRowOrder(values, shape)
		}
		return err
	})
	return values, shape
}

// inRowOrder returns in C's order the values of an array that is stored in Fortran's order.
func inRowOrder[T float64 | int32 | int](stored []T, shape []int) []T {
	values := make([]T, len(stored))
	for k, v := range stored {
		at, rest := 0, k
		for _, n := range shape {
			at, rest = at*n+rest%n, rest/n
		}
		values[at] = v
	}
	return values
}

// indices returns the values of the named array, which must be whole numbers, in C's order.
func indices[T int32 | int](z *archive, name string) (values []T) {
	z.member(name, func(f *File) (err error) {
		values, err = integers[T](f)
		if err == nil && f.fortran && len(f.shape) > 1 {
			values = inRowOrder(values, f.shape)
		}
		return err
	})
	return values
}

// add gives the compressor the entry v in row i and column j, unless it is 0.
func (z *archive) add(i, j int, v float64) {
	if uint(i) >= uint(z.rows) || uint(j) >= uint(z.cols) {
		z.failOutside(i, j)
	} else if v != 0 {
		z.matrix.add(i, int32(j), v)
	}
}

// failOutside records the error for an entry in row i and column j, which lies outside the matrix.
func (z *archive) failOutside(i, j int) {
	z.failf("an entry is in row %d and column %d (counting from 0), outside the shape %d × %d", i, j, z.rows, z.cols)
}

// read reads the archive's arrays, and sets addAll as their layout needs.
func (z *archive) read() {
	var format []string
	z.member("format", func(f *File) (err error) {
		format, err = f.Words()
		return err
	})
	shape := indices[int](z, "shape")
	hasSoundShape := len(shape) == 2 && slices.Min(shape) >= 0 && shape[1] <= sparse.MaxColumns
	if len(format) != 1 || !hasSoundShape {
		z.failf("the archive's shape is %v, but must be rows and at most %d columns", shape, sparse.MaxColumns)
		return
	}
	z.rows, z.cols = shape[0], shape[1]
	if z.err == nil {
		z.err = z.limits.CheckDeclared(float64(z.rows), 0, 0)
	}
	// The indices of compressed rows or columns are read beside the data, by a copy of the archive that keeps its own error.
	var narrow []int32
	var side workers.Group
	sideArchive := *z
	if format[0] == "csr" || format[0] == "csc" && z.rows <= math.MaxInt32 { // SciPy then usually stores them in 32 bits
		side.Go(func() { narrow = indices[int32](&sideArchive, "indices") })
	}
	data, dims := z.numbers("data")
	side.Wait()
	if z.err = cmp.Or(z.err, sideArchive.err); z.err != nil {
		return
	}
	switch {
	case format[0] == "csr" && len(dims) == 1:
		z.compressedRows(narrow, data)
	case format[0] == "csc" && len(dims) == 1 && z.rows <= math.MaxInt32:
		compressedColumns(z, narrow, data)
	case format[0] == "csc" && len(dims) == 1:
		compressedColumns(z, indices[int](z, "indices"), data)
	case format[0] == "bsr" && len(dims) == 3 && dims[1] > 0 && dims[2] > 0:
		z.blocks(data, dims[0], dims[1], dims[2])
	case format[0] == "coo" && len(dims) == 1:
		z.coordinates(data)
	case format[0] == "dia" && len(dims) == 2:
		z.diagonals(data, dims[0], dims[1])
	default:
		z.failf("the archive's layout is %s with data of %d dimensions, which SciPy does not write", text.Quote(format[0]), len(dims))
	}
}

// lineStarts returns where each compressed line (a row, a column or a row of blocks) starts, and where the last line ends. It checks
// that the archive has an index for each stored item, and that the lines lie within the items.
func (z *archive) lineStarts(lines, items, indexCount int) []int {
	starts := indices[int](z, "indptr")
	hasSoundStarts := len(starts) == lines+1 && starts[0] == 0 && slices.IsSorted(starts)
	if !hasSoundStarts || indexCount != items || starts[lines] > items {
		z.failf("the archive's indptr, indices and data do not fit each other and its shape")
	}
	return starts
}

// compressedRows reads the layout csr, whose arrays become the compressor's as they are.
func (z *archive) compressedRows(columns []int32, data []float64) {
	starts := z.lineStarts(z.rows, len(data), len(columns))
	if z.err != nil {
		return
	}
	cols := uint32(z.cols)
	for i := range z.rows {
		for _, j := range columns[starts[i]:starts[i+1]] {
			if uint32(j) >= cols {
				z.failOutside(i, int(j))
				return
			}
		}
	}
	z.matrix.next, z.matrix.index, z.matrix.value = starts, columns, data
}

// compressedColumns reads the layout csc. It gives the compressor a whole column at a time.
func compressedColumns[T int32 | int](z *archive, rows []T, data []float64) {
	defer pages.Release(rows)
	defer pages.Release(data)
	starts := z.lineStarts(z.cols, len(data), len(rows))
	if z.err != nil {
		return
	}
	counts := make([]int, z.rows+1)
	for j := range z.cols {
		for _, i := range rows[starts[j]:starts[j+1]] {
			if uint(i) >= uint(z.rows) {
				z.failOutside(int(i), j)
				return
			}
			counts[int(i)+1]++
		}
	}
	z.matrix.next = counts
	z.matrix.makeRoom()
	for j := range z.cols {
		placeColumn(&z.matrix, int32(j), rows[starts[j]:starts[j+1]], data[starts[j]:starts[j+1]])
	}
}

// blocks prepares addAll for the layout bsr, whose data is count dense blocks of the given height and width.
func (z *archive) blocks(data []float64, count, height, width int) {
	blockColumns := indices[int](z, "indices")
	starts := z.lineStarts(z.rows/height, count, len(blockColumns))
	z.addAll = func() {
		for blockRow := range z.rows / height {
			for k := starts[blockRow]; k < starts[blockRow+1]; k++ {
				z.addBlock(blockRow*height, blockColumns[k], width, data[k*height*width:][:height*width])
			}
		}
	}
}

// addBlock adds the values of a dense block of the given width. The block starts in row top, and its column counts in blocks.
func (z *archive) addBlock(top, blockColumn, width int, values []float64) {
	if uint(blockColumn) > uint(z.cols) { // so that its product with the width cannot overflow
		z.failOutside(top, blockColumn)
		return
	}
	for n, v := range values {
		z.add(top+n/width, blockColumn*width+n%width, v)
	}
}

// coordinates prepares addAll for the layout coo, which lists the row and the column of each entry.
func (z *archive) coordinates(data []float64) {
	var rows, columns []int
	if slices.ContainsFunc(z.zip.File, func(f *zip.File) bool { return f.Name == "coords.npy" }) {
		places := indices[int](z, "coords")
		rows, columns = places[:len(places)/2], places[len(places)/2:]
	} else {
		rows, columns = indices[int](z, "row"), indices[int](z, "col")
	}
	if len(rows) != len(data) || len(columns) != len(data) {
		z.failf("the archive's rows, columns and data differ in length")
		return
	}
	z.addAll = func() {
		for k, v := range data {
			z.add(rows[k], columns[k], v)
		}
	}
}

// diagonals prepares addAll for the layout dia, whose data is count diagonals of the given length.
func (z *archive) diagonals(data []float64, count, length int) {
	offsets := indices[int](z, "offsets")
	if len(offsets) != count {
		z.failf("the archive has %d offsets for %d diagonals", len(offsets), count)
		return
	}
	z.addAll = func() {
		for d, offset := range offsets {
			for j, v := range data[d*length:][:min(length, z.cols)] {
				if i := j - offset; i >= 0 && i < z.rows {
					z.add(i, j, v)
				}
			}
		}
	}
}
