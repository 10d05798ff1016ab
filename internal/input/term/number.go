package term

import (
	"math"

	"github.com/reprise-opt/reprise/formats/modelfile"
)

// number is a column's value as it stands.
type number struct {
	oneColumn
	fill []float64 // the feature for a missing value
	// isFlagged says that an indicator shows where the value is missing, so that each fold can take its own mean.
	isFlagged bool
}

func learnNumber(columns []modelfile.Column, k int, training *Training) error {
	if training.Summaries[k].IsCategory || columns[k].DateOrder != "" {
		return nil
	}
	return training.recordMeans(&columns[k], training.mean(k))
}

func loadNumber(columns []modelfile.Column, k int, fillsMissing bool) []Term {
	c := &columns[k]
	if len(c.Levels) > 0 || c.DateOrder != "" {
		return nil
	}
	return []Term{&number{oneColumn{c.Name, k}, fillOf(c, 1, fillsMissing), c.Indicator}}
}

func (n *number) Width() int             { return 1 }
func (n *number) FeatureNames() []string { return []string{n.name} }

func (n *number) Apply(row []float64, first int, out *Features) {
	if value := row[n.column]; math.IsNaN(value) {
		out.addAll(first, n.fill)
	} else {
		out.Add(first, value)
	}
}

func (n *number) Invert(_ int, value float64, row []float64) { row[n.column] = value }

func (n *number) IsLearnt(Rarity) bool { return n.isFlagged }
func (n *number) Changes(*Fold) bool   { return true }

func (n *number) Relearn(fold *Fold) Term {
	relearnt := *n
	relearnt.fill = []float64{fold.Mean(n.column)}
	return &relearnt
}
