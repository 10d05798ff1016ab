// Package mtx reads the real matrices of the MatrixMarket exchange format (Boisvert, Pozo and
// Remington 1996).
package mtx

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/sparse"
)

// HasBanner reports whether some text starts with the banner of a MatrixMarket file. One % sign is enough, since some writers
// lose the other to printf.
func HasBanner(start []byte) bool {
	const banner = "%matrixmarket"
	start = bytes.TrimSpace(start)
	if bytes.HasPrefix(start, []byte("%%")) {
		start = start[1:]
	}
	return len(start) >= len(banner) && bytes.EqualFold(start[:len(banner)], []byte(banner))
}

// reader is the state of reading a file, line by line.
type reader struct {
	limits  limit.Limits
	scratch *pages.Scratch

	hasBanner, hasSize            bool // whether those lines have been read
	coordinate, pattern, isVector bool // as the banner says
	// mirror is what an entry is multiplied by across the diagonal: 1 if the matrix is symmetric, −1 if it is skew-symmetric, and otherwise 0.
	mirror         float64
	rows, cols     int
	declared, seen int // the entries that the header declares, and those read so far

	entries []array.Entry // of the coordinate layout
	values  []float64     // of the array layout, column by column
}

// Read reads a whole file, whose entries may come in any order. If scratch is not nil, the entries are kept there, and need not
// fit in memory.
func Read(r io.Reader, limits limit.Limits, scratch *pages.Scratch) (array.Array, error) {
	if scratch != nil {
		limits.Memory = math.MaxInt64
	}
	m := &reader{limits: limits, scratch: scratch}
	blocks := text.NewBlocks(r, 1, limits.Line)
	var fields [][]byte
	for block, err := blocks.Next(nil); !errors.Is(err, io.EOF); block, err = blocks.Next(block.Text) {
		if err != nil {
			return array.Array{}, err
		}
		for line := range bytes.Lines(block.Text) {
			fields = slices.AppendSeq(fields[:0], bytes.FieldsSeq(line))
			if len(fields) > 0 {
				if err := m.readLine(fields); err != nil {
					return array.Array{}, text.AtLine(block.Line, err)
				}
			}
			block.Line++
		}
	}
	return m.finish()
}

// finish returns the matrix, once the whole file has been read.
func (m *reader) finish() (array.Array, error) {
	switch {
	case !m.hasSize:
		return array.Array{}, message.New(diagnostic.Malformed, "the file ends before the line that gives its size")
	case m.seen < m.declared:
		return array.Array{}, message.New(diagnostic.Malformed, "the header declares %d entries, but the file ends after %d, so it may be cut short", m.declared, m.seen)
	case !m.coordinate:
		return array.Array{Rows: m.rows, Cols: m.cols, Scan: array.ByRow(m.rows, m.addDenseRow)}, nil
	}
	a, repeated := array.FromEntries(m.rows, m.cols, m.entries)
	if repeated == nil {
		return a, nil
	}
	aboutRepeat := func(code diagnostic.Code, consequence string) *diagnostic.Diagnostic {
		d := message.New(code, "the entry in row %d and column %d is given twice, %s", repeated.Row+1, repeated.Column+1, consequence)
		return message.At(d, message.Row(repeated.Row), message.Index(repeated.Column))
	}
	if m.mirror != 0 || m.pattern {
		return a, aboutRepeat(diagnostic.Malformed, "but a pattern lists each once, and a symmetric matrix lists one triangle")
	}
	a.Warnings = []*diagnostic.Diagnostic{aboutRepeat(diagnostic.Guessed, "and such entries are added up")}
	return a, nil
}

// readLine reads a line that is not blank: the banner, a comment, the sizes, or entries.
func (m *reader) readLine(fields [][]byte) error {
	switch {
	case !m.hasBanner:
		return m.readBanner(strings.Fields(strings.ToLower(string(bytes.Join(fields, []byte{' '})))))
	case fields[0][0] == '%':
		return nil
	case !m.hasSize:
		return m.readSize(fields)
	case m.coordinate:
		return m.readEntry(fields)
	}
	for _, field := range fields {
		v, err := number(field)
		if err := cmp.Or(err, m.count()); err != nil {
			return err
		}
		m.values = add(m, m.values, v)
	}
	return nil
}

// readBanner reads the first line, whose words have been put in lower case.
func (m *reader) readBanner(words []string) error {
	m.hasBanner = true
	if len(words) != 5 || !HasBanner([]byte(words[0])) {
		return message.New(diagnostic.Malformed, "a MatrixMarket file starts with a line like %q", "%%MatrixMarket matrix coordinate real general")
	}
	for k, known := range [][]string{
		{"matrix", "vector"}, {"coordinate", "array"}, {"real", "double", "integer", "unsigned-integer", "pattern"}, {"general", "symmetric", "skew-symmetric", "hermitian"},
	} {
		if !slices.Contains(known, words[k+1]) {
			return message.New(diagnostic.Unsupported, "the banner has %s, where one of %s can be read", text.Quote(words[k+1]), strings.Join(known, ", "))
		}
	}
	m.isVector = words[1] == "vector"
	m.coordinate = words[2] == "coordinate"
	m.pattern = words[3] == "pattern"
	m.mirror = map[string]float64{"symmetric": 1, "hermitian": 1, "skew-symmetric": -1}[words[4]]
	if m.pattern && !m.coordinate {
		return message.New(diagnostic.Malformed, "a pattern must have the coordinate layout")
	}
	return nil
}

