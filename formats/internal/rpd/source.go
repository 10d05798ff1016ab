package rpd

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// Source is a file as a rows.Source: to be joined to others, or given to a model.
type Source struct {
	rows.Description
	file   *File
	matrix *shard.Matrix
	model  *modelfile.Model
	kept   [rows.Sides]bool

	// A column goes to its place, or else is shifted. The response is one more column, if it is not kept.
	place []int32
	shift int
}

// NewSource takes all the rows that Verify gave. The model may be nil.
func NewSource(f *File, matrix *shard.Matrix, model *modelfile.Model) (*Source, error) {
	s := &Source{file: f, matrix: matrix, model: model, kept: f.Sides}
	s.Description = f.Describe()
	if model == nil {
		return s, nil
	}
	if f.Input.Missing != "" {
		s.Warnings = []*diagnostic.Diagnostic{message.New(diagnostic.UnlikeTrainingData, "it was converted with --missing %s, so its own rows and means stand, and not the model's", f.Input.Missing)}
	}
	if slices.ContainsFunc(model.Input.MissingMarks, func(mark string) bool {
		_, err := text.Number(mark)
		return err == nil && !slices.Contains(f.Input.MissingMarks, mark)
	}) {
		return nil, fmt.Errorf("the model takes some numbers for missing values, but this file does not: convert the data with --na %s", text.Quote(strings.Join(model.Input.MissingMarks, ",")))
	}
	s.Columns, s.kept[rows.Offset] = model.Columns, model.HasOffset
	switch own, theirs := f.Input, model.Input; {
	case model.HasOffset && !f.Sides[rows.Offset]:
		return nil, errors.New("the model needs an offset: convert the data with --offset")
	case theirs.Names != nil && own.Names == nil:
		return nil, errors.New("its columns have no names, but the model needs those that it was fitted to")
	case (theirs.Decimal != "" || theirs.Layout != nil && theirs.Layout.Auto) && slices.ContainsFunc(theirs.Coding, func(c modelfile.Column) bool { return c.Levels != nil || c.Features() > 1 }):
		return nil, errors.New("the model codes the cells of a raw table, which a .rpd file no longer has: give it the table")
	case theirs.Names != nil:
		return s, s.matchNames()
	case own.Format == "libsvm":
		s.shift = own.IndexBase - theirs.IndexBase
		if s.shift < 0 || f.Columns+s.shift > model.Columns {
			s.Warnings = append(s.Warnings, rows.Ignored("its first or its last"))
		}
	case model.Columns == f.Columns+1 && f.Labels == nil: // it had no response, and gave its last column as one
		s.kept[rows.Response] = false
	case model.Columns != f.Columns:
		return nil, fmt.Errorf("there are %d columns, but the model has %d, and no names to match them by", f.Columns, model.Columns)
	}
	return s, nil
}

// Describe returns what the text said of itself.
func (f *File) Describe() rows.Description {
	return rows.Description{Input: f.Input, Columns: f.Columns, Labels: f.Labels, Folds: f.Folds}
}

