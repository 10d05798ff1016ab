package table

import (
	"slices"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
)

// recordLayout follows a scan. It returns what a model keeps of how the table is written: what the
// user stated and what the cells proved. It returns nil for an array.
func (t *Table) recordLayout() *modelfile.Layout {
	if t.origin == fromArray {
		return nil
	}
	layout := t.Stated
	layout.Auto, layout.DropsTotals = t.Auto, t.Auto
	if t.Footer != nil {
		layout.Footer, layout.DropsTotals = *t.Footer, *t.Footer > 0
	}
	if t.knowsDecimal {
		layout.Decimal = string(t.notation.Decimal)
	}
	if !t.headed {
		layout.UnnamedColumns = t.writtenColumns()
	}
	if layout.HeaderRows == 2 || layout.Skip > 0 && !t.headed {
		layout.RowAboveData = asStored(t.rowAboveData)
	}
	for k, name := range t.names {
		if style := t.styleOf(k); style.Percent && style.Bare {
			layout.MixedPercent = append(layout.MixedPercent, name)
		} else if style.Percent {
			layout.Percent = append(layout.Percent, name)
		}
		if words := t.dictionaryOf(k); words != nil && words.exact {
			layout.ExactLevels = append(layout.ExactLevels, name)
		}
	}
	return &layout
}

// asStored returns a row's cells as a Layout holds them.
func asStored(cells []string) []string {
	stored := slices.Clone(cells[:width(cells)])
	for k, content := range stored {
		stored[k] = cell.Decode(content)
	}
	return stored
}