// withColumn makes a line of a vector look like a line of a matrix with one column, by inserting a 1 as its second field.
func (m *reader) withColumn(fields [][]byte) [][]byte {
	if m.isVector {
		return slices.Insert(fields, 1, []byte{'1'})
	}
	return fields
}

// readSize reads the numbers of rows, columns and entries, and checks them against the limits.
func (m *reader) readSize(fields [][]byte) error {
	fields = m.withColumn(fields)
	sizes := []*int{&m.rows, &m.cols}
	m.hasSize = true
	if m.coordinate {
		sizes = append(sizes, &m.declared)
	}
	if len(fields) != len(sizes) {
		return message.New(diagnostic.Malformed, "the line of sizes has %d numbers, but needs %d", len(fields), len(sizes))
	}
	for k, size := range sizes {
		var err error
		*size, err = strconv.Atoi(string(fields[k]))
		if err != nil || *size < 0 {
			return message.New(diagnostic.Malformed, "the size %s is not a whole number within range", text.Quote(string(fields[k])))
		}
	}
	entries, bytesEach := float64(m.rows)*float64(m.cols), 20.0
	switch {
	case m.cols > sparse.MaxColumns:
		return message.New(diagnostic.TooLarge, "%d columns are more than the %d that a matrix can have", m.cols, sparse.MaxColumns)
	case m.mirror != 0 && m.rows != m.cols:
		return message.New(diagnostic.Malformed, "the matrix is %d × %d, so it cannot be symmetric", m.rows, m.cols)
	case m.coordinate:
		entries, bytesEach = float64(m.declared)*(1+math.Abs(m.mirror)), 40
	case m.mirror != 0:
		m.declared = m.rows * (m.rows + int(m.mirror)) / 2
	default:
		m.declared = m.rows * m.cols
	}
	return m.limits.CheckDeclared(float64(m.rows), entries, bytesEach)
}

// add appends v to one of the reader's lists, which grows in the scratch if there is one, and never beyond the declared size.
func add[T float64 | array.Entry](m *reader, list []T, v T) []T {
	list = pages.In[T](m.scratch).Extend(list, len(list)+1, m.declared*int(1+math.Abs(m.mirror)))
	list[len(list)-1] = v
	return list
}

// count counts an entry, and returns an error if the header did not declare that many.
func (m *reader) count() error {
	m.seen++
	if m.seen > m.declared {
		return message.New(diagnostic.Malformed, "there are more entries than the %d that the header declares", m.declared)
	}
	return nil
}

// readEntry reads a line of the coordinate layout: a row, a column and, unless the matrix is a pattern, a value.
func (m *reader) readEntry(fields [][]byte) (err error) {
	want, v := 3, 1.0
	fields = m.withColumn(fields)
	if m.pattern {
		want = 2
	}
	if len(fields) != want {
		return message.New(diagnostic.Malformed, "an entry has %d numbers, but needs %d", len(fields), want)
	}
	i, errRow := strconv.Atoi(string(fields[0]))
	j, errColumn := strconv.Atoi(string(fields[1]))
	isRow := errRow == nil && 1 <= i && i <= m.rows
	isColumn := errColumn == nil && 1 <= j && j <= m.cols
	if !isRow || !isColumn {
		return message.New(diagnostic.Malformed, "row %s and column %s are not a place in a %d × %d matrix, counting from 1", text.Quote(string(fields[0])), text.Quote(string(fields[1])), m.rows, m.cols)
	}
	if !m.pattern {
		if v, err = number(fields[2]); err != nil {
			return err
		}
	}
	if m.mirror < 0 && i == j && v != 0 {
		return message.New(diagnostic.InvalidValue, "a skew-symmetric matrix has only zeros on its diagonal")
	}
	m.entries = add(m, m.entries, array.Entry{Row: i - 1, Column: int32(j - 1), Value: v})
	if m.mirror != 0 && i != j {
		m.entries = add(m, m.entries, array.Entry{Row: j - 1, Column: int32(i - 1), Value: m.mirror * v})
	}
	return m.count()
}

// number parses a value. Besides the usual forms, it takes NaN, NA, the 1e308 that R writes for those, and Fortran's exponents,
// as in 1.5D+3.
func number(field []byte) (float64, error) {
	v, err := text.Number(field)
	if err == nil && v != 1e308 {
		return v, nil
	}
	if v == 1e308 || bytes.EqualFold(bytes.TrimLeft(field, "+-"), []byte("nan")) || string(field) == "NA" {
		return math.NaN(), nil
	}
	if v, again := text.Number(bytes.Replace(bytes.ToLower(field), []byte{'d'}, []byte{'e'}, 1)); again == nil {
		return v, nil
	}
	return 0, message.New(diagnostic.InvalidValue, "the value %w", err)
}

// addDenseRow appends row i of a matrix in the array layout. That layout lists a general matrix column by column. Of a
// symmetric matrix it lists only the lower triangle, and of a skew-symmetric matrix it also leaves out the diagonal.
func (m *reader) addDenseRow(b *rows.Batch, i int) error {
	for j := range m.cols {
		below, left := max(i, j), min(i, j) // the row and the column of the entry, or of its mirror image, in the lower triangle
		sign := 1.0
		if i < j {
			sign = m.mirror
		}
		switch {
		case m.mirror == 0:
			b.Add(int32(j), m.values[j*m.rows+i])
		case m.mirror > 0:
			b.Add(int32(j), m.values[left*m.rows-left*(left+1)/2+below])
		case i != j:
			b.Add(int32(j), sign*m.values[left*(m.rows-1)-left*(left+1)/2+below-1])
		}
	}
	return nil
}
