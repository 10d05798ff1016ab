package loss

import (
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// SquaredHinge is the loss max(0, 1 − yz)², for a label y of −1 or +1.
var SquaredHinge = Family{
	Name: "squared-hinge", Response: TwoClasses, Separation: separableRows,
	rows: squaredHingeRows, native: kernel.SquaredHinge,
	build: func(l rowLoss, in inputs) (convex.Loss, error) { return squaredHinge{l.withMargins(in.offset())}, nil },
}

type squaredHinge struct{ rowLoss }

var _ convex.Smooth = squaredHinge{}

func (l squaredHinge) BestConstant() (float64, error) {
	negative, positive, err := l.classWeights()
	hasOffset := l.rows.Root != nil
	if err == nil && hasOffset {
		return l.searchConstant(0), nil
	}
	return positive - negative, err
}

func (squaredHinge) CurvatureScale(float64) float64 { return 2 }

func (l squaredHinge) Box(i int) (lower, upper float64) {
	lower, upper = l.againstLabel(i)
	switch {
	case lower < 0:
		lower = math.Inf(-1)
	case upper > 0:
		upper = math.Inf(1)
	}
	return lower, upper
}

func (l squaredHinge) Slack(z, slopes, theta []float64, s float64) (sum float64) {
	for i, w := range l.rows.W {
		if d := slopes[i] - s*theta[i]; w > 0 {
			sum += d/w*d/4 + math.Abs(s*theta[i])*max(0, l.beyond(i, z[i]))
		}
	}
	return l.total(sum)
}

// beyond returns how far the linear predictor z puts row i past its margin, on the side of its own class. The row's
// loss is 0 unless the result is negative.
func (l squaredHinge) beyond(i int, z float64) float64 { return labels(l.rows)[i] * (z - l.rows.Y[i]) }

// Curvatures sets 2w_i for a row that falls short of its margin, and 0 for a row beyond it. Damping gives some
// curvature to the rows just beyond the margin, which a step may bring back.
func (l squaredHinge) Curvatures(dst, z, _ []float64, damping float64) {
	for i, w := range l.rows.W {
		dst[i] = 2 * w
		if beyond := l.beyond(i, z[i]); beyond > 0 {
			near := damping / 10 / (damping/10 + beyond)
			dst[i] *= near * near
		}
	}
}

func squaredHingeRows(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
	for i, y := range rows.Y {
		label := labels(rows)[i]
		shortfall := max(0, label*(y-z[i]))
		slopes[i] = -2 * rows.W[i] * label * shortfall
		sums = sums.Plus(kernel.Sums{Value: rows.W[i] * shortfall * shortfall, Slope: slopes[i]})
	}
	return sums
}

func (squaredHinge) DualCurvature() float64 { return 0.5 }
