package survey

import (
	"cmp"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/internal/input/cell"
)

// Summary describes a column to people. formats.Column has the same fields, and documents them.
type Summary struct {
	Type         string
	Missing      int
	Distinct     int
	MoreDistinct bool
	Min, Max     *float64
	First, Last  string
	Levels       []Level
}

// Level is a value, and its number of rows.
type Level struct {
	Name string
	Rows int
}

// Summarise describes the column as it is under a decision.
func (p *Profile) Summarise(d Decision) Summary {
	const listed = 20
	s := Summary{Type: "text", Missing: p.counts[missing], Distinct: len(p.seen) - p.distinct[missing], MoreDistinct: p.overflow}
	switch {
	case p.IsEmpty():
		s.Type = "empty"
	case d.Role == Date || d.Role == Ignored && p.isMostly(date):
		own := p.dates.under(d)
		s.Type, s.Missing, s.Distinct = "date", p.Cells-p.counts[date], p.distinct[date]
		s.First, s.Last = p.dates.written(own.least), p.dates.written(own.most)
	case p.counts[number] > 0 && (d.Role == Number || p.isMostly(number)):
		s.Type, s.Missing, s.Distinct = "integer", p.Cells-p.counts[number], p.distinct[number]
		s.Min, s.Max = &p.least, &p.most
		if p.otherMark != "" {
			s.Type, s.Min, s.Max = "decimal", nil, nil
		} else if p.hasFractions {
			s.Type = "decimal"
		} else if p.booleans == s.Distinct {
			s.Type = "boolean"
		}
	}
	if d.Role != Category && s.Type != "text" {
		return s
	}
	for content, e := range p.seen {
		s.Levels = append(s.Levels, Level{cell.Decode(content), e.count})
	}
	slices.SortFunc(s.Levels, func(a, b Level) int { return cmp.Or(b.Rows-a.Rows, strings.Compare(a.Name, b.Name)) })
	s.Levels = slices.Clone(s.Levels[:min(len(s.Levels), listed)])
	return s
}

// SimilarPair returns two of the column's words that may be two spellings of one word, or nil if there are none.
func (p *Profile) SimilarPair() []string {
	var words []string
	for content, e := range p.seen {
		if e.kind == word {
			words = append(words, cell.Decode(content))
		}
	}
	slices.Sort(words)
	return cell.SimilarPair(slices.Compact(words))
}

// Currencies returns the currencies that the column's amounts are in.
func (p *Profile) Currencies() []string { return p.currencies }
