package table

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// metadataColumns says where a table has its row metadata: the response, the weights, the offsets and so
// on. Package rows gives each of those a position, by which the slices here are indexed.
type metadataColumns struct {
	metadataColumn  []int // the table's column, or −1 if it has none
	metadataReaders []coding.Reader
	// offsets has the positions of the offsets if there are several, and is otherwise empty.
	offsets rows.Range
	// anyClasses takes the response's values for classes, whatever they look like.
	anyClasses bool
	// booleanLabels has the names of the classes of a response of FALSE and TRUE, as the table spells them. It is otherwise nil.
	booleanLabels []string
}

// has reports whether the table has a column for a position of the row metadata.
func (t *Table) has(position int) bool { return t.metadataColumn[position] >= 0 }

// isOffset reports whether a position of the row metadata holds the offset, or one of several offsets.
func (t *Table) isOffset(position int) bool {
	return position == rows.Offset || t.offsets.Contains(position)
}

// hasOtherResponses reports whether there are several responses.
func (t *Table) hasOtherResponses() bool {
	return len(t.MetadataNames)-t.offsets.Count > rows.OtherResponses
}

// metadataName is what some row metadata is called in a sentence, and as the Role of a formats.Column.
type metadataName struct{ phrase, role string }

var metadataNames = [...]metadataName{
	rows.Response:       {"the response", "target"},
	rows.Weight:         {"the weights", "weight"},
	rows.Offset:         {"the offset", "offset"},
	rows.Fold:           {"the folds", "fold"},
	rows.Trials:         {"the trials", "trials"},
	rows.Event:          {"the events", "event"},
	rows.Entry:          {"the entry times", "entry"},
	rows.Stratum:        {"the strata", "strata"},
	rows.FoldGroup:      {"the folds' groups", "fold_groups"},
	rows.FoldTime:       {"the folds' times", "fold_time"},
	rows.OtherResponses: {"another response", "target"},
}

func (t *Table) nameOfMetadata(position int) metadataName {
	if t.offsets.Contains(position) {
		return metadataName{fmt.Sprint("offset ", position-t.offsets.First+1), "offset"}
	}
	return metadataNames[min(position, rows.OtherResponses)]
}

// findMetadata finds the columns of row metadata that the options name.
func (t *Table) findMetadata() error {
	if err := t.placeOffsets(); err != nil {
		return err
	}
	t.metadataColumn, t.metadataReaders = make([]int, len(t.MetadataNames)), make([]coding.Reader, len(t.MetadataNames))
	for position, name := range t.MetadataNames {
		t.metadataColumn[position] = -1
		if name == "" {
			continue
		}
		k, err := t.find(name)
		if err != nil {
			return err
		}
		if r := t.roles[k]; r.kind == metadata || r.kind == ignored {
			earlier := "left out"
			if r.kind == metadata {
				earlier = t.nameOfMetadata(int(r.index)).phrase
			}
			return text.AboutColumn(diagnostic.InvalidOption, t.names[k], "cannot be both %s and %s", earlier, t.nameOfMetadata(position).phrase)
		}
		t.setMetadata(position, k)
	}
	return nil
}

// placeOffsets makes room after the responses for several offsets, if the option or the model has several.
// The option lists them with commas, unless it is the name of a column as it stands.
func (t *Table) placeOffsets() error {
	option := t.MetadataNames[rows.Offset]
	names := []string{option}
	if t.named(option) < 0 {
		names = strings.Split(option, ",")
	}
	for _, name := range names {
		if option != "" && strings.TrimSpace(name) == "" {
			return message.New(diagnostic.InvalidOption, "%v lists a column with no name: %s", message.Option("Offset"), text.Quote(option))
		}
	}
	if t.Model != nil {
		needed := cmp.Or(len(t.Model.Input.Offsets), btoi(t.Model.Input.Offset != "")) // 0 if the model does not name its offsets
		if option == "" {
			names = make([]string, needed)
		} else if needed > 0 && len(names) != needed {
			return message.New(diagnostic.Mismatch, "%v names %s, but the model needs %s", message.Option("Offset"), text.Count(len(names), "column"), text.Count(needed, "offset"))
		}
	}
	if len(names) > 1 {
		t.offsets = rows.Range{First: len(t.MetadataNames), Count: len(names)}
		t.MetadataNames[rows.Offset] = ""
		t.MetadataNames = append(t.MetadataNames, names...)
	}
	return nil
}

