package table

import (
	"math"
	"strconv"

	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
)

// FromArray reads an array of numbers as a table with no header. Its columns get only the roles that the options give.
func FromArray(a array.Array, options Options) (*Table, error) {
	t := newTable(fromArray, options)
	t.notation.Decimal, t.Auto = '.', false
	if err := t.Limits.CheckColumns(int64(a.Cols)); err != nil {
		return nil, err
	}
	t.names = positions(a.Cols)
	t.scanRows = func(use func(parsed) error) error { return t.scanArray(a, use) }
	err := t.assign()
	if err == nil && t.Model == nil {
		t.prepareColumns(nil, nil)
	}
	return t, err
}

func (t *Table) scanArray(a array.Array, use func(parsed) error) error {
	p, own := t.newParser(), &arrayRow{values: make([]float64, a.Cols)}
	row := cell.Row{Typed: own}
	return a.Scan(func(b rows.Batch) error {
		for i := range b.End {
			clear(own.values)
			indices, values := b.Row(i)
			for n, j := range indices {
				own.values[j] = values[n]
			}
			if err := p.addRow(&row); err != nil {
				return t.at(p.position, err)
			}
			p.position++
		}
		return use(p.take())
	})
}

// arrayRow is one row of an array, as a cell.TypedRow.
type arrayRow struct {
	values  []float64
	written []byte // the latest result of Text
}

func (a *arrayRow) Number(column int) (float64, bool) {
	v := a.values[column]
	return v, !math.IsNaN(v) && !math.IsInf(v, 0)
}

func (a *arrayRow) Moment(int) (cell.Moment, bool) { return cell.Moment{}, false }

func (a *arrayRow) Text(column int) []byte {
	a.written = strconv.AppendFloat(a.written[:0], a.values[column], 'g', -1, 64)
	return a.written
}
