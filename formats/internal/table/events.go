package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// This file reads the event column of survival data. Without Options.EventValue the column holds
// 0 and 1. With it, the column has a lexicon, in which each word is coded as 0 or 1.

// addEventLexicon prepares the event column for Options.EventValue, if there is one.
func (t *Table) addEventLexicon() {
	if column := t.sideColumn[rows.Event]; column >= 0 && t.EventValue != "" {
		t.addLexicon(column, nil)
		t.lexiconOf(column).codeOf = func(word string) float64 {
			return float64(btoi(t.isEventValue(word) || t.resemblesEventValue(word)))
		}
	}
}

// numericValue returns the value of a level that is a number, TRUE or FALSE.
func numericValue(level string) (v float64, ok bool) {
	if v, ok = cell.Truth(level); ok {
		return v, true
	}
	v, err := text.Number(level)
	return v, err == nil
}

// isEventValue reports whether a word marks an event. Numbers match by their value.
func (t *Table) isEventValue(word string) bool {
	wanted := t.notation.Level(t.EventValue)
	wantedNumber, wantsNumber := numericValue(wanted)
	if number, isNumber := numericValue(word); isNumber && wantsNumber {
		return number == wantedNumber
	}
	return word == wanted
}

// resemblesEventValue reports whether a word differs from the event value only in letter case or the like.
func (t *Table) resemblesEventValue(word string) bool {
	return !t.isEventValue(word) && cell.Folded(word) == cell.Folded(cell.Decode(t.EventValue))
}

// lacksEvent reports whether a cell of the event column is a mark that stands for a missing number,
// such as a full stop. Beside an event value of text, as "+" or "x" is, a dash means a censored time.
func (t *Table) lacksEvent(content string) bool {
	_, amongNumbers := numericValue(t.notation.Level(t.EventValue))
	isDash := strings.Trim(content, "-–—−") == ""
	return cell.IsVoid(content) && content != t.EventValue && (amongNumbers || !isDash)
}

// eventFault is the error for an event that is neither 0 nor 1. It lists the values in the
// sample's rows, and completes a sentence that starts with the column.
func (t *Table) eventFault(content string) error {
	column := t.sideColumn[rows.Event]
	values := []string{t.notationOf(column).Level(content)}
	for _, r := range t.body {
		if column < len(r.cells) && !t.notation.IsMissing(r.cells[column]) {
			values = append(values, t.notationOf(column).Level(r.cells[column]))
		}
	}
	slices.SortFunc(values, cell.CompareLevels)
	return fmt.Errorf("is %s, but must be 1 for an event, or 0 for a time that is censored: say with --event-value which of its values marks an event (it has %s)",
		text.Quote(cell.Decode(content)), text.List(slices.Compact(values)))
}

// checkEventValue follows a scan. It reports an event value that no row has, or that some rows spell in another way.
// A model can predict in both cases, so they are then warnings.
func (t *Table) checkEventValue() (warnings []*diagnostic.Diagnostic, err error) {
	column := t.sideColumn[rows.Event]
	l := t.lexiconOf(column)
	if l == nil || len(l.words) == 0 {
		return nil, nil
	}
	name, value := text.Quote(t.names[column]), text.Quote(t.EventValue)
	words := slices.SortedFunc(slices.Values(l.allLevels()), cell.CompareLevels)
	occurs := slices.ContainsFunc(words, t.isEventValue)
	respelt := slices.DeleteFunc(slices.Clone(words), func(word string) bool { return !t.resemblesEventValue(word) })
	switch {
	case t.Model != nil && len(respelt) > 0:
		warnings = append(warnings, message.New(diagnostic.Guessed, "column %s has %s, taken for the event value %s", name, text.List(respelt), value))
	case t.Model != nil && !occurs:
		warnings = append(warnings, message.New(diagnostic.Guessed, "column %s never has the event value %s, so every time counts as censored: it has %s", name, value, text.List(words)))
	case !occurs:
		err = fmt.Errorf("column %s never has the event value %s: it has %s", name, value, text.List(words))
	case len(respelt) > 0:
		err = fmt.Errorf("column %s has both the event value %s and %s, which differ only in letter case or the like: spell them alike", name, value, text.List(respelt))
	}
	return warnings, err
}
