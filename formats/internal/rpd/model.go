package rpd

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// followModel finds the model's features and row metadata in the file, and describes the result.
func (s *Source) followModel(wanted Wanted) error {
	if missing := s.file.Input.Missing; missing != "" {
		s.warn(message.New(diagnostic.UnlikeTrainingData, "it was converted with %s, so its own rows and means stand, and not the model's", message.Setting("Missing", missing)))
	}
	if err := s.checkMissingMarks(); err != nil {
		return err
	}
	offsets, offsetPositions, err := s.matchOffsets()
	if err != nil {
		return err
	}
	if err := s.matchFeatures(); err != nil {
		return err
	}
	s.metadata = slices.Concat(s.matchResponses(), s.matchOtherMetadata(wanted), offsets)
	warnings := s.Warnings
	s.Description = s.file.describe(s.metadata, offsetPositions)
	s.Columns, s.Warnings = s.model.Columns, warnings
	return nil
}

func (s *Source) warn(warning *diagnostic.Diagnostic) { s.Warnings = append(s.Warnings, warning) }

// checkMissingMarks returns an error if the model takes some number, such as −999, for a missing value, and
// the file has stored that number as it stands.
func (s *Source) checkMissingMarks() error {
	marks := s.model.Input.MissingMarks
	for _, mark := range marks {
		if _, err := text.Number(mark); err == nil && !slices.Contains(s.file.Input.MissingMarks, mark) {
			return message.New(diagnostic.Mismatch, "the model takes some numbers for missing values, but this file does not: convert the data with %s %s",
				message.Option("MissingMarks"), text.Quote(strings.Join(marks, ",")))
		}
	}
	return nil
}

// matchFeatures finds the model's features among the file's columns: by name if the model has names, by
// index for LIBSVM data, and otherwise by order.
func (s *Source) matchFeatures() error {
	f, model := s.file, s.model
	switch {
	case model.Input.Names != nil && f.Input.Names == nil:
		return message.New(diagnostic.Mismatch, "its columns have no names, but the model needs those that it was fitted to")
	case needsRawCells(model.Input):
		return message.New(diagnostic.Mismatch, "the model codes the cells of a raw table, which a .rpd file no longer has: give it the table")
	case model.Input.Names != nil:
		return s.matchNames()
	case f.Input.Format == "libsvm":
		s.shift = f.Input.IndexBase - model.Input.IndexBase
		if s.shift < 0 || f.Columns+s.shift > model.Columns {
			s.warn(rows.IgnoredColumnsWarning("its first or its last"))
		}
	case model.Columns == f.Columns+1 && f.Labels == nil: // the data had no response, so its last column was stored as one
		s.responseIsFeature = true
	case model.Columns != f.Columns:
		return message.New(diagnostic.Mismatch, "there are %d columns, but the model has %d, and no names to match them by", f.Columns, model.Columns)
	}
	return nil
}

// needsRawCells reports whether a model chose its own coding of a table, with levels or other features that only the cells can give.
func needsRawCells(in modelfile.Input) bool {
	choseItsCoding := in.Decimal != "" || in.Layout != nil && in.Layout.Auto
	isCoded := func(c modelfile.Column) bool { return c.Levels != nil || c.Features() > 1 }
	return choseItsCoding && slices.ContainsFunc(in.Coding, isCoded)
}

// matchNames finds each of the model's features by its name. A numeric response may serve as a feature, since
// data that had no response was stored with its last column as one.
func (s *Source) matchNames() error {
	f := s.file
	names := slices.Clone(f.Input.Names)
	if !areText(f.Labels) {
		names = append(names, f.column(rows.Response).Name)
	}
	exact, folded := map[string]int{}, map[string]int{}
	for j, name := range names {
		exact[name] = j
		folded[strings.ToLower(name)] = j
	}
	mayIgnoreCase := len(folded) == len(exact)
	isLevel := s.matchLevels()
	s.Warnings = append(s.Warnings, coding.Mismatches(f.Input, s.model.Input)...)
	s.featureOf = slices.Repeat([]int32{-1}, f.Columns+1)
	for feature, name := range s.model.Input.Names {
		if name == "" { // which the model does not use
			continue
		}
		j, found := exact[name]
		if !found && !isLevel[name] && mayIgnoreCase {
			j, found = folded[strings.ToLower(name)]
		}
		if found && s.featureOf[j] < 0 {
			s.featureOf[j] = int32(feature)
		} else if !isLevel[name] {
			return message.At(message.New(diagnostic.UnknownColumn, "there is no column %s, which the model needs: convert the data as the model's was read", text.Quote(name)), message.Column(name))
		}
	}
	s.responseIsFeature = s.featureOf[f.Columns] >= 0
	return nil
}

// matchLevels returns the names of the model's features that are levels of a column which the file also has as
// categorical. The file may lack such a feature, if none of its rows has the level. It warns of levels that the model lacks.
func (s *Source) matchLevels() (isLevel map[string]bool) {
	isLevel = map[string]bool{}
	stored := s.file.Input.Coding
	for _, c := range s.model.Input.Coding {
		k := slices.IndexFunc(stored, func(other modelfile.Column) bool { return other.Levels != nil && other.Name == c.Name })
		if c.Levels == nil || k < 0 {
			continue
		}
		for _, level := range c.Levels {
			isLevel[c.Name+"="+level] = true
		}
		if slices.ContainsFunc(stored[k].Levels, func(level string) bool { return !isLevel[c.Name+"="+level] }) {
			s.warn(message.At(message.New(diagnostic.UnseenLevel, "the model does not have some levels of column %s, so they count as none of its own", text.Quote(c.Name)), message.Column(c.Name)))
		}
	}
	return isLevel
}

