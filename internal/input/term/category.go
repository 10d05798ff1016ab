package term

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
)

// category has a feature of 0 or 1 for each of its levels, and then one that its rare levels share, if it has any.
type category struct {
	oneColumn
	levels  []string
	hasRare bool
	// featureOf has the feature for each level's code. It is nil if the code is the feature, as it is except in a fold.
	featureOf []int
	// fill has the features for a missing value. unseen has the features for a level that the training rows
	// did not have, and is nil if such a level counts as a rare one, or has no feature.
	fill, unseen []float64
}

// Rarity says which levels of a category share a feature.
type Rarity struct {
	// LeastRows is the number of rows that a level needs to have its own feature, in a column with
	// more than FewLevels levels. A row counts once whatever its weight is, unless that is 0.
	LeastRows, FewLevels int
}

// DefaultLeastRows returns the default for Rarity.LeastRows in a table with the given number of rows: clamp(rows/50, 2, 5).
func DefaultLeastRows(rows int) int { return min(5, max(2, rows/50)) }

// DefaultFewLevels is the default for Rarity.FewLevels. A few rare levels cost little, and a level that has
// its own feature keeps an unusual row from distorting the other coefficients.
const DefaultFewLevels = 10

// learnCategory records the levels, and the share of the weight that each feature has.
func learnCategory(columns []modelfile.Column, k int, training *Training) error {
	c, summary := &columns[k], &training.Summaries[k]
	if !summary.IsCategory {
		return nil
	}
	rows := map[string]int{}
	for _, level := range summary.Levels {
		rows[level.Name] += level.Rows
	}
	levels := slices.SortedFunc(maps.Keys(rows), cell.CompareLevels)
	if training.Rarity != nil {
		poolLevels(c, levels, rows, *training.Rarity)
	} else {
		c.Levels = levels
	}
	if !training.KeepsMeans {
		return nil
	}
	codes, means := coding.LevelsOf(c, training.Notation), make([]float64, c.Features())
	for _, level := range summary.Levels {
		if code, _ := codes.Find(level.Name, training.Notation); code >= 0 {
			means[code] += level.Weight / training.presentWeight(k)
		}
	}
	return training.recordMeans(c, means...)
}

// poolLevels sorts a column's levels into its Levels, Rare and Baseline, by the number of rows that each has. A rare level
// shares a feature with the other rare ones, or joins a level that it is another spelling of. Two levels get one feature between them.
func poolLevels(c *modelfile.Column, levels []string, rows map[string]int, rarity Rarity) {
	spellings, hasFeature := map[string][]string{}, map[string]bool{}
	for _, level := range levels {
		folded := cell.Folded(level)
		spellings[folded] = append(spellings[folded], level)
		if rows[level] >= rarity.LeastRows {
			hasFeature[level] = true
		}
	}
	// Spellings of one level share the feature of the commonest, unless several are frequent on their own.
	isMerged := map[string]bool{}
	for _, group := range spellings {
		total, frequent := 0, 0
		for _, level := range group {
			total += rows[level]
			if hasFeature[level] {
				frequent++
			}
		}
		if frequent > 1 || total < rarity.LeastRows {
			continue
		}
		commonest := slices.MaxFunc(group, func(a, b string) int { return cmp.Compare(rows[a], rows[b]) })
		hasFeature[commonest] = true
		for _, level := range group {
			isMerged[level] = true
		}
	}
	pools := len(hasFeature) > 0 && len(spellings) > rarity.FewLevels
	for _, level := range levels {
		if hasFeature[level] || !pools && !isMerged[level] {
			c.Levels = append(c.Levels, level)
		} else if !isMerged[level] {
			c.Rare = append(c.Rare, level)
		}
	}
	c.UnseenMeans = c.Rare == nil
	if len(c.Levels) == 1 {
		c.Baseline, c.Rare = c.Rare, nil
	} else if len(c.Levels) == 2 && c.Rare == nil {
		c.Baseline, c.Levels = c.Levels[:1], c.Levels[1:]
	}
}

func loadCategory(columns []modelfile.Column, k int, fillsMissing bool) []Term {
	c := &columns[k]
	if len(c.Levels) == 0 {
		return nil
	}
	t := &category{oneColumn: oneColumn{c.Name, k}, levels: c.Levels, hasRare: len(c.Rare) > 0}
	t.fill = fillOf(c, t.Width(), fillsMissing)
	if c.UnseenMeans {
		t.unseen = c.Means
	}
	return []Term{t}
}

func (c *category) Width() int {
	if c.hasRare {
		return len(c.levels) + 1
	}
	return len(c.levels)
}

func (c *category) FeatureNames() (names []string) {
	for _, level := range c.levels {
		names = append(names, c.name+"="+cmp.Or(level, missingName))
	}
	if c.hasRare {
		names = append(names, c.name+"=(other)")
	}
	return names
}

// Apply adds nothing for a baseline level.
func (c *category) Apply(row []float64, first int, out *Features) {
	switch code := row[c.column]; {
	case code >= 0 && c.featureOf == nil:
		out.Add(first+int(code), 1)
	case code >= 0:
		out.Add(first+c.featureOf[int(code)], 1)
	case math.IsNaN(code):
		out.addAll(first, c.fill)
	case code == coding.Unseen && c.unseen != nil:
		out.addAll(first, c.unseen)
	case code == coding.Unseen && c.hasRare:
		out.Add(first+len(c.levels), 1)
	}
}

func (c *category) Invert(feature int, _ float64, row []float64) { row[c.column] = float64(feature) }

// ValueOfZeros is the code of the only levels that have no feature.
func (c *category) ValueOfZeros() float64 { return coding.Baseline }

func (c *category) IsLearnt(rarity Rarity) bool {
	return len(c.levels) > 1 && (len(c.levels) > rarity.FewLevels || c.hasRare)
}

func (c *category) Changes(fold *Fold) bool {
	_, changes := c.poolIn(fold)
	return changes
}

func (c *category) Relearn(fold *Fold) Term {
	relearnt := *c
	relearnt.featureOf, _ = c.poolIn(fold)
	return &relearnt
}

// poolIn returns the feature for each code, once the levels that are rare in a fold's training rows have joined the shared
// feature. It also reports whether any level has moved. If there is no shared feature, the first such level lends its own.
func (c *category) poolIn(fold *Fold) (featureOf []int, changes bool) {
	featureOf = make([]int, c.Width())
	for code := range featureOf {
		featureOf[code] = code
	}
	shared := -1
	if c.hasRare {
		shared = len(c.levels)
	}
	for code, rows := range fold.RowsWithFeatures(c)[:len(c.levels)] {
		if rows >= fold.Rarity.LeastRows {
			continue
		}
		if shared < 0 {
			shared = code
		} else {
			featureOf[code], changes = shared, true
		}
	}
	return featureOf, changes
}
