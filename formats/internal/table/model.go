package table

import (
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/term"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// This file gives the columns the roles that a model needs.

// locator returns the table's column for a name in the model, or −1.
type locator func(name string) int

func noColumn(string) int { return -1 }

// followModel finds the model's columns, loads its terms, and ignores every column that the model has no use for.
func (t *Table) followModel() error {
	in, columns := t.Model.Input, t.modelColumns
	found, locate, err := t.findSources()
	if err != nil {
		return err
	}
	if columns == nil {
		columns = make([]modelfile.Column, t.Model.Columns)
	}
	for k, r := range t.roles {
		if r.kind == number {
			t.roles[k].kind = ignored
		}
	}
	for slot, c := range columns {
		if found[slot] >= 0 {
			t.addModelSource(source{column: found[slot], slot: slot, Reader: coding.ForModel(in, c, &t.notation)})
		}
	}
	if in.Coding != nil || len(t.sources) != len(columns) {
		t.terms = term.Load(columns, t.Missing == "mean")
	}
	for _, name := range t.Keep {
		k, err := t.find(name)
		if err != nil {
			return err
		}
		t.kept = append(t.kept, k)
	}
	return t.findModelMetadata(in, locate)
}

// findSources returns the table's column for each of the model's columns, or −1 for a column that the model does not use.
// It matches them by name or, if the model has no names, by their order. It also returns a way to find the model's row metadata.
func (t *Table) findSources() (found []int, locate locator, err error) {
	features := t.features()
	switch {
	case t.modelColumns == nil:
		found, err = t.findInOrder(features)
		return found, t.named, err
	case t.matchesByPosition():
		return t.findByPosition(features)
	case !t.headed && arePositions(t.modelColumns) && len(features) == len(t.modelColumns):
		return features, noColumn, nil
	}
	found, err = t.findByName()
	return found, t.named, err
}

// findInOrder finds the columns of a model with no names, among the columns that have no other role so far. One column too many is the response.
func (t *Table) findInOrder(features []int) ([]int, error) {
	needed, format := t.Model.Columns, t.Model.Input.Format
	if len(features) == needed+1 && !t.has(rows.Response) {
		t.setMetadata(rows.Response, features[needed])
		features = features[:needed]
	}
	switch {
	case len(features) != needed && format != "csv" && format != "tsv":
		return nil, message.New(diagnostic.Mismatch, "there are %d columns of features, but the model has %d, and no names to match them by", len(features), needed)
	case len(features) < needed:
		return nil, message.New(diagnostic.Mismatch, "there are %d columns of features, but the model has %d", len(features), needed)
	}
	return features, nil
}

// addModelSource gives a source's column the role that its reader calls for, and appends the source.
func (t *Table) addModelSource(s source) {
	k := s.column
	t.roles[k] = role{index: int32(len(t.sources)), doubtsPlain: s.ExpectsPercent()}
	if s.Known != nil {
		t.roles[k].kind = category
		t.addModelDictionary(k, s.Name, s.Known)
	} else if s.DateOrder != "" {
		t.roles[k].kind = date
		t.hasDates = true
		t.followDates(&s)
	}
	t.sources = append(t.sources, s)
}

// addModelDictionary gives a column the levels that the model has under a name.
func (t *Table) addModelDictionary(column int, name string, known *coding.Spellings) {
	t.addDictionary(column, known)
	t.dictionaryOf(column).exact = slices.Contains(t.remembered.ExactLevels, name)
}

// matchesByPosition reports whether the columns must be matched by their positions. That is so if the model's table had no
// header, unless this table has a header that uses the same positions for names. The names 0, 1, 2, … from pandas are not the same.
func (t *Table) matchesByPosition() bool {
	if t.remembered.UnnamedColumns == 0 || len(t.modelColumns) == 0 {
		return false
	}
	lacksName := func(c modelfile.Column) bool { return t.named(c.Name) < 0 }
	return !t.headed || t.named("0") >= 0 || slices.ContainsFunc(t.modelColumns, lacksName)
}

// findByPosition is findSources for a model whose table had no header. It is given the columns that have no other role so far.
func (t *Table) findByPosition(features []int) (found []int, locate locator, err error) {
	if t.headed {
		t.warnf(diagnostic.UnlikeTrainingData, "the first row is read as names, but the model's table had none, so the columns are matched by their positions")
	}
	if len(features) == len(t.modelColumns) {
		return features, noColumn, nil
	}
	trained, written := t.remembered.UnnamedColumns, t.writtenColumns()
	hadRowNames := t.remembered.RowNames == "yes"
	hasRowNames := t.headed && t.roles[0].kind == ignored && isNameless(t.names[0])
	shift := 0 // from a position in the model's table to the position here
	switch {
	case hasRowNames && !hadRowNames:
		shift = 1
	case hadRowNames && !hasRowNames && written < trained && !t.startsWithRowNames(t.body):
		shift = -1
	}
	locate = func(name string) int {
		position, err := strconv.Atoi(name)
		if err != nil || position > trained {
			return t.named(name) // of a constant column
		}
		if k := position - 1 + shift; k < written {
			return max(k, -1)
		}
		return -1
	}
	for _, c := range t.modelColumns {
		k := locate(c.Name)
		if k < 0 || t.roles[k].kind != number {
			return nil, nil, message.New(diagnostic.UnknownColumn, "there is no column %s, which the model needs: its table had %d columns and no header, and this one has %d", message.Column(c.Name), trained, written)
		}
		found = append(found, k)
	}
	lacksOnlyTheResponse := written-shift == trained-1 && t.Model.Input.Target == strconv.Itoa(trained)
	if shift < 0 || written-shift != trained && !lacksOnlyTheResponse {
		t.warnf(diagnostic.UnlikeTrainingData, "there are %d columns, but the model's table had %d and no header, so check that its first feature is column %d here", written, trained, found[0]+1)
	}
	return found, locate, nil
}

// findByName returns the table's column for each of the model's columns, or −1 for a column that the model does not use.
func (t *Table) findByName() (found []int, err error) {
	const mostListed = 12
	columnOf := map[string]int{} // −1 for a name that two columns have
	for k, name := range t.names {
		if _, twice := columnOf[name]; twice && t.roles[k].kind == number {
			k = -1
		}
		columnOf[name] = k
	}
	var lacking []string
	for _, c := range t.modelColumns {
		k, exact := columnOf[c.Name]
		if !exact {
			k = t.named(c.Name)
		}
		switch {
		case c.Name == "":
			found = append(found, -1)
		case exact && k < 0:
			return nil, message.At(message.New(diagnostic.Ambiguous, "two columns are named %s", text.Quote(c.Name)), message.Column(c.Name))
		case k < 0 || t.roles[k].kind != number:
			lacking = append(lacking, c.Name)
		default:
			found = append(found, k)
			t.roles[k].kind = category // for now, so that no other name takes the column
		}
		if len(lacking) > mostListed {
			break
		}
	}
	if lacking != nil {
		d := message.New(diagnostic.UnknownColumn, "there is no column %s, which the model needs; the columns are %s", text.List(lacking), text.List(t.names))
		return nil, message.At(d, message.Column(lacking[0]))
	}
	return found, nil
}

// modelMetadataNames returns the model's name for the column at each position of the row metadata, or "".
func (t *Table) modelMetadataNames(in modelfile.Input) []string {
	names := make([]string, len(t.metadataColumn))
	for position, name := range namesIn(&in) {
		if name != nil {
			names[position] = *name
		}
	}
	copy(names[rows.OtherResponses:], in.OtherTargets)
	copy(names[t.offsets.First:][:t.offsets.Count], in.Offsets)
	return names
}

// findModelMetadata finds the columns of row metadata that the model names and the options do not. Only the offsets must be there.
func (t *Table) findModelMetadata(in modelfile.Input, locate locator) error {
	names := t.modelMetadataNames(in)
	for position, name := range names {
		isGiven := t.has(position) || position == rows.Response && t.Response != nil
		if k := locate(name); k >= 0 && !isGiven && t.roles[k].kind == ignored {
			t.setMetadata(position, k)
		}
		if k := t.metadataColumn[position]; k >= 0 && name != "" {
			t.metadataReaders[position] = coding.ForModel(in, modelfile.Column{Name: name}, &t.notation)
			t.roles[k].doubtsPlain = t.metadataReaders[position].ExpectsPercent()
		}
		isNeeded := t.offsets.Contains(position) || position == rows.Offset && t.Model.HasOffset && t.offsets.Count == 0
		if isNeeded && !t.has(position) {
			d := message.New(diagnostic.UnknownColumn, "there is no column %s, which the model needs as its offset (%v names another)", text.Quote(name), message.Option("Offset"))
			return message.At(d, message.Column(name))
		}
	}
	if t.has(rows.Stratum) {
		t.addModelDictionary(t.metadataColumn[rows.Stratum], in.Strata, coding.NewSpellings(in.StratumNames))
	}
	t.addEventDictionary()
	if labels := t.Model.Labels; t.has(rows.Response) && labels != nil && !AreBooleans(labels) {
		t.anyClasses = true
		t.addModelDictionary(t.metadataColumn[rows.Response], in.Target, coding.NewSpellings(labels))
	}
	return nil
}
