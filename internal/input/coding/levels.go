package coding

import (
	"cmp"
	"maps"
	"slices"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
)

// LeastRows returns how many of a table's rows a level needs by default, to have a feature of its own.
func LeastRows(rows int) int { return min(5, max(2, rows/50)) }

// Rarity says which levels share a feature.
type Rarity struct {
	// Least is the number of rows that a level needs to have its own feature, in a column with
	// more than Few levels. A row counts once whatever its weight is, unless that is 0.
	Least, Few int
}

// FewLevels is the default for Few. A few rare levels cost little, and one that has its own feature
// keeps an unusual row from distorting the other coefficients.
const FewLevels = 10

func (r Rarity) appliesTo(c modelfile.Column) bool {
	return len(c.Levels) > 1 && (len(c.Levels) > r.Few || len(c.Rare) > 0)
}

// PoolLevels sets the levels of a column from the number of rows that each has. Rare ones share a feature, or join
// a level that they are another spelling of. Two levels get one feature between them.
func PoolLevels(c *modelfile.Column, rows map[string]int, rarity Rarity) {
	least := rarity.Least
	spellings, own := map[string][]string{}, map[string]bool{}
	levels := slices.SortedFunc(maps.Keys(rows), cell.CompareLevels)
	for _, level := range levels {
		spellings[cell.Folded(level)] = append(spellings[cell.Folded(level)], level)
		if rows[level] >= least {
			own[level] = true
		}
	}
	respelt := map[string]bool{}
	for _, group := range spellings {
		total, frequent := 0, 0
		for _, level := range group {
			if total += rows[level]; own[level] {
				frequent++
			}
		}
		if frequent > 1 || total < least {
			continue
		}
		own[slices.MaxFunc(group, func(a, b string) int { return cmp.Compare(rows[a], rows[b]) })] = true
		for _, level := range group {
			respelt[level] = true
		}
	}
	pools := len(own) > 0 && len(spellings) > rarity.Few
	for _, level := range levels {
		if own[level] || !pools && !respelt[level] {
			c.Levels = append(c.Levels, level)
		} else if !respelt[level] {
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
