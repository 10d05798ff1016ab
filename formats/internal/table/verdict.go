package table

import (
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
)

// verdict counts the cells of a row by whether the model can read them. Missing cells do not count.
type verdict struct {
	readable int
	// unreadable counts the cells that should be numbers or dates and are not, and the cells that the row lacks.
	unreadable int
	// unknownLevels counts the cells of categories that are not among the model's levels.
	unknownLevels int
}

// isData reports whether the model can read the row.
func (v verdict) isData() bool { return v.unreadable == 0 && v.readable > 0 }

// mayBeData is like isData, but allows for a row of data with a bad cell.
func (v verdict) mayBeData() bool { return v.readable > 0 && v.readable >= v.unreadable }

// judgeRow tries to read a row as the model's columns. It finds them by the names in a header
// or, if that is nil, by their positions.
func (t *Table) judgeRow(header, cells []string) (v verdict) {
	const mostColumns = 200
	place := t.placesOf(header)
	for n, c := range t.modelColumns[:min(len(t.modelColumns), mostColumns)] {
		k, present := place[strings.ToLower(c.Name)]
		switch {
		case header == nil && len(cells) == len(t.modelColumns):
			k = n
		case header == nil && !present:
			k, _ = strconv.Atoi(c.Name)
			k--
		case !present:
			k = -1
		case len(cells) == len(header)+1 && k >= 0: // after a row's name
			k++
		}
		if k >= len(cells) {
			v.unreadable++
		} else if k >= 0 {
			v.add(c, cells[k], &t.notation)
		}
	}
	return v
}

// add counts a cell of one of the model's columns.
func (v *verdict) add(c modelfile.Column, content string, notation *cell.Notation) {
	reader, isCategory := coding.Reader{Column: c}, len(c.Levels) > 0
	switch {
	case reader.IsMissing(content, notation):
		return
	case isCategory && hasLevel(c, notation.Level(content)), !isCategory && isQuantityOf(c, content):
		v.readable++
	case isCategory:
		v.unknownLevels++
	default:
		v.unreadable++
	}
}

func hasLevel(c modelfile.Column, level string) bool {
	return slices.Contains(c.Levels, level) || slices.Contains(c.Baseline, level) || slices.Contains(c.Rare, level)
}

// isQuantityOf reports whether a cell suits a column of numbers or dates, with any decimal mark or order of day and month.
func isQuantityOf(c modelfile.Column, content string) bool {
	if c.DateOrder != "" {
		return cell.IsDate(content)
	}
	_, isBoolean := cell.Boolean(content)
	digits := cell.Split(strings.TrimSuffix(cell.Decode(content), c.Unit)).Digits
	return isBoolean || cell.Fits(digits, '.') || cell.Fits(digits, ',')
}
