// Package numpy reads NumPy's .npy arrays and SciPy's sparse .npz archives. It streams, checks
// declared sizes before it allocates, and never unpickles.
package numpy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/sparse"
)

// Magic starts a .npy file.
const Magic = "\x93NUMPY"

// File is an array whose header has been read.
type File struct {
	shape   []int
	count   int
	fortran bool
	kind    byte // f, i, u, b, or S or U for text
	size    int  // of an element, in bytes
	order   binary.ByteOrder

	reader io.Reader
	left   int
	buffer []byte
}

var (
	descrField = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([<>|=]?)([a-zA-Z])(\d{0,6})[^'"]*['"]|\[)`)
	orderField = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeField = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\dL,\s]*)\)`)

	errHeader = errors.New("the NumPy header is damaged or cut short")
)

// Open reads the header of a .npy file.
func Open(r io.Reader, limits limit.Limits) (*File, error) {
	header, err := readHeader(r)
	if err != nil {
		return nil, err
	}
	descr, order, shape := descrField.FindStringSubmatch(header), orderField.FindStringSubmatch(header), shapeField.FindStringSubmatch(header)
	if descr == nil || order == nil || shape == nil {
		return nil, errHeader
	}
	f := &File{reader: r, fortran: order[1] == "True", order: binary.LittleEndian}
	f.size, _ = strconv.Atoi(descr[3])
	if descr[1] == ">" {
		f.order = binary.BigEndian
	}
	if !slices.Contains(strings.Fields("f2 f4 f8 i1 i2 i4 i8 u1 u2 u4 u8 b1"), descr[2]+descr[3]) && (descr[2] != "S" && descr[2] != "U" || f.size == 0) {
		return nil, fmt.Errorf("the array has the type %s, but must hold real numbers: save it with astype(float)", text.Quote(strings.Trim(descr[0][strings.IndexByte(descr[0], ':')+1:], ` '"`)))
	}
	f.kind = descr[2][0]
	if f.kind == 'U' {
		f.size *= 4
	}
	count, longest := 1.0, 0.0
	for _, field := range strings.FieldsFunc(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		n, err := strconv.Atoi(field)
		if err != nil {
			return nil, errHeader
		}
		f.shape, count, longest = append(f.shape, n), count*float64(n), max(longest, float64(n))
	}
	f.count, f.left = int(count), int(count)
	return f, limits.CheckDeclared(0, max(count, longest), float64(max(8, f.size)))
}

func readHeader(r io.Reader) (string, error) {
	var start [12]byte
	if _, err := io.ReadFull(r, start[:10]); err != nil || string(start[:6]) != Magic {
		return "", errHeader
	}
	if start[6] < 1 || start[6] > 3 {
		return "", fmt.Errorf("the NumPy format has version %d, but only 1 to 3 can be read", start[6])
	}
	if start[6] > 1 {
		if _, err := io.ReadFull(r, start[10:]); err != nil {
			return "", errHeader
		}
	}
	header := make([]byte, min(binary.LittleEndian.Uint32(start[8:]), 1<<20))
	if _, err := io.ReadFull(r, header); err != nil || len(header) == 1<<20 {
		return "", errHeader
	}
	return string(header), nil
}

// IsText reports whether the elements are strings.
func (f *File) IsText() bool { return f.kind == 'S' || f.kind == 'U' }

// Rows returns the length of the first dimension that is longer than 1, or else 1.
func (f *File) Rows() int {
	for _, n := range f.shape {
		if n > 1 {
			return n
		}
	}
	return 1
}

var errText = errors.New("the array holds text, but must hold real numbers")

// Words reads a whole array of text, which must be one row or one column.
func (f *File) Words() (words []string, err error) {
	if !f.IsText() || len(f.shape) > 0 && slices.Max(f.shape) < f.count {
		return nil, errors.New("the array is not one list of texts")
	}
	for f.left > 0 && err == nil {
		f.buffer, err = f.next(f.buffer, 1)
		word := string(f.buffer)
		if f.kind == 'U' {
			letters := make([]rune, len(f.buffer)/4)
			for k := range letters {
				letters[k] = rune(f.order.Uint32(f.buffer[4*k:]))
			}
			word = string(letters)
		}
		words = append(words, strings.TrimRight(word, "\x00"))
	}
	return words, err
}

// Array returns the matrix. An array of one dimension is a column.
func (f *File) Array(limits limit.Limits, streamed bool) (a array.Array, err error) {
	if len(f.shape) < 1 || len(f.shape) > 2 {
		return a, fmt.Errorf("the array has %d dimensions, but needs rows and columns", len(f.shape))
	}
	a.Rows, a.Cols = f.shape[0], slices.Concat(f.shape, []int{1})[1]
	if f.IsText() {
		return a, errText
	}
	if a.Cols > sparse.MaxColumns {
		return a, fmt.Errorf("%d columns are more than the %d that a matrix can have", a.Cols, sparse.MaxColumns)
	}
	if streamed && !f.fortran {
		limits.Memory = math.MaxInt64
	}
	if err := errors.Join(limits.CheckColumns(int64(a.Cols)), limits.CheckDeclared(float64(a.Rows), float64(f.count), 12)); err != nil {
		return a, err
	}
	a.Dense = f.read
	if f.fortran {
		if err := limits.CheckDeclared(float64(a.Rows), float64(f.count), 20); err != nil {
			return a, err
		}
		values, err := f.numbers()
		if err != nil {
			return a, err
		}
		a.Dense = transposed(values, a.Rows, a.Cols)
	}
	return a.WithScan(), nil
}
