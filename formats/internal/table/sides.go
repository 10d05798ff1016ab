package table

import (
	"fmt"
	"math"

	"github.com/reprise-opt/reprise/formats/internal/rows"
)

func (t *Table) checkResponse(y float64) error {
	if k := t.sideColumn[rows.Response]; t.CheckResponse == nil || k < 0 || t.roles[k].lexicon > 0 || math.IsNaN(y) {
		return nil
	}
	return t.CheckResponse(y)
}

// checkSides reports values of the last row that cannot go together. A comparison with a missing one is false.
func (p *parser) checkSides() error {
	last := func(which int) float64 {
		if k := p.t.sideColumn[which]; k < 0 || p.t.roles[k].lexicon > 0 {
			return math.NaN()
		}
		return (*p.SideAt(which))[len(p.End)-1]
	}
	about := func(which int) string { return p.t.describe(p.t.sideColumn[which]) }
	if p.t.Model != nil { // which can predict whatever they are
		return nil
	}
	switch y, event, entry := last(rows.Response), last(rows.Event), last(rows.Entry); {
	case y < 0 && p.t.sideColumn[rows.Event] >= 0 && p.t.sideColumn[rows.Entry] < 0:
		return fmt.Errorf("%s is %v, but a time must not be negative unless the rows have entry times", about(rows.Response), y)
	case math.Abs(event*(1-event)) > 0:
		return fmt.Errorf("%s %w", about(rows.Event), p.t.eventFault(fmt.Sprint(event)))
	case entry >= y:
		return fmt.Errorf("%s is %v, but a start must be before its stop, which is %v", about(rows.Entry), entry, y)
	case y > last(rows.Trials):
		return fmt.Errorf("there are more successes than trials: %v in %v", y, last(rows.Trials))
	}
	return p.t.checkResponse(last(rows.Response))
}
