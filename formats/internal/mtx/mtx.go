// Package mtx reads the real matrices of the MatrixMarket exchange format (Boisvert, Pozo and
// Remington 1996).
package mtx

import (
	"bytes"
	"errors"
	"fmt"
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

// HasBanner reports whether some text starts as a file does. Some writers lose one of the two % signs to printf.
func HasBanner(start []byte) bool {
	const banner = "%matrixmarket"
	start = bytes.TrimSpace(start)
	if bytes.HasPrefix(start, []byte("%%")) {
		start = start[1:]
	}
	return len(start) >= len(banner) && bytes.EqualFold(start[:len(banner)], []byte(banner))
}

type reader struct {
	limits                        limit.Limits
	scratch                       *pages.Scratch
	hasBanner, hasSize            bool
	coordinate, pattern, isVector bool
	mirror                        float64 // what an entry is multiplied by across the diagonal, or 0
	rows, cols, declared, seen    int

	entries []array.Entry
	values  []float64 // of the dense layout, by columns
}

// Read reads a whole file, whose entries may come in any order. With a scratch, they need not fit in memory.
func Read(r io.Reader, limits limit.Limits, scratch *pages.Scratch) (array.Array, error) {
	if scratch != nil {
		limits.Memory = math.MaxInt64
	}
	m, blocks := &reader{limits: limits, scratch: scratch}, text.NewBlocks(r, 1, limits.Line)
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
	switch {
	case !m.hasSize:
		return array.Array{}, errors.New("the file ends before the line that gives its size")
	case m.seen < m.declared:
		return array.Array{}, fmt.Errorf("the header declares %d entries, but the file ends after %d, so it may be cut short", m.declared, m.seen)
	case !m.coordinate:
		return array.Array{Rows: m.rows, Cols: m.cols, Scan: array.ByRow(m.rows, m.addDenseRow)}, nil
	}
	a, twice := array.FromEntries(m.rows, m.cols, m.entries)
	if twice != nil {
		place := fmt.Sprintf("the entry in row %d and column %d is given twice", twice.Row+1, twice.Column+1)
		if m.mirror != 0 || m.pattern {
			return a, errors.New(place + ", but a pattern lists each once, and a symmetric matrix lists one triangle")
		}
		a.Warnings = []*diagnostic.Diagnostic{message.New(diagnostic.Guessed, "%s, and such entries are added up", place)}
	}
	return a, nil
}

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
		if err = errors.Join(err, m.count()); err != nil {
			return err
		}
		m.values = add(m, m.values, v)
	}
	return nil
}

func (m *reader) readBanner(words []string) error {
	m.hasBanner = true
	if len(words) != 5 || !HasBanner([]byte(words[0])) {
		return errors.New(`a MatrixMarket file starts with a line like "%%MatrixMarket matrix coordinate real general"`)
	}
	for k, known := range [][]string{
		{"matrix", "vector"}, {"coordinate", "array"}, {"real", "double", "integer", "unsigned-integer", "pattern"}, {"general", "symmetric", "skew-symmetric", "hermitian"},
	} {
		if !slices.Contains(known, words[k+1]) {
			return fmt.Errorf("the banner has %s, where one of %s can be read", text.Quote(words[k+1]), strings.Join(known, ", "))
		}
	}
	m.isVector, m.coordinate, m.pattern = words[1] == "vector", words[2] == "coordinate", words[3] == "pattern"
	m.mirror = map[string]float64{"symmetric": 1, "hermitian": 1, "skew-symmetric": -1}[words[4]]
	if m.pattern && !m.coordinate {
		return errors.New("a pattern must have the coordinate layout")
	}
	return nil
}

// withColumn gives a vector's line the 1 that a matrix's would have.
func (m *reader) withColumn(fields [][]byte) [][]byte {
	if m.isVector {
		return slices.Insert(fields, 1, []byte{'1'})
	}
	return fields
}

func (m *reader) readSize(fields [][]byte) error {
	sizes, fields := []*int{&m.rows, &m.cols}, m.withColumn(fields)
	m.hasSize = true
	if m.coordinate {
		sizes = append(sizes, &m.declared)
	}
	if len(fields) != len(sizes) {
		return fmt.Errorf("the line of sizes has %d numbers, but needs %d", len(fields), len(sizes))
	}
	for k, size := range sizes {
		var err error
		if *size, err = strconv.Atoi(string(fields[k])); err != nil || *size < 0 {
			return fmt.Errorf("the size %s is not a whole number within range", text.Quote(string(fields[k])))
		}
	}
	entries, each := float64(m.rows)*float64(m.cols), 20.0
	switch {
	case m.cols > sparse.MaxColumns:
		return fmt.Errorf("%d columns are more than the %d that a matrix can have", m.cols, sparse.MaxColumns)
	case m.mirror != 0 && m.rows != m.cols:
		return fmt.Errorf("the matrix is %d × %d, so it cannot be symmetric", m.rows, m.cols)
	case m.coordinate:
		entries, each = float64(m.declared)*(1+math.Abs(m.mirror)), 40
	case m.mirror != 0:
		m.declared = m.rows * (m.rows + int(m.mirror)) / 2
	default:
		m.declared = m.rows * m.cols
	}
	return m.limits.CheckDeclared(float64(m.rows), entries, each)
}

func add[T float64 | array.Entry](m *reader, list []T, v T) []T {
	list = pages.In[T](m.scratch).Extend(list, len(list)+1, m.declared*int(1+math.Abs(m.mirror)))
	list[len(list)-1] = v
	return list
}

func (m *reader) count() error {
	m.seen++
	if m.seen > m.declared {
		return fmt.Errorf("there are more entries than the %d that the header declares", m.declared)
	}
	return nil
}

func (m *reader) readEntry(fields [][]byte) (err error) {
	want, v := 3, 1.0
	fields = m.withColumn(fields)
	if m.pattern {
		want = 2
	}
	if len(fields) != want {
		return fmt.Errorf("an entry has %d numbers, but needs %d", len(fields), want)
	}
	i, errRow := strconv.Atoi(string(fields[0]))
	j, errColumn := strconv.Atoi(string(fields[1]))
	if errRow != nil || errColumn != nil || i < 1 || i > m.rows || j < 1 || j > m.cols {
		return fmt.Errorf("row %s and column %s are not a place in a %d × %d matrix, counting from 1", text.Quote(string(fields[0])), text.Quote(string(fields[1])), m.rows, m.cols)
	}
	if !m.pattern {
		if v, err = number(fields[2]); err != nil {
			return err
		}
	}
	if m.mirror < 0 && i == j && v != 0 {
		return errors.New("a skew-symmetric matrix has only zeros on its diagonal")
	}
	m.entries = add(m, m.entries, array.Entry{Row: i - 1, Column: int32(j - 1), Value: v})
	if m.mirror != 0 && i != j {
		m.entries = add(m, m.entries, array.Entry{Row: j - 1, Column: int32(i - 1), Value: m.mirror * v})
	}
	return m.count()
}

// number also takes NaN, which R writes as 1e308, and Fortran's exponents.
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
	return 0, fmt.Errorf("the value %w", err)
}

func (m *reader) addDenseRow(b *rows.Batch, i int) error {
	for j := range m.cols {
		below, left, sign := max(i, j), min(i, j), 1.0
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
