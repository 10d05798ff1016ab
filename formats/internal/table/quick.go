package table

import (
	"slices"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// suitsQuickRows reports whether every cell should be a number, with nothing more to check.
func (t *Table) suitsQuickRows() bool {
	return t.constantCells == nil && t.notation.Marks == nil && t.truths == nil && t.kept == nil && slices.Max(t.sideColumn[rows.Sides:]) < 0 && t.notation.Decimal == '.' && !slices.ContainsFunc(t.roles, func(r role) bool { return !r.takesPlain() }) &&
		slices.Contains([]byte(",;|\t "), t.separator)
}

// quickRow adds the first row if it is plain numbers and nothing else, each of which it finds by parsing it.
// It returns the row's length, or 0 to leave it to split and addRow.
func (p *parser) quickRow(line []byte) (length int) {
	roles, count := p.t.roles, len(p.Index)
	index, value := slices.Grow(p.Index, len(roles))[:count+len(roles)], slices.Grow(p.Value, len(roles))[:count+len(roles)]
	var sides [rows.Sides]float64
	for k, role := range roles {
		v, n := text.Decimal(line[length:])
		if at := length + n; n > 0 && at < len(line) && line[at]|0x20 == 'e' {
			v, n = withExponent(line[length:], n)
		}
		end := p.t.separator
		if length += n; k == len(roles)-1 {
			end = '\n'
		}
		if n == 0 || length == len(line) || line[length] != end {
			return 0
		}
		length++
		if role.kind == side {
			sides[role.index] = v
		} else if index[count], value[count] = role.index, v; v != 0 {
			count++
		}
	}
	if sides[rows.Weight] < 0 || p.t.checkResponse(sides[rows.Response]) != nil {
		return 0
	}
	p.Index, p.Value = index[:count], value[:count]
	for which, column := range p.t.sideColumn[:rows.Sides] {
		if column >= 0 {
			p.Side[which] = append(p.Side[which], sides[which])
		}
	}
	p.EndRow()
	return length
}

// withExponent parses a number whose e comes after n bytes. It gives the length 0 for one that it cannot.
func withExponent(s []byte, n int) (v float64, length int) {
	for n++; n < len(s) && (s[n]-'0' <= 9 || s[n] == '-' || s[n] == '+'); {
		n++
	}
	v, err := text.Number(s[:n])
	if err != nil {
		return 0, 0
	}
	return v, n
}
