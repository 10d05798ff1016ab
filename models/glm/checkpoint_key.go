package glm

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/output/journal"
	"github.com/reprise-opt/reprise/internal/spec"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/system/workers"
	"github.com/reprise-opt/reprise/solvers"
)

// openCheckpoint starts a run on the options' checkpoint, if there is one. The job is as the caller gave it, and the model is
// the blank model of that job. The run has a path for each of the αs, and for each fold unless foldOf is nil.
func (o PathOptions) openCheckpoint(j job, m *Model, alphas []float64, foldOf []int) error {
	if o.Checkpoint == nil {
		return nil
	}
	dataDigest, foldsDigest := j.data.digest(foldOf, j.settings.solver.Backend.Threads())
	common := journal.Run{
		"data":      fmt.Sprintf("%d %d %016x", m.Rows, m.Columns, dataDigest),
		"folds":     fmt.Sprintf("%016x", foldsDigest),
		"lambdas":   fmt.Sprint(cmp.Or(o.Count, DefaultPathLength), o.MinRatio, " ", digestOfLists(o.Lambdas)),
		"L1 ratio":  fmt.Sprint(alphas),
		"tolerance": fmt.Sprint(cmp.Or(j.settings.solver.Tolerance, solvers.DefaultTolerance)),
	}
	s := j.spec.Canonical(m.Loss.family())
	key := journal.Key{Current: maps.Clone(common), Version1: maps.Clone(common)}
	addVersion1Entries(key.Version1, s, m)

	// The αs have their own entry. A checkpoint holds the penalised models, which do not depend on how they are then relaxed.
	s.Penalty.L1Ratio, s.Relax, s.Blend = nil, false, nil
	content, err := json.Marshal(s)
	if err != nil {
		return err
	}
	addFields(key.Current, optionPrefix, content)
	addOptionsAfterVersion1(key)
	return o.Checkpoint.open(key, j.data.Ranks)
}

const optionPrefix = "option "

// addFields adds an entry to a run for each field of a JSON object, so that an error can name the fields in which two runs
// differ. An entry has a name such as "option penalty.factors". A long value is replaced by its digest.
func addFields(run journal.Run, prefix string, object json.RawMessage) {
	const longestValue = 64
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(object, &fields) // the object has just been written
	for name, value := range fields {
		switch isPart := prefix == optionPrefix && value[0] == '{'; {
		case isPart:
			addFields(run, prefix+name+".", value)
		case len(value) > longestValue:
			run[prefix+name] = shortDigest(value)
		default:
			run[prefix+name] = string(value)
		}
	}
}

// version1Options names the options that a checkpoint of format version 1 can describe. Version 1 cannot
// change, so no option may be added to this list.
var version1Options = []string{
	"no_intercept", "loss.name", "loss.parameters", "loss.balance_classes", "loss.class_weights",
	"penalty.lambda", "penalty.lambda_ratio", "penalty.standardize", "penalty.within_strata", "penalty.positive", "penalty.lower", "penalty.upper",
	"penalty.factors", "penalty.groups", "penalty.group_l1_ratio", "penalty.group_classes", "penalty.slope_fdr", "penalty.fusion",
}

// addOptionsAfterVersion1 copies the entry of every later option that the run sets into the key for version 1. No file of that version has
// such an entry, so a run with a later option resumes none of those files.
func addOptionsAfterVersion1(key journal.Key) {
	for name, value := range key.Current {
		if option, isOption := strings.CutPrefix(name, optionPrefix); isOption && !slices.Contains(version1Options, option) {
			key.Version1[name] = value
		}
	}
}

// addVersion1Entries adds the entries by which a checkpoint of format version 1 describes the options in version1Options.
func addVersion1Entries(run journal.Run, s spec.Specification, m *Model) {
	p, threshold := s.Penalty, s.Loss.Parameters[loss.HuberDelta.Name]
	classWeights := map[float64]float64{}
	for _, w := range s.Loss.ClassWeights {
		classWeights[w.Class] = w.Weight
	}
	groups := []float64{p.GroupL1Ratio}
	for _, group := range p.Groups {
		groups = append(groups, float64(group))
	}
	run["loss"] = fmt.Sprint(m.Loss, " ", m.Quantile, " ", threshold.Number)
	run["class weights"] = fmt.Sprint(s.Loss.BalanceClasses, classWeights)
	run["intercept"] = fmt.Sprint(!s.NoIntercept)
	run["standardisation"] = fmt.Sprint(p.Standardize)
	run["penalty factors"] = digestOfLists(p.Factors)
	run["bounds"] = fmt.Sprint(p.Positive, " ", digestOfLists(p.Lower, p.Upper))
	run["groups"] = digestOfLists(groups)
	if m.TweediePower != 0 || m.Ties != "" || threshold == loss.Auto || p.GroupClasses {
		run["loss"] += fmt.Sprint(" ", m.TweediePower, m.Ties, threshold == loss.Auto, p.GroupClasses)
	}
	if p.WithinStrata {
		run["standardisation"] += " within strata"
	}
	if p.SlopeFDR > 0 || p.Fusion > 0 {
		run["groups"] += fmt.Sprint(" ", p.SlopeFDR, p.Fusion)
	}
}

func shortDigest(content []byte) string       { return fmt.Sprintf("%x", sha256.Sum256(content))[:16] }
func digestOfLists(lists ...[]float64) string { return shortDigest(fmt.Append(nil, lists)) }

// digest returns a hash of the data, and a hash of which row is in which fold. Each is a sum of the rows' hashes, so that neither the layout
// of the matrix nor the way that ranks share the rows matters. The hashes guard against mistakes, not against forgery.
func (d dataset) digest(foldOf []int, threads int) (data, folds uint64) {
	type sums struct{ Data, Folds uint64 }
	parts, rowColumns := make([]sums, threads), d.Columns()
	workers.NewPool(threads, func(k int) {
		var buffer []float64
		var own sums
		for i := k * d.matrix.Rows / threads; i < (k+1)*d.matrix.Rows/threads; i++ {
			row := d.hashRow(i, rowColumns, &buffer)
			own.Data += hashEntry(row, 1)
			if foldOf != nil {
				own.Folds += hashEntry(row, float64(foldOf[i]))
			}
		}
		parts[k] = own
	}).Run()
	d.matrix.CountRead(d.matrix.Rows)
	for _, part := range slices.Concat(ranks.Gather(d.Ranks, parts)...) {
		data += part.Data
		folds += part.Folds
	}
	return data, folds
}

// hashRow returns the sum of the hashes of row i's non-zero entries, and of its row metadata.
func (d dataset) hashRow(i int, rowColumns [][]float64, buffer *[]float64) (sum uint64) {
	columns, values := d.matrix.Row(i, buffer)
	for j, v := range values {
		if columns != nil {
			j = int(columns[j])
		}
		if v != 0 {
			sum += hashEntry(uint64(j), v)
		}
	}
	const pastTheMatrix = 1 << 32
	for n, column := range rowColumns {
		if column != nil {
			sum += hashEntry(pastTheMatrix+uint64(n), column[i])
		}
	}
	return sum
}

// hashEntry mixes a value with its position.
func hashEntry(position uint64, v float64) uint64 {
	high, low := bits.Mul64(math.Float64bits(v)^0xa0761d6478bd642f, (position+1)*0x9e3779b97f4a7c15|1)
	high, low = bits.Mul64(high^low, 0xe7037ed1a0b428db)
	return high ^ low
}