// setMetadata makes a column the row metadata at a position.
func (t *Table) setMetadata(position, column int) {
	t.roles[column] = role{kind: metadata, index: int32(position)}
	t.metadataColumn[position] = column
}

// namesIn returns the fields in which an input has the names of the columns of row metadata, by their positions. A position
// that an input does not record has nil. The input's OtherTargets and Offsets are lists, and are not among the fields.
func namesIn(in *modelfile.Input) [rows.OtherResponses]*string {
	return [rows.OtherResponses]*string{
		rows.Response: &in.Target, rows.Weight: &in.Weights, rows.Offset: &in.Offset,
		rows.Trials: &in.Trials, rows.Event: &in.Event, rows.Entry: &in.Entry, rows.Stratum: &in.Strata,
	}
}

// describeMetadata records the names of the columns of row metadata.
func (t *Table) describeMetadata(d *rows.Description) {
	fields := namesIn(&d.Input)
	fields[rows.Fold], fields[rows.FoldGroup], fields[rows.FoldTime] = &d.Folds, &d.FoldGroups, &d.FoldTime
	for position, column := range t.metadataColumn {
		switch {
		case column < 0:
			continue
		case t.offsets.Contains(position):
			d.Offsets = append(d.Offsets, t.names[column])
		case position >= rows.OtherResponses:
			d.OtherTargets = append(d.OtherTargets, t.names[column])
		default:
			*fields[position] = t.names[column]
		}
	}
	d.OffsetPositions = t.offsets
}

// checkResponse gives a response that is a number to the caller's CheckResponse, if there is one.
func (t *Table) checkResponse(y float64) error {
	k := t.metadataColumn[rows.Response]
	if t.CheckResponse == nil || k < 0 || t.roles[k].dictionary > 0 || math.IsNaN(y) {
		return nil
	}
	if err := t.CheckResponse(y); err != nil {
		return t.invalidIn(k, message.Wrap("%w", err))
	}
	return nil
}

// checkMetadata returns an error for values in the latest row that cannot go together. A model can predict whatever they are.
func (p *parser) checkMetadata() error {
	t := p.t
	if t.Model != nil {
		return nil
	}
	// A comparison with a value that is missing, and so is NaN, is false.
	y, event, entry, trials := p.latest(rows.Response), p.latest(rows.Event), p.latest(rows.Entry), p.latest(rows.Trials)
	response := t.metadataColumn[rows.Response]
	switch {
	case y < 0 && t.has(rows.Event) && !t.has(rows.Entry):
		return t.cellError(response, fmt.Errorf("is %v, but a time must not be negative unless the rows have entry times", y))
	case event != 0 && event != 1 && !math.IsNaN(event):
		return t.cellError(t.metadataColumn[rows.Event], t.eventFault(fmt.Sprint(event)))
	case entry >= y:
		return t.cellError(t.metadataColumn[rows.Entry], fmt.Errorf("is %v, but a start must be before its stop, which is %v", entry, y))
	case y > trials:
		return t.withColumn(response, message.New(diagnostic.InvalidValue, "there are more successes than trials: %v in %v", y, trials))
	}
	return t.checkResponse(y)
}

// latest returns the latest row's number at a position of the row metadata, or NaN if the table has no column of numbers for it.
func (p *parser) latest(position int) float64 {
	if k := p.t.metadataColumn[position]; k < 0 || p.t.roles[k].dictionary > 0 {
		return math.NaN()
	}
	return (*p.MetadataAt(position))[len(p.End)-1]
}
