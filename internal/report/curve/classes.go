// Package curve computes the curves by which predictions are judged: the ROC curve and the calibration curve of a
// classifier, and Kaplan and Meier's estimate of survival. It draws nothing.
package curve

import (
	"cmp"
	"slices"
)

// Point is a point of a curve.
type Point struct{ X, Y float64 }

// Case is a row that a classifier has scored for one class.
type Case struct {
	// Score is higher where the class is more likely. For a calibration curve it must be the class's probability.
	Score float64
	// Weight must be above 0.
	Weight float64
	// Positive says that the row is of the class.
	Positive bool
}

// Ranking is a list of cases from the highest score to the lowest.
type Ranking []Case

// Rank sorts the cases in place, and returns them as a Ranking.
func Rank(cases []Case) Ranking {
	slices.SortFunc(cases, func(a, b Case) int { return cmp.Compare(b.Score, a.Score) })
	return cases
}

// ROC returns the true positive rate (Y) against the false positive rate (X) as the threshold falls. The curve starts at (0, 0)
// and has one more point for each distinct score, so cases that tie give one sloping segment. A rate is NaN if there is no
// case of its kind.
func (r Ranking) ROC() []Point {
	points := []Point{{}}
	var negatives, positives float64 // the weights of the cases at or above the threshold
	for n, c := range r {
		if c.Positive {
			positives += c.Weight
		} else {
			negatives += c.Weight
		}
		isLastWithItsScore := n+1 == len(r) || r[n+1].Score != c.Score
		if isLastWithItsScore {
			points = append(points, Point{X: negatives, Y: positives})
		}
	}
	for k := range points {
		points[k].X /= negatives
		points[k].Y /= positives
	}
	return points
}

// Calibration cuts the ranking into at most the given number of bins, with equal numbers of cases in all but the last. For each
// bin it returns the weighted mean of the predicted probabilities (X), and the weighted share of positive cases (Y).
func (r Ranking) Calibration(bins int) (points []Point) {
	casesPerBin := max(1, (len(r)+bins-1)/bins)
	for bin := range slices.Chunk(r, casesPerBin) {
		var total, predicted, observed float64
		for _, c := range bin {
			total += c.Weight
			predicted += c.Weight * c.Score
			if c.Positive {
				observed += c.Weight
			}
		}
		points = append(points, Point{X: predicted / total, Y: observed / total})
	}
	return points
}
