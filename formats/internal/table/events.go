package table

import (
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// This file reads the event column of survival data. Without Options.EventValue the column holds
// 0 and 1. With it, the column has a dictionary, in which each word is coded as 0 or 1.

// addEventDictionary prepares the event column for Options.EventValue, if there is one.
func (t *Table) addEventDictionary() {
	if column := t.metadataColumn[rows.Event]; column >= 0 && t.EventValue != "" {
		t.addDictionary(column, nil)
		t.dictionaryOf(column).codeOf = func(word string) float64 {
			return float64(btoi(t.isEventValue(word) || t.resemblesEventValue(word)))
		}
	}
}

// numericValue returns the value of a level that is a number, TRUE or FALSE.
func numericValue(level string) (v float64, ok bool) {
	if v, ok = cell.Boolean(level); ok {
		return v, true
	}
	v, err := text.Number(level)
	return v, err == nil
}

// isEventValue reports whether the text of a cell is the EventValue, which marks an event in survival data. Numbers match
// by their value.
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
	return cell.IsPlaceholder(content) && content != t.EventValue && (amongNumbers || !isDash)
}

// eventFault is the error for an event that is neither 0 nor 1. It lists the values in the
// sample's rows, and completes a sentence that starts with the column.
func (t *Table) eventFault(content string) error {
	column := t.metadataColumn[rows.Event]
	values := []string{t.notationOf(column).Level(content)}
	for _, r := range t.body {
		if column < len(r.cells) && !t.notation.IsMissing(r.cells[column]) {
			values = append(values, t.notationOf(column).Level(r.cells[column]))
		}
	}
	slices.SortFunc(values, cell.CompareLevels)
	return message.New(diagnostic.InvalidValue, "is %s, but must be 1 for an event, or 0 for a time that is censored: say with %v which of its values marks an event (it has %s)",
		text.Quote(cell.Decode(content)), message.Option("EventValue"), text.List(slices.Compact(values)))
}

// checkEventValue follows a scan. It returns an error if no row has the event value, or if some rows spell that value in
// another way. When the table is read for a model, which can predict in both cases, it returns a warning instead.
func (t *Table) checkEventValue() (warnings []*diagnostic.Diagnostic, err error) {
	column := t.metadataColumn[rows.Event]
	events := t.dictionaryOf(column)
	if events == nil || len(events.words) == 0 {
		return nil, nil
	}
	name, value := t.names[column], text.Quote(t.EventValue)
	words := slices.SortedFunc(slices.Values(events.allLevels()), cell.CompareLevels)
	occurs := slices.ContainsFunc(words, t.isEventValue)
	respelt := slices.DeleteFunc(slices.Clone(words), func(word string) bool { return !t.resemblesEventValue(word) })
	switch {
	case t.Model != nil && len(respelt) > 0:
		warnings = append(warnings, text.AboutColumn(diagnostic.SimilarLevels, name, "has %s, taken for the event value %s", text.List(respelt), value))
	case t.Model != nil && !occurs:
		warnings = append(warnings, text.AboutColumn(diagnostic.UnlikeTrainingData, name, "never has the event value %s, so every time counts as censored: it has %s", value, text.List(words)))
	case !occurs:
		err = text.AboutColumn(diagnostic.InvalidOption, name, "never has the event value %s: it has %s", value, text.List(words))
	case len(respelt) > 0:
		err = text.AboutColumn(diagnostic.Ambiguous, name, "has both the event value %s and %s, which differ only in letter case or the like: spell them alike", value, text.List(respelt))
	}
	return warnings, err
}
