package coding

import (
	"cmp"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/internal/input/cell"
)

// Style is what the cells of a column have shown of how its numbers or dates are written.
// The styles of a column's blocks, files and ranks add up.
type Style struct {
	// Percent says that some number has a percent sign, and Bare that some number other than 0 has none.
	Percent, Bare bool
	// Currency is the first currency that a cell had.
	Currency string
	// SettlesOrder says that some date fits only one order of day and month.
	SettlesOrder bool
	// Zones counts the cells with a time in each zone, or in none.
	Zones []ZoneCount
	// Examples has the first cell for each single doubt.
	Examples map[Doubts]string
}

// ZoneCount is the number of cells in a zone.
type ZoneCount struct {
	Zone  cell.Zone
	Cells int
}

// Note adds a cell, given how it was read and its text.
func (s *Style) Note(r *Reading, content string) {
	s.Percent = s.Percent || r.Percent
	s.Currency = cmp.Or(s.Currency, r.Currency)
	s.SettlesOrder = s.SettlesOrder || r.Moment.SettlesOrder
	if form := r.Moment.Form; form != 0 && form != cell.DayAlone {
		s.addZone(r.Moment.Zone, 1)
	}
	for doubt := range r.Doubts.Each() {
		s.addExample(doubt, content)
	}
}

// Add adds the style of some later cells.
func (s *Style) Add(later *Style) {
	s.Percent = s.Percent || later.Percent
	s.Bare = s.Bare || later.Bare
	s.SettlesOrder = s.SettlesOrder || later.SettlesOrder
	s.Currency = cmp.Or(s.Currency, later.Currency)
	for _, count := range later.Zones {
		s.addZone(count.Zone, count.Cells)
	}
	for doubt, content := range later.Examples {
		s.addExample(doubt, content)
	}
}

func (s *Style) addZone(zone cell.Zone, cells int) {
	for k := range s.Zones {
		if s.Zones[k].Zone == zone {
			s.Zones[k].Cells += cells
			return
		}
	}
	s.Zones = append(s.Zones, ZoneCount{zone, cells})
}

func (s *Style) addExample(doubt Doubts, content string) {
	if s.Examples == nil {
		s.Examples = map[Doubts]string{}
	}
	if _, seen := s.Examples[doubt]; !seen {
		s.Examples[doubt] = content
	}
}

// ZoneNames returns the zones as a model file lists them, with the commonest first.
func (s *Style) ZoneNames() (names []string) {
	if s.Zones == nil {
		return []string{cell.Zone{}.String()}
	}
	commonestFirst := func(a, b ZoneCount) int {
		return cmp.Or(b.Cells-a.Cells, strings.Compare(a.Zone.String(), b.Zone.String()))
	}
	for _, count := range slices.SortedFunc(slices.Values(s.Zones), commonestFirst) {
		names = append(names, count.Zone.String())
	}
	return names
}

// Styles has the styles of some columns, by a number that identifies each column.
type Styles map[int]*Style

// Of returns the style of a column, which it creates if there is none yet.
func (s *Styles) Of(column int) *Style {
	style := (*s)[column]
	if style == nil {
		if *s == nil {
			*s = Styles{}
		}
		style = &Style{}
		(*s)[column] = style
	}
	return style
}

// Add adds the styles of some later rows.
func (s *Styles) Add(later Styles) {
	for column, style := range later {
		s.Of(column).Add(style)
	}
}
