package main

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/system/atomicfile"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
)

var predictionTypes = []string{"value", "class", "probability", "link"}

type predictFlags struct {
	data   dataFlags
	types  []string
	output string
	json   bool
}

func predictCommand(c *console) *cobra.Command {
	var f predictFlags
	command := &cobra.Command{
		Use:   "predict MODEL DATA",
		Short: "Apply a saved model to data, and score it if the response is there",
		Long: `Write a line of CSV for each row of DATA, which is streamed and may be - for standard
input. A table's columns are matched to the model's by name, and others are ignored.

If the data has the response, the scores follow: on standard error, or on standard
output once -o has taken the predictions.`,
		Example: `  reprise predict model.json test.csv > predictions.csv
  reprise predict model.json test.svm.xz --type class,probability -o predictions.csv
  reprise predict model.json new.xlsx --keep customer_id
  reprise predict model.json test.csv --json`,
		Args: func(command *cobra.Command, args []string) error {
			if len(args) != 2 || slices.Contains(args, "") {
				return fmt.Errorf("%s takes the names of a model and of a data file, but got %q", command.Name(), args)
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error { return f.run(c, command, args[0], args[1]) },
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&f.types, "type", nil, "what to write, joined by commas: `value|class|probability|link` (default: the class or the value)")
	flags.StringVarP(&f.output, "output", "o", "", "write the predictions to this `file`")
	flags.BoolVar(&f.json, "json", false, "print the scores as JSON, in place of the predictions")
	flags.StringSliceVar(&f.data.Keep, "keep", nil, "`columns` to copy in front of the predictions, such as an identifier")
	f.data.register(flags)
	redefine(flags, "missing", "", "what to do about missing cells: `error|drop|mean` (default: as the model was fitted)")
	flags.Lookup("missing").DefValue = ""
	return command
}

func (f *predictFlags) run(c *console, command *cobra.Command, modelPath, path string) error {
	reading, err := f.data.options(command.Flags())
	if err = cmp.Or(err, c.checkOutputs([]string{path, modelPath, reading.ResponseFile}, f.output)); err != nil {
		return err
	}
	model, err := store.Load(modelPath)
	if err != nil {
		return err
	}
	table, err := newPredictionTable(model.Model, f.types, f.data.Keep)
	if err != nil {
		return err
	}
	if model.Status != core.Optimal {
		c.status.printf("warning: %s: the model is not certified: its status is %s", modelPath, model.Status)
	}
	if f.output != "" || f.json {
		reading.Progress = c.readingProgress(path)
	}
	var outcome *store.Outcome
	var fault error // in the data, which is no fault of the output
	write := func(w io.Writer) error {
		table.out = csv.NewWriter(w)
		outcome, fault = readInput(command.Context(), c, path, func(r io.Reader) (*store.Outcome, error) {
			return model.ApplyKeeping(command.Context(), r, inputName(path), reading, table.write)
		})
		return fault
	}
	switch {
	case f.output != "":
		err = atomicfile.Write(f.output, write)
	case f.json:
		err = write(io.Discard)
	default:
		err = write(c.out)
	}
	if err = cmp.Or(fault, err); err != nil {
		return err
	}
	c.warn(inputName(path), outcome.Warnings)
	return f.report(c, model.Loss, outcome)
}

// scoresJSON is what --json prints. Scripts depend on its names.
type scoresJSON struct {
	Rows       int                     `json:"rows"`
	ScoredRows int                     `json:"scored_rows"`
	Scores     map[glm.Measure]float64 `json:"scores"`
}

func (f *predictFlags) report(c *console, loss glm.Loss, outcome *store.Outcome) error {
	if f.json {
		return writeJSON(c.out, scoresJSON{outcome.Rows, outcome.Scored, outcome.Scores})
	}
	var scores []string
	for _, measure := range loss.Measures() {
		if score, ok := outcome.Scores[measure]; ok && (loss != glm.Squared || measure != glm.Deviance) {
			scores = append(scores, fmt.Sprintf("%s %.6g", measureNames[measure], score))
		}
	}
	line := fmt.Sprintf("Scores on %s: %s", plural(outcome.Scored, "row"), strings.Join(scores, ", "))
	c.status.clear()
	switch {
	case scores == nil:
	case f.output != "":
		c.out.printf("%s\n", line)
	default:
		c.status.printf("%s", line)
	}
	return nil
}

// predictionTable writes predictions as CSV.
type predictionTable struct {
	out    *csv.Writer
	header []string // until it is written
	cells  []func(p *glm.Prediction, i int) string
}

func newPredictionTable(m *glm.Model, types, kept []string) (*predictionTable, error) {
	t, labels := &predictionTable{}, map[float64]string{}
	for _, name := range kept {
		t.header = append(t.header, spreadsheetText(name))
	}
	for k, class := range m.Classes {
		labels[class] = spreadsheetText(m.Label(k))
	}
	add := func(name string, cell func(p *glm.Prediction, i int) string) {
		t.header, t.cells = append(t.header, printable(name)), append(t.cells, cell)
	}
	if types == nil {
		types = predictionTypes[:1]
	}
	for _, kind := range types {
		switch {
		case !slices.Contains(predictionTypes, kind):
			return nil, usagef("--type is %q: choose from %s", kind, strings.Join(predictionTypes, ", "))
		case kind == "value" && m.Classes == nil:
			add("prediction", func(p *glm.Prediction, i int) string { return numberCell(p.Values[i]) })
		case (kind == "value" || kind == "class") && m.Classes != nil:
			add("prediction", func(p *glm.Prediction, i int) string { return cmp.Or(labels[p.Values[i]], missingCell) })
		case kind == "link" && m.Loss != glm.Multinomial:
			add("link", func(p *glm.Prediction, i int) string { return numberCell(p.Links[0][i]) })
		case kind == "link":
			for k := range m.Classes {
				add("link_"+m.Label(k), func(p *glm.Prediction, i int) string { return numberCell(p.Links[k][i]) })
			}
		case kind == "probability" && (m.Loss == glm.Logistic || m.Loss == glm.Multinomial):
			for k := range m.Classes {
				add("probability_"+m.Label(k), func(p *glm.Prediction, i int) string { return numberCell(p.Probabilities[k][i]) })
			}
		default:
			return nil, usagef("--type: a model with %s loss gives no %s", m.Loss, kind)
		}
	}
	return t, nil
}

// missingCell is not empty, since readers skip a blank line and the rows would shift.
const missingCell = "NA"

func numberCell(v float64) string {
	if math.IsNaN(v) {
		return missingCell
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

func (t *predictionTable) write(p *glm.Prediction, kept []string) error {
	if t.header != nil {
		_, t.header = t.out.Write(t.header), nil // the writer keeps its error
	}
	var row []string
	each := len(kept) / len(p.Values)
	for i := range p.Values {
		row = row[:0]
		for _, content := range kept[i*each:][:each] {
			row = append(row, spreadsheetText(content))
		}
		for _, cell := range t.cells {
			row = append(row, cell(p, i))
		}
		_ = t.out.Write(row)
	}
	t.out.Flush()
	if t.out.Error() != nil {
		return fmt.Errorf("cannot write the predictions: %w", t.out.Error())
	}
	return nil
}

// spreadsheetText keeps a user's text from being run as a formula, by the apostrophe that spreadsheets take for that.
func spreadsheetText(text string) string {
	if _, err := strconv.ParseFloat(text, 64); err != nil && text != "" && strings.ContainsAny(text[:1], "=+-@") {
		text = "'" + text
	}
	return printable(text)
}
