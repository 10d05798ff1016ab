package predictions

import (
	"cmp"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/models/glm"
)

// kinds returns the Types with their defaults.
func (o Options) kinds() (kinds []loss.Prediction) {
	for _, name := range o.Types {
		kinds = append(kinds, loss.Prediction(name))
	}
	if o.Times != nil && !slices.Contains(kinds, loss.PredictSurvival) {
		kinds = append(kinds, loss.PredictSurvival)
	}
	if kinds == nil {
		return []loss.Prediction{loss.PredictValue}
	}
	return kinds
}

// checkKind returns an error unless a model gives a kind of prediction.
func checkKind(m *glm.Model, kind loss.Prediction) error {
	if !slices.Contains(loss.AllPredictions, kind) {
		var names []string
		for _, known := range loss.AllPredictions {
			names = append(names, string(known))
		}
		return message.New(diagnostic.InvalidOption, "%s is %q: choose from %s", message.Option("Types"), kind, strings.Join(names, ", "))
	}
	lacksBaseline := kind == loss.PredictSurvival && m.Baseline == nil
	if lacksBaseline || !slices.Contains(job.FamilyOf(m).Predictions(), kind) {
		return message.New(diagnostic.InvalidOption, "%s: a model with %s loss gives no %s", message.Option("Types"), m.Loss, kind)
	}
	return nil
}

// columnsFor returns the columns for a kind of prediction that has passed checkKind, other than survival.
func columnsFor(m *glm.Model, kind loss.Prediction) []column {
	response := job.FamilyOf(m).Response
	switch {
	case kind == loss.PredictLinear && response.Many():
		return outputColumns(m, "link_")
	case kind == loss.PredictLinear:
		return []column{linearPredictorColumn(m)}
	case kind == loss.PredictProbability && response.IsClasses():
		return probabilityColumns(m)
	case response.IsClasses(): // whose value is its class
		return []column{classColumn(m)}
	case response.Many():
		return outputColumns(m, "prediction_")
	case kind == loss.PredictValue:
		return []column{valueColumn("prediction")}
	}
	return []column{valueColumn(string(kind))} // a risk or a proportion's probability is the model's value under another name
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
	isSurvival := job.FamilyOf(m).IsSurvival()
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
