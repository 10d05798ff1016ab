// Package predictions writes a model's predictions as a CSV table, a batch of rows at a time.
package predictions

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/output/escape"
	"github.com/reprise-opt/reprise/models/glm"
)

// Options choose the columns of a table.
type Options struct {
	// Keep names the columns of the data that are copied in front of the predictions. The data must be read with the same
	// formats.Options.Keep.
	Keep []string
	// Types lists the kinds of prediction to write: value, class, probability, link, risk or survival. The default is
	// value, or survival if there are Times.
	Types []string
	// Times are the times at which to give a survival model's chance of survival.
	Times []float64
}

// Table writes the predictions of one model.
type Table struct {
	kept    []string
	columns []column
	// survival is nil unless the table has chances of survival.
	survival    *survival
	wroteHeader bool
}

// column is a column of predictions. Its cell function writes the prediction for row i of a batch.
type column struct {
	name string
	cell func(b *batch, i int) string
}

// batch is the predictions for some rows, with the rows' strata if the data has those.
type batch struct {
	*glm.Prediction
	strata []int
}

// NewTable returns an error if the model cannot give the predictions that the options ask for.
func NewTable(model *glm.Model, options Options) (*Table, error) {
	t := &Table{kept: options.Keep}
	for _, kind := range options.kinds() {
		if err := checkKind(model, kind); err != nil {
			return nil, err
		}
		if kind != loss.PredictSurvival {
			t.columns = append(t.columns, columnsFor(model, kind)...)
			continue
		}
		t.survival = &survival{model: model}
		columns, err := t.survival.columns(options.Times)
		if err != nil {
			return nil, err
		}
		t.columns = append(t.columns, columns...)
	}
	return t, nil
}

// To returns a function that writes each batch of predictions to w, with the header before the first batch. The function suits
// store.Model.ApplyToBatches.
func (t *Table) To(w io.Writer) func(*glm.Prediction, *formats.Dataset) error {
	out := csv.NewWriter(w)
	return func(p *glm.Prediction, rows *formats.Dataset) error { return t.write(out, p, rows) }
}

func (t *Table) write(out *csv.Writer, p *glm.Prediction, rows *formats.Dataset) error {
	if t.survival != nil && t.survival.needsStrata() && rows.Strata == nil {
		return message.New(diagnostic.UnknownColumn, "the data has no column of strata, which the survival depends on (%s names it)", message.Option("Strata"))
	}
	if !t.wroteHeader {
		_ = out.Write(t.header()) // the writer keeps its first error for the check at the end
		t.wroteHeader = true
	}
	b := &batch{Prediction: p, strata: rows.Strata}
	keptPerRow := len(rows.Kept) / len(p.Values)
	var cells []string
	for i := range p.Values {
		cells = cells[:0]
		for _, content := range rows.Kept[i*keptPerRow:][:keptPerRow] {
			cells = append(cells, textCell(content))
		}
		for _, c := range t.columns {
			cells = append(cells, c.cell(b, i))
		}
		_ = out.Write(cells)
	}
	out.Flush()
	if err := out.Error(); err != nil {
		return fmt.Errorf("cannot write the predictions: %w", err)
	}
	return nil
}

func (t *Table) header() (names []string) {
	for _, name := range t.kept {
		names = append(names, textCell(name))
	}
	for _, c := range t.columns {
		names = append(names, escape.Text(c.name))
	}
	return names
}

// Warnings returns the warnings about the rows that have been written so far.
func (t *Table) Warnings() []*diagnostic.Diagnostic {
	if t.survival == nil {
		return nil
	}
	return t.survival.warnings()
}

// missingCell stands for no prediction. An empty cell would not do: readers skip a blank line, and the rows would shift.
const missingCell = "NA"

// numberCell writes a number with the fewest digits that read back as the same number.
func numberCell(v float64) string {
	if math.IsNaN(v) {
		return missingCell
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// textCell escapes text from the user's data. If a spreadsheet would run the text as a formula, it puts an apostrophe in front,
// which spreadsheets take to mean plain text.
func textCell(text string) string {
	if startsAsFormula := text != "" && strings.ContainsAny(text[:1], "=+-@"); startsAsFormula && !isNumber(text) {
		text = "'" + text
	}
	return escape.Text(text)
}

func isNumber(text string) bool {
	_, err := strconv.ParseFloat(text, 64)
	return err == nil
}
