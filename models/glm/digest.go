package glm

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"math/bits"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/output/journal"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/system/workers"
	"github.com/reprise-opt/reprise/solvers"
)

// describe returns all that the models of a run depend on, which are fitted with each of the αs.
// What it gives is stored in checkpoints, so an entry may be added only for an option that is set.
func (o PathOptions) describe(a *shard.Matrix, y []float64, m *Model, alphas []float64, foldOf []int) journal.Run {
	digest := func(lists ...[]float64) string { return fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, lists)))[:16] }
	groups := []float64{o.GroupL1Ratio}
	for _, group := range o.Groups {
		groups = append(groups, float64(group))
	}
	data, folds := o.digestRows(a, y, foldOf)
	run := journal.Run{
		"data":            fmt.Sprintf("%d %d %016x", m.Rows, m.Columns, data),
		"folds":           fmt.Sprintf("%016x", folds),
		"loss":            fmt.Sprint(m.Loss, " ", m.Quantile, " ", *cmp.Or(o.HuberDelta, new(0.0))),
		"class weights":   fmt.Sprint(o.BalanceClasses, o.ClassWeights),
		"lambdas":         fmt.Sprint(cmp.Or(o.Count, DefaultPathLength), o.MinRatio, " ", digest(o.Lambdas)),
		"L1 ratio":        fmt.Sprint(alphas),
		"intercept":       fmt.Sprint(!o.NoIntercept),
		"standardisation": fmt.Sprint(o.Standardize),
		"penalty factors": digest(o.Factors),
		"bounds":          fmt.Sprint(o.Positive, " ", digest(o.Lower, o.Upper)),
		"groups":          digest(groups),
		"tolerance":       fmt.Sprint(cmp.Or(o.Solver.Tolerance, solvers.DefaultTolerance)),
	}
	if m.TweediePower != 0 || m.Ties != "" || o.HuberAuto || o.GroupClasses {
		run["loss"] += fmt.Sprint(" ", m.TweediePower, m.Ties, o.HuberAuto, o.GroupClasses)
	}
	if o.Survival.StandardizeWithinStrata {
		run["standardisation"] += " within strata"
	}
	if o.ordered() {
		run["groups"] += fmt.Sprint(" ", o.SlopeFDR, o.Fusion)
	}
	return run
}

// digestRows adds up a hash of each row, so that neither the storage nor the ranks' shares matter.
// It guards against mistakes, not against forgery.
func (o Options) digestRows(a *shard.Matrix, y []float64, foldOf []int) (data, folds uint64) {
	mix := func(place uint64, v float64) uint64 {
		high, low := bits.Mul64(math.Float64bits(v)^0xa0761d6478bd642f, (place+1)*0x9e3779b97f4a7c15|1)
		high, low = bits.Mul64(high^low, 0xe7037ed1a0b428db)
		return high ^ low
	}
	var strata []float64
	for _, stratum := range o.Survival.Strata {
		strata = append(strata, float64(stratum))
	}
	sides := append([][]float64{y, o.Weights, o.Offset, o.Trials, o.Survival.Events, o.Survival.Entry, strata}, o.OtherResponses...)
	parts := make([][2]uint64, o.Solver.Backend.Threads())
	workers.NewPool(len(parts), func(k int) {
		var buffer []float64
		var own [2]uint64
		for i := k * a.Rows / len(parts); i < (k+1)*a.Rows/len(parts); i++ {
			var row uint64
			columns, values := a.Row(i, &buffer)
			for j, v := range values {
				if columns != nil {
					j = int(columns[j])
				}
				if v != 0 {
					row += mix(uint64(j), v)
				}
			}
			for n, side := range sides {
				if side != nil {
					row += mix(1<<32+uint64(n), side[i])
				}
			}
			own[0] += mix(row, 1)
			if foldOf != nil {
				own[1] += mix(row, float64(foldOf[i]))
			}
		}
		parts[k] = own
	}).Run()
	a.CountRead(a.Rows)
	for _, parts := range ranks.Gather(a.Ranks, parts) {
		for _, own := range parts {
			data, folds = data+own[0], folds+own[1]
		}
	}
	return data, folds
}
