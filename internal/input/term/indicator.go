package term

import (
	"math"

	"github.com/reprise-opt/reprise/formats/modelfile"
)

// missingName stands for a missing cell in the name of a feature.
const missingName = "(missing)"

// indicator is 1 where a number or a date is missing, and 0 elsewhere.
type indicator struct{ oneColumn }

func learnIndicator(columns []modelfile.Column, k int, training *Training) error {
	c, summary := &columns[k], &training.Summaries[k]
	c.Indicator = training.FlagsMissing && !summary.IsCategory && summary.MissingWeight > 0
	if !c.Indicator {
		return nil
	}
	return training.recordMeans(c, 0) // a column's means are over the rows in which it is not missing
}

func loadIndicator(columns []modelfile.Column, k int, _ bool) []Term {
	if !columns[k].Indicator {
		return nil
	}
	return []Term{&indicator{oneColumn{columns[k].Name, k}}}
}

func (i *indicator) Width() int             { return 1 }
func (i *indicator) FeatureNames() []string { return []string{i.name + "=" + missingName} }

func (i *indicator) Apply(row []float64, first int, out *Features) {
	if math.IsNaN(row[i.column]) {
		out.Add(first, 1)
	}
}

// Invert overwrites the mean that the column's earlier term took for its value.
func (i *indicator) Invert(_ int, _ float64, row []float64) { row[i.column] = math.NaN() }
