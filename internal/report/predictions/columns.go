package predictions

import (
	"cmp"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/models/glm"
)

// types returns the Types with their defaults.
func (o Options) types() []string {
	switch {
	case o.Times != nil && !slices.Contains(o.Types, "survival"):
		return append(slices.Clone(o.Types), "survival")
	case o.Types == nil:
		return []string{"value"}
	}
	return o.Types
}

var allTypes = []string{"value", "class", "probability", "link", "risk", "survival"}

// columnsFor returns the columns for one of the Types, or an error if the model has no such prediction.
func (t *Table) columnsFor(kind string, times []float64) ([]column, error) {
	m := t.model
	switch {
	case !slices.Contains(allTypes, kind):
		return nil, message.New(diagnostic.InvalidOption, "%s is %q: choose from %s", message.Option("Types"), kind, strings.Join(allTypes, ", "))
	case (kind == "value" || kind == "class") && m.Classes != nil:
		return []column{classColumn(m)}, nil
	case kind == "value" && m.Responses != nil:
		return outputColumns(m, "prediction_"), nil
	case kind == "value":
		return []column{valueColumn("prediction")}, nil
	case kind == "link" && m.Intercepts != nil:
		return outputColumns(m, "link_"), nil
	case kind == "link":
		return []column{linearPredictorColumn(m)}, nil
	case kind == "probability" && job.HasClassProbabilities(m):
		return probabilityColumns(m), nil
	case kind == "probability" && job.PredictsProportion(m), kind == "risk" && job.IsSurvival(m):
		return []column{valueColumn(kind)}, nil
	case kind == "survival" && m.Baseline != nil:
		if t.survival == nil {
			t.survival = &survival{model: m}
		}
		return t.survival.columns(times)
	}
	return nil, message.New(diagnostic.InvalidOption, "%s: a model with %s loss gives no %s", message.Option("Types"), m.Loss, kind)
}

// valueColumn writes the model's own prediction, which is a number, under the given name.
func valueColumn(name string) column {
	return column{name, func(b *batch, i int) string { return numberCell(b.Values[i]) }}
}

// classColumn writes the label of the predicted class.
func classColumn(m *glm.Model) column {
	labels := map[float64]string{}
	for k, class := range m.Classes {
		labels[class] = textCell(m.Label(k))
	}
	return column{"prediction", func(b *batch, i int) string { return cmp.Or(labels[b.Values[i]], missingCell) }}
}

// linearPredictorColumn writes a model's one linear predictor. For a survival model on data with strata, it is measured from
// the mean of the row's stratum.
func linearPredictorColumn(m *glm.Model) column {
	isSurvival := job.IsSurvival(m)
	return column{"link", func(b *batch, i int) string {
		if isSurvival && b.strata != nil {
			return numberCell(m.LinkInStratum(b.Links[0][i], b.strata[i]))
		}
		return numberCell(b.Links[0][i])
	}}
}

// outputColumns write the linear predictor of each class or response, under its label with the prefix.
func outputColumns(m *glm.Model, prefix string) (columns []column) {
	for k := range m.Intercepts {
		columns = append(columns, column{prefix + m.Label(k), func(b *batch, i int) string { return numberCell(b.Links[k][i]) }})
	}
	return columns
}

// probabilityColumns write the probability of each class.
func probabilityColumns(m *glm.Model) (columns []column) {
	for k := range m.Classes {
		columns = append(columns, column{"probability_" + m.Label(k), func(b *batch, i int) string { return numberCell(b.Probabilities[k][i]) }})
	}
	return columns
}