func (s *Source) matchNames() error {
	own, theirs := s.file.Input, s.model.Input
	names, optional := slices.Clone(own.Names), map[string]bool{}
	if s.file.Labels == nil || table.AreTruths(s.file.Labels) {
		names = append(names, own.Target)
	}
	exact, folded := map[string]int{}, map[string]int{}
	for j, name := range names {
		exact[name], folded[strings.ToLower(name)] = j+1, j+1
	}
	for _, c := range theirs.Coding {
		k := slices.IndexFunc(own.Coding, func(o modelfile.Column) bool { return c.Levels != nil && o.Levels != nil && o.Name == c.Name })
		for n := 0; k >= 0 && n < len(c.Levels); n++ {
			optional[c.Name+"="+c.Levels[n]] = true
		}
		if k >= 0 && slices.ContainsFunc(own.Coding[k].Levels, func(level string) bool { return !optional[c.Name+"="+level] }) {
			s.Warnings = append(s.Warnings, message.New(diagnostic.UnlikeTrainingData, "the model does not have some levels of column %s, so they count as none of its own", text.Quote(c.Name)))
		}
	}
	s.Warnings = append(s.Warnings, coding.Mismatches(own, theirs)...)
	s.place = slices.Repeat([]int32{-1}, s.file.Columns+1)
	for n, name := range theirs.Names {
		if name == "" { // which the model does not use
			continue
		}
		j := exact[name] - 1
		if j < 0 && !optional[name] && len(folded) == len(exact) {
			j = folded[strings.ToLower(name)] - 1
		}
		if j >= 0 && s.place[j] < 0 {
			s.place[j] = int32(n)
		} else if !optional[name] {
			return fmt.Errorf("there is no column %s, which the model needs: convert the data as the model's was read", text.Quote(name))
		}
	}
	s.kept[rows.Response] = s.place[s.file.Columns] < 0 && (own.Target == "" || theirs.Target == "" || strings.EqualFold(own.Target, theirs.Target))
	return nil
}

// Scan is described on rows.Source, as the rest are.
func (s *Source) Scan(use func(rows.Batch) error) error {
	var buffer []float64
	return array.ByRow(s.file.Rows, func(b *rows.Batch, i int) error {
		columns, values := s.matrix.Row(i, &buffer)
		for j, v := range values {
			if columns != nil {
				j = int(columns[j])
			}
			b.Add(int32(j), v)
			if v-v != 0 {
				return damagedf("row %d has the value %v", i+1, v)
			}
		}
		for which, kept := range s.kept {
			if kept {
				b.Side[which] = append(b.Side[which], s.file.Side(which)[i])
			} else if which == rows.Response {
				b.Add(int32(s.file.Columns), s.file.Side(which)[i])
			}
		}
		return nil
	})(use)
}

func (s *Source) Describe() (rows.Description, error) { return s.Description, nil }

func (s *Source) Tally() rows.Tally {
	if s.Format == "libsvm" {
		return rows.Tally{Layout: rows.LIBSVM, Lowest: s.IndexBase, Highest: s.IndexBase + s.Columns - 1}
	}
	return rows.Tally{Layout: fmt.Sprint(rows.Converted, s.Description)}
}

func (s *Source) Adopt(total rows.Tally) {
	if s.Format == "libsvm" {
		s.shift, s.IndexBase, s.Columns = s.IndexBase-total.Lowest, total.Lowest, total.Highest-total.Lowest+1
	}
}

func (s *Source) Code(b rows.Batch) rows.Batch {
	coded := rows.Batch{Side: b.Side}
	for i := range b.End {
		indices, values := b.Row(i)
		for n, index := range indices {
			j := int(index) + s.shift
			if s.place != nil {
				j = int(s.place[index])
			}
			if j >= 0 && j < s.Columns {
				coded.Add(int32(j), values[n])
			}
		}
		coded.EndRow()
	}
	for i := 0; s.model != nil && i < len(b.Side[rows.Response]); i++ {
		coded.Side[rows.Response][i] = s.class(b.Side[rows.Response][i])
	}
	return coded
}

// class returns a response in the model's terms, or +Inf.
func (s *Source) class(y float64) float64 {
	isText := func(labels []string) bool { return labels != nil && !table.AreTruths(labels) }
	if !isText(s.Labels) && !isText(s.model.Labels) {
		return y
	}
	label := strconv.FormatFloat(y, 'f', -1, 64)
	if y >= 0 && y < float64(len(s.Labels)) {
		label = s.Labels[int(y)]
	}
	if k := slices.Index(s.model.Labels, label); k >= 0 {
		return s.model.Classes[k]
	}
	if v, err := text.Number(label); err == nil && !isText(s.model.Labels) {
		return v
	}
	return math.Inf(1)
}
