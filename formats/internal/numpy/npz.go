package numpy

import (
	"archive/zip"
	"bytes"
	"cmp"
	"io"
	"math"
	"slices"

	"github.com/klauspost/compress/flate"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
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
	addAll func()
	matrix compressor
	err    error
}

// ReadSparse reads a .npz file in any of SciPy's five layouts.
func ReadSparse(r io.Reader, limits limit.Limits) (array.Array, error) {
	content, err := io.ReadAll(io.LimitReader(r, limits.Memory/2+1))
	if err = cmp.Or(err, limits.CheckMemory(0, 2*float64(len(content)))); err != nil {
		return array.Array{}, err
	}
	z := &archive{limits: limits}
	z.zip, err = zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return array.Array{}, message.New(diagnostic.Malformed, "the data is binary, and starts like a zip or .npz archive, but is damaged or cut short: %w", err)
	}
	z.zip.RegisterDecompressor(zip.Deflate, flate.NewReader)
	z.read()
	if z.err == nil {
		z.matrix.next = make([]int, z.rows+1)
		z.addAll()
	}
	if z.err != nil {
		return array.Array{}, z.err
	}
	z.matrix.makeRoom()
	z.addAll()
	return array.Array{Rows: z.rows, Cols: z.cols, Scan: z.matrix.scan}, nil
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
		if f.fortran && len(shape) > 1 {
			values, err = f.inRowOrder()
		} else {
			values, err = f.numbers()
		}
		return err
	})
	return values, shape
}

// inRowOrder reads an array that is stored in Fortran's order, and returns its values in C's order.
func (f *File) inRowOrder() ([]float64, error) {
	stored, err := f.numbers()
	values := make([]float64, len(stored))
	for k := 0; err == nil && k < len(stored); k++ {
		at, rest := 0, k
		for _, n := range f.shape {
			at, rest = at*n+rest%n, rest/n
		}
		values[at] = stored[k]
	}
	return values, err
}

// indices returns the values of the named array, which must be whole numbers.
func (z *archive) indices(name string) []float64 {
	values, _ := z.numbers(name)
	for _, v := range values {
		if !(math.Abs(v) <= 1<<53) || v != float64(int64(v)) {
			z.failf("the archive's %s are not whole numbers", name)
			return nil
		}
	}
	return values
}

// add gives the compressor the entry v in row i and column j, unless it is 0.
func (z *archive) add(i, j, v float64) {
	isRow, isColumn := 0 <= i && i < float64(z.rows), 0 <= j && j < float64(z.cols)
	if !isRow || !isColumn {
		z.failf("an entry is in row %.0f and column %.0f (counting from 0), outside the shape %d × %d", i, j, z.rows, z.cols)
	} else if v != 0 {
		z.matrix.add(int(i), int32(j), v)
	}
}

// read reads the archive's arrays, and sets addAll as their layout needs.
func (z *archive) read() {
	var format []string
	z.member("format", func(f *File) (err error) {
		format, err = f.Words()
		return err
	})
	shape := z.indices("shape")
	hasSoundShape := len(shape) == 2 && slices.Min(shape) >= 0 && shape[1] <= sparse.MaxColumns
	if len(format) != 1 || !hasSoundShape {
		z.failf("the archive's shape is %v, but must be rows and at most %d columns", shape, sparse.MaxColumns)
		return
	}
	z.rows, z.cols = int(shape[0]), int(shape[1])
	if z.err == nil {
		z.err = z.limits.CheckDeclared(shape[0], 0, 0)
	}
	data, dims := z.numbers("data")
	if z.err != nil {
		return
	}
	switch {
	case format[0] == "csr" && len(dims) == 1:
		z.compressed(z.rows, len(data), func(i, j float64, k int) { z.add(i, j, data[k]) })
	case format[0] == "csc" && len(dims) == 1:
		z.compressed(z.cols, len(data), func(j, i float64, k int) { z.add(i, j, data[k]) })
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

// compressed prepares addAll for a layout of compressed lines (rows, columns or rows of blocks) with count items in all. addAll
// will call add with the line of item k, and its index within that line.
func (z *archive) compressed(lines, count int, add func(line, index float64, k int)) {
	starts, indices := z.indices("indptr"), z.indices("indices")
	hasSoundStarts := len(starts) == lines+1 && starts[0] == 0 && slices.IsSorted(starts)
	if !hasSoundStarts || len(indices) != count || starts[lines] > float64(count) {
		z.failf("the archive's indptr, indices and data do not fit each other and its shape")
		return
	}
	z.addAll = func() {
		for line := range lines {
			for k := int(starts[line]); k < int(starts[line+1]); k++ {
				add(float64(line), indices[k], k)
			}
		}
	}
}

// blocks prepares addAll for the layout bsr, whose data is count dense blocks of the given height and width.
func (z *archive) blocks(data []float64, count, height, width int) {
	z.compressed(z.rows/height, count, func(blockRow, blockColumn float64, k int) {
		for n, v := range data[k*height*width:][:height*width] {
			z.add(blockRow*float64(height)+float64(n/width), blockColumn*float64(width)+float64(n%width), v)
		}
	})
}

// coordinates prepares addAll for the layout coo, which lists the row and the column of each entry.
func (z *archive) coordinates(data []float64) {
	var places []float64
	if slices.ContainsFunc(z.zip.File, func(f *zip.File) bool { return f.Name == "coords.npy" }) {
		places = z.indices("coords")
	} else if rows := z.indices("row"); len(rows) == len(data) {
		places = append(rows, z.indices("col")...)
	}
	if len(places) != 2*len(data) {
		z.failf("the archive's rows, columns and data differ in length")
		return
	}
	z.addAll = func() {
		for k, v := range data {
			z.add(places[k], places[len(data)+k], v)
		}
	}
}

// diagonals prepares addAll for the layout dia, whose data is count diagonals of the given length.
func (z *archive) diagonals(data []float64, count, length int) {
	offsets := z.indices("offsets")
	if len(offsets) != count {
		z.failf("the archive has %d offsets for %d diagonals", len(offsets), count)
		return
	}
	z.addAll = func() {
		for d, offset := range offsets {
			for j, v := range data[d*length:][:min(length, z.cols)] {
				if i := float64(j) - offset; i >= 0 && i < float64(z.rows) {
					z.add(i, float64(j), v)
				}
			}
		}
	}
}
