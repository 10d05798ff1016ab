// Package numpy reads NumPy's .npy arrays and SciPy's sparse .npz archives. It streams, checks
// declared sizes before it allocates, and never unpickles.
package numpy

import (
	"cmp"
	"encoding/binary"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/sparse"
)

// Magic starts a .npy file.
const Magic = "\x93NUMPY"

// File is an array whose header has been read.
type File struct {
	shape   []int
	count   int  // the number of elements
	fortran bool // whether the elements are in Fortran's order, which is column by column
	kind    byte // NumPy's letter for the type: f, i, u or b for numbers, and S or U for text
	size    int  // the bytes in an element
	order   binary.ByteOrder

	reader io.Reader
	left   int // the elements that have not been read
	buffer []byte
}

// These match the fields of a header, which is a Python dictionary.
var (
	descrField = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([<>|=]?)([a-zA-Z])(\d{0,6})[^'"]*['"]|\[)`)
	orderField = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeField = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\dL,\s]*)\)`)
)

// numericTypes are the types of numbers that can be read, each as its kind and its size.
var numericTypes = []string{"f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "b1"}

func headerError() error {
	return message.New(diagnostic.Malformed, "the NumPy header is damaged or cut short")
}

func textError() error {
	return message.New(diagnostic.Unsupported, "the array holds text, but must hold real numbers")
}

// Open reads the header of a .npy file, and checks the size that it declares against the limits.
func Open(r io.Reader, limits limit.Limits) (*File, error) {
	header, err := readHeader(r)
	if err != nil {
		return nil, err
	}
	descr, order, shape := descrField.FindStringSubmatch(header), orderField.FindStringSubmatch(header), shapeField.FindStringSubmatch(header)
	if descr == nil || order == nil || shape == nil {
		return nil, headerError()
	}
	f := &File{reader: r, fortran: order[1] == "True"}
	if !f.setType(descr[1], descr[2], descr[3]) {
		_, written, _ := strings.Cut(descr[0], ":")
		return nil, message.New(diagnostic.Unsupported, "the array has the type %s, but must hold real numbers: save it with astype(float)", text.Quote(strings.Trim(written, ` '"`)))
	}
	count, longest := 1.0, 0.0 // in floating point, since the declared sizes may overflow an int
	for _, field := range strings.FieldsFunc(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		n, err := strconv.Atoi(field)
		if err != nil {
			return nil, headerError()
		}
		f.shape = append(f.shape, n)
		count *= float64(n)
		longest = max(longest, float64(n))
	}
	f.count, f.left = int(count), int(count)
	return f, limits.CheckDeclared(0, max(count, longest), float64(max(8, f.size)))
}

// setType records the parts of a type such as <f8, and reports whether the type can be read.
func (f *File) setType(byteOrder, kind, size string) bool {
	f.size, _ = strconv.Atoi(size)
	isText := (kind == "S" || kind == "U") && f.size > 0
	if !isText && !slices.Contains(numericTypes, kind+size) {
		return false
	}
	f.kind = kind[0]
	if f.kind == 'U' { // whose size counts characters of four bytes
		f.size *= 4
	}
	f.order = binary.LittleEndian
	if byteOrder == ">" {
		f.order = binary.BigEndian
	}
	return true
}

// readHeader reads the magic bytes, the version and the header's length, and returns the header's text.
func readHeader(r io.Reader) (string, error) {
	var start [12]byte
	if _, err := io.ReadFull(r, start[:10]); err != nil || string(start[:6]) != Magic {
		return "", headerError()
	}
	version := start[6]
	if version < 1 || version > 3 {
		return "", message.New(diagnostic.Unsupported, "the NumPy format has version %d, but only 1 to 3 can be read", version)
	}
	if version > 1 { // whose length takes four bytes, rather than two
		if _, err := io.ReadFull(r, start[10:]); err != nil {
			return "", headerError()
		}
	}
	header := make([]byte, min(binary.LittleEndian.Uint32(start[8:]), 1<<20))
	if _, err := io.ReadFull(r, header); err != nil || len(header) == 1<<20 {
		return "", headerError()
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

// Words reads a whole array of text, which must be one row or one column.
func (f *File) Words() (words []string, err error) {
	if !f.IsText() || len(f.shape) > 0 && slices.Max(f.shape) < f.count {
		return nil, message.New(diagnostic.Unsupported, "the array is not one list of texts")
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

// Array returns the matrix. An array of one dimension is a column. If streamed is true, the caller will not keep the rows, so
// an array that is stored row by row need not fit in memory.
func (f *File) Array(limits limit.Limits, streamed bool) (a array.Array, err error) {
	if len(f.shape) < 1 || len(f.shape) > 2 {
		return a, message.New(diagnostic.Unsupported, "the array has %d dimensions, but needs rows and columns", len(f.shape))
	}
	a.Rows, a.Cols = f.shape[0], 1
	if len(f.shape) == 2 {
		a.Cols = f.shape[1]
	}
	if f.IsText() {
		return a, textError()
	}
	if a.Cols > sparse.MaxColumns {
		return a, message.New(diagnostic.TooLarge, "%d columns are more than the %d that a matrix can have", a.Cols, sparse.MaxColumns)
	}
	if streamed && !f.fortran {
		limits.Memory = math.MaxInt64
	}
	if err := cmp.Or(limits.CheckColumns(int64(a.Cols)), limits.CheckDeclared(float64(a.Rows), float64(f.count), 12)); err != nil {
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