// matchResponses returns the model's responses that the file has, at the positions that the model has them in. It
// returns nil if the file lacks the first response. The rows can then be predicted, but not scored.
func (s *Source) matchResponses() (found []storedColumn) {
	in := s.model.Input
	responses := slices.DeleteFunc(slices.Clone(s.file.stored), func(c storedColumn) bool {
		isFurther := c.Position >= rows.OtherResponses && !s.file.offsets.Contains(c.Position)
		return !isFurther && (c.Position != rows.Response || s.responseIsFeature)
	})
	first := indexOfName(responses, in.Target)
	if isMatchedByRole := s.featureOf == nil || in.Target == "" || s.file.column(rows.Response).Name == ""; first < 0 && isMatchedByRole && !s.responseIsFeature {
		first = 0
	}
	if first < 0 {
		return nil
	}
	found = append(found, responses[first].movedTo(rows.Response))
	for n, name := range in.OtherTargets {
		if k := indexOfName(responses, name); k >= 0 {
			found = append(found, responses[k].movedTo(rows.OtherResponses+n))
		}
	}
	return found
}

// matchOffsets returns the offsets that the model needs, and their positions if there are several. Several offsets
// are matched by name if the file has all the model's names, and otherwise by order.
func (s *Source) matchOffsets() (offsets []storedColumn, positions rows.Range, err error) {
	if !s.model.HasOffset {
		return nil, positions, nil
	}
	stored := slices.DeleteFunc(slices.Clone(s.file.stored), func(c storedColumn) bool {
		return c.Position != rows.Offset && !s.file.offsets.Contains(c.Position)
	})
	names := s.model.Input.Offsets
	switch needed := max(1, len(names)); {
	case len(stored) == 0 && needed == 1:
		return nil, positions, message.New(diagnostic.UnknownColumn, "the model needs an offset: convert the data with %s", message.Option("Offset"))
	case len(stored) != needed:
		return nil, positions, message.New(diagnostic.Mismatch, "the model needs %s, but this file has %d: convert the data with %s", text.Count(needed, "offset column"), len(stored), message.Option("Offset"))
	case needed == 1:
		return stored, positions, nil
	}
	positions = rows.Range{First: rows.OtherResponses + len(s.model.Input.OtherTargets), Count: len(names)}
	hasAllNames := !slices.ContainsFunc(names, func(name string) bool { return indexOfName(stored, name) < 0 })
	for n, name := range names {
		k := n
		if hasAllNames {
			k = indexOfName(stored, name)
		}
		offsets = append(offsets, stored[k].movedTo(positions.First+n))
	}
	return offsets, positions, nil
}

// matchOtherMetadata returns the file's weights, and each other column of row metadata, apart from the responses
// and the offsets, that the model was fitted with or that is wanted.
func (s *Source) matchOtherMetadata(wanted Wanted) (columns []storedColumn) {
	in := s.model.Input
	modelHas := map[int]bool{rows.Weight: true, rows.Trials: in.Trials != "", rows.Event: in.Event != "", rows.Entry: in.Entry != "", rows.Stratum: in.Strata != ""}
	for _, column := range s.file.stored {
		position := column.Position
		isResponseOrOffset := position == rows.Response || position == rows.Offset || position >= rows.OtherResponses
		if isResponseOrOffset || !modelHas[position] && !wanted(position) {
			continue
		}
		columns = append(columns, column)
		if position == rows.Stratum {
			s.matchStrata(column.Name)
		}
	}
	return columns
}

// matchStrata finds each of the file's strata among the model's strata by its name, and warns of the strata that the
// model lacks.
func (s *Source) matchStrata(column string) {
	known := coding.NewSpellings(s.model.Input.StratumNames)
	var unseen, given, taken []string
	for _, name := range s.file.Input.StratumNames {
		code, spelling := known.Find(name, &cell.Notation{})
		s.modelStrata = append(s.modelStrata, float64(code))
		if code == coding.Unseen {
			unseen = append(unseen, name)
		} else if spelling != name {
			given, taken = append(given, name), append(taken, spelling)
		}
	}
	if given != nil {
		s.warn(message.At(message.New(diagnostic.Guessed, "column %s has %s, taken for the model's %s", text.Quote(column), text.List(given), text.List(taken)), message.Column(column)))
	}
	if unseen != nil {
		s.warn(message.At(message.New(diagnostic.UnseenLevel, "the model does not have the strata %s of column %s, so their survival is not known", text.List(unseen), text.Quote(column)), message.Column(column)))
	}
}

// movedTo returns the column with another position.
func (c storedColumn) movedTo(position int) storedColumn {
	c.Position = position
	return c
}

// indexOfName returns the index of the column with the name, or else of the first that has it in another letter case, or −1.
func indexOfName(columns []storedColumn, name string) int {
	if k := slices.IndexFunc(columns, func(c storedColumn) bool { return c.Name == name }); k >= 0 {
		return k
	}
	return slices.IndexFunc(columns, func(c storedColumn) bool { return strings.EqualFold(c.Name, name) })
}

// areText reports whether a response with these labels was text, rather than numbers or Booleans.
func areText(labels []string) bool { return labels != nil && !table.AreBooleans(labels) }

// modelResponse returns the value that the model uses for a stored response, or +Inf if the model has no such class.
func (s *Source) modelResponse(y float64) float64 {
	if !areText(s.Labels) && !areText(s.model.Labels) {
		return y
	}
	label := strconv.FormatFloat(y, 'f', -1, 64)
	if y >= 0 && y < float64(len(s.Labels)) {
		label = s.Labels[int(y)]
	}
	if k := slices.Index(s.model.Labels, label); k >= 0 {
		return s.model.Classes[k]
	}
	if v, err := text.Number(label); err == nil && !areText(s.model.Labels) {
		return v
	}
	return math.Inf(1)
}
