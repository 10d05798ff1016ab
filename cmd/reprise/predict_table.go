package main

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/models/glm"
)

// predictionTable writes predictions as CSV.
type predictionTable struct {
	out    *csv.Writer
	header []string // until it is written
	cells  []func(p *glm.Prediction, i int) string
	// strata are those of the batch at hand, and are needed if the survival depends on them.
	strata      []int
	needsStrata bool
	// pastFollowUp is the earliest time that was asked for and is after the follow-up of some row's stratum, which ended
	// at followUp. Both are nil if there is no such time.
	pastFollowUp, followUp *float64
}

func newPredictionTable(m *glm.Model, types, kept []string, times []float64) (*predictionTable, error) {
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
	if types == nil && times == nil {
		types = predictionTypes[:1]
	}
	if times != nil && !slices.Contains(types, "survival") {
		types = append(types, "survival")
	}
	for _, kind := range types {
		switch {
		case !slices.Contains(predictionTypes, kind):
			return nil, usagef("--type is %q: choose from %s", kind, strings.Join(predictionTypes, ", "))
		case (kind == "value" || kind == "link") && m.Responses != nil:
			for k, name := range m.Responses {
				add(map[string]string{"value": "prediction_", "link": "link_"}[kind]+name, func(p *glm.Prediction, i int) string { return numberCell(p.Links[k][i]) })
			}
		case kind == "risk" && m.Loss == glm.Cox, kind == "probability" && m.Loss == glm.Binomial:
			add(kind, func(p *glm.Prediction, i int) string { return numberCell(p.Values[i]) })
		case kind == "survival" && m.Baseline != nil:
			if err := t.addSurvival(m, times); err != nil {
				return nil, err
			}
		case kind == "value" && m.Classes == nil:
			add("prediction", func(p *glm.Prediction, i int) string { return numberCell(p.Values[i]) })
		case (kind == "value" || kind == "class") && m.Classes != nil:
			add("prediction", func(p *glm.Prediction, i int) string { return cmp.Or(labels[p.Values[i]], missingCell) })
		case kind == "link" && m.Loss == glm.Cox:
			add("link", func(p *glm.Prediction, i int) string {
				if t.strata == nil {
					return numberCell(p.Links[0][i])
				}
				return numberCell(m.LinkInStratum(p.Links[0][i], t.strata[i]))
			})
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

func (t *predictionTable) addSurvival(m *glm.Model, times []float64) error {
	hasNegativeTimes := slices.ContainsFunc(m.Baseline, func(b glm.Baseline) bool { return len(b.Times) > 0 && b.Times[0] < 0 })
	if times == nil || slices.ContainsFunc(times, func(time float64) bool { return math.IsNaN(time) || time < 0 && !hasNegativeTimes }) {
		return usagef("--type survival needs --times, which must not be negative")
	}
	t.needsStrata = len(m.Baseline) > 1
	for _, time := range times {
		t.header, t.cells = append(t.header, "survival_"+numberCell(time)), append(t.cells, func(p *glm.Prediction, i int) string {
			stratum := m.Baseline[0].Stratum
			if t.strata != nil {
				stratum = t.strata[i]
			}
			t.noteFollowUp(m.BaselineOf(stratum), time)
			return numberCell(m.SurvivalAt(p.Links[0][i], stratum, time))
		})
	}
	return nil
}

func (t *predictionTable) noteFollowUp(b *glm.Baseline, time float64) {
	isPast := b != nil && b.FollowUp != nil && time-*b.FollowUp > 1e-12*math.Abs(*b.FollowUp)
	if isPast && (t.pastFollowUp == nil || time < *t.pastFollowUp) {
		t.pastFollowUp, t.followUp = new(time), b.FollowUp
	}
}

// warnings are about the rows that have been written.
func (t *predictionTable) warnings() []*diagnostic.Diagnostic {
	if t.pastFollowUp == nil {
		return nil
	}
	whose := "the training rows"
	if t.needsStrata {
		whose = "the training rows of some row's stratum"
	}
	return []*diagnostic.Diagnostic{message.New(diagnostic.BeyondFollowUp, "the time %v is beyond the follow-up of %s, which ends at %v, so the survival there is only that at the end", *t.pastFollowUp, whose, *t.followUp)}
}

// missingCell is not empty, since readers skip a blank line and the rows would shift.
const missingCell = "NA"

func numberCell(v float64) string {
	if math.IsNaN(v) {
		return missingCell
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

func (t *predictionTable) write(p *glm.Prediction, batch *formats.Dataset) error {
	kept := batch.Kept
	if t.strata = batch.Strata; t.needsStrata && t.strata == nil {
		return errors.New("the data has no column of strata, which the survival depends on (--strata names it)")
	}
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
