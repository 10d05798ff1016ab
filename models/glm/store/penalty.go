package store

import (
	"math"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/models/glm"
)

// recordPenalty returns nil for an elastic net that treats every column alike.
func recordPenalty(o glm.Options) *modelfile.Penalty {
	p := &modelfile.Penalty{
		SlopeFDR: o.SlopeFDR, Fusion: o.Fusion, GroupL1Ratio: o.GroupL1Ratio,
		WithinStrata: o.Standardize && o.Survival.StandardizeWithinStrata && o.Survival.Strata != nil,
	}
	lower, upper := o.Lower, o.Upper
	if len(lower) == 1 {
		p.Lower, lower = finiteAt(lower, 0), nil
	}
	if len(upper) == 1 {
		p.Upper, upper = finiteAt(upper, 0), nil
	}
	for j := range max(len(o.Factors), len(o.Groups), len(lower), len(upper)) {
		column := modelfile.ColumnPenalty{Index: j, Lower: finiteAt(lower, j), Upper: finiteAt(upper, j)}
		if j < len(o.Factors) && o.Factors[j] != 1 {
			column.Factor, column.LeftOut = finiteAt(o.Factors, j), math.IsInf(o.Factors[j], 1)
		}
		if j < len(o.Groups) && o.Groups[j] >= 0 {
			column.Group = new(o.Groups[j])
		}
		if column != (modelfile.ColumnPenalty{Index: j}) {
			p.Columns = append(p.Columns, column)
		}
	}
	hasParameter := p.SlopeFDR > 0 || p.Fusion > 0 || p.GroupL1Ratio > 0 || p.WithinStrata
	if !hasParameter && p.Lower == nil && p.Upper == nil && p.Columns == nil {
		return nil
	}
	return p
}

// finiteAt returns a copy of an entry, or nil if it is absent or infinite.
func finiteAt(values []float64, j int) *float64 {
	if j >= len(values) || math.IsInf(values[j], 0) {
		return nil
	}
	return new(values[j])
}
