package numpy

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/klauspost/compress/flate"

	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/sparse"
)

// ZipMagic starts a .npz file.
const ZipMagic = "PK\x03\x04"

// archive is what scipy.sparse.save_npz writes. It keeps the first fault.
type archive struct {
	zip        *zip.Reader
	limits     limit.Limits
	rows, cols int
	// each gives add every entry.
	each   func()
	matrix compressor
	err    error
}

// ReadSparse reads a .npz file in any of SciPy's five layouts.
func ReadSparse(r io.Reader, limits limit.Limits) (array.Array, error) {
	content, err := io.ReadAll(io.LimitReader(r, limits.Memory/2+1))
	if err = errors.Join(err, limits.CheckMemory(0, 2*float64(len(content)))); err != nil {
		return array.Array{}, err
	}
	z := &archive{limits: limits}
	if z.zip, err = zip.NewReader(bytes.NewReader(content), int64(len(content))); err != nil {
		return array.Array{}, fmt.Errorf("the data is binary, and starts like a zip or .npz archive, but is damaged or cut short: %w", err)
	}
	z.zip.RegisterDecompressor(zip.Deflate, flate.NewReader)
	z.read()
	if z.err == nil {
		z.matrix.next = make([]int, z.rows+1)
		z.each()
	}
	if z.err != nil {
		return array.Array{}, z.err
	}
	z.matrix.makeRoom()
	z.each()
	return array.Array{Rows: z.rows, Cols: z.cols, Scan: z.matrix.scan}, nil
}

func (z *archive) failf(format string, args ...any) {
	if z.err == nil {
		z.err = fmt.Errorf(format, args...)
	}
}

// member gives use the named array.
func (z *archive) member(name string, use func(*File) error) {
	if z.err != nil {
		return
	}
	content, err := z.zip.Open(name + ".npy")
	if err == nil {
		defer content.Close()
		var f *File
		if f, err = Open(content, z.limits); err == nil {
			if err = z.limits.CheckDeclared(0, float64(f.count), 64); err == nil {
				err = use(f)
			}
		}
	}
	if err != nil {
		z.failf("the archive's %s: %w", name, err)
	}
}

func (z *archive) numbers(name string) (values []float64, shape []int) {
	z.member(name, func(f *File) (err error) {
		shape = f.shape
		z.matrix.truths = z.matrix.truths || name == "data" && f.kind == 'b'
		if f.fortran && len(shape) > 1 {
			values, err = f.inRowOrder()
		} else {
			values, err = f.numbers()
		}
		return err
	})
	return values, shape
}

// inRowOrder reads an array that is in Fortran's order, and gives it in C's.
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

func (z *archive) add(i, j, v float64) {
	if i < 0 || i >= float64(z.rows) || j < 0 || j >= float64(z.cols) {
		z.failf("an entry is in row %.0f and column %.0f (counting from 0), outside the shape %d × %d", i, j, z.rows, z.cols)
	} else if v != 0 {
		z.matrix.add(int(i), int32(j), v)
	}
}

func (z *archive) read() {
	var format []string
	z.member("format", func(f *File) (err error) { format, err = f.Words(); return err })
	shape := z.indices("shape")
	if len(format) != 1 || len(shape) != 2 || slices.Min(shape) < 0 || shape[1] > sparse.MaxColumns {
		z.failf("the archive's shape is %v, but must be rows and at most %d columns", shape, sparse.MaxColumns)
		return
	}
	z.rows, z.cols = int(shape[0]), int(shape[1])
	if z.err == nil {
		z.err = z.limits.CheckDeclared(shape[0], 0, 0)
	}
	switch data, dims := z.numbers("data"); {
	case z.err != nil:
	case format[0] == "csr" && len(dims) == 1:
		z.compressed(z.rows, len(data), func(i, j float64, k int) { z.add(i, j, data[k]) })
	case format[0] == "csc" && len(dims) == 1:
		z.compressed(z.cols, len(data), func(j, i float64, k int) { z.add(i, j, data[k]) })
	case format[0] == "bsr" && len(dims) == 3 && dims[1] > 0 && dims[2] > 0:
		z.compressed(z.rows/dims[1], dims[0], func(i, j float64, k int) {
			for n, v := range data[k*dims[1]*dims[2]:][:dims[1]*dims[2]] {
				z.add(i*float64(dims[1])+float64(n/dims[2]), j*float64(dims[2])+float64(n%dims[2]), v)
			}
		})
	case format[0] == "coo" && len(dims) == 1:
		z.coordinates(data)
	case format[0] == "dia" && len(dims) == 2:
		z.diagonals(data, dims[0], dims[1])
	default:
		z.failf("the archive's layout is %s with data of %d dimensions, which SciPy does not write", text.Quote(format[0]), len(dims))
	}
}

func (z *archive) compressed(lines, count int, add func(line, index float64, k int)) {
	starts, indices := z.indices("indptr"), z.indices("indices")
	if len(starts) != lines+1 || starts[0] != 0 || !slices.IsSorted(starts) || len(indices) != count || starts[lines] > float64(count) {
		z.failf("the archive's indptr, indices and data do not fit each other and its shape")
		return
	}
	z.each = func() {
		for line := range lines {
			for k := int(starts[line]); k < int(starts[line+1]); k++ {
				add(float64(line), indices[k], k)
			}
		}
	}
}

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
	z.each = func() {
		for k, v := range data {
			z.add(places[k], places[len(data)+k], v)
		}
	}
}

func (z *archive) diagonals(data []float64, count, length int) {
	offsets := z.indices("offsets")
	if len(offsets) != count {
		z.failf("the archive has %d offsets for %d diagonals", len(offsets), count)
		return
	}
	z.each = func() {
		for d, offset := range offsets {
			for j, v := range data[d*length:][:min(length, z.cols)] {
				if i := float64(j) - offset; i >= 0 && i < float64(z.rows) {
					z.add(i, float64(j), v)
				}
			}
		}
	}
}
