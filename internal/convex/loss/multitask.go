package loss

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// MultiTask is Σ_k (y_k − z_k)²/2 over several responses, with the scores of a design.MultiClass.
var MultiTask = Family{
	Name: "multi-task", Response: ManyNumbers, Needs: OtherResponses, ImpliedBy: OtherResponses, Extends: &Squared,
	DevianceIsSquaredError: true, build: newMultiTask,
}

// multiTask holds the responses one after another, less their offsets, and less their means if there is an intercept.
type multiTask struct {
	rowLoss
	means []float64
}

var _ convex.MultiClass = multiTask{}

func newMultiTask(l rowLoss, in inputs) (convex.Loss, error) {
	if err := in.Offsets.CheckCount(1 + len(in.OtherResponses)); err != nil {
		return nil, err
	}
	var each []kernel.Loss
	var means []float64
	for k, y := range slices.Concat([][]float64{l.rows.Y}, in.OtherResponses) {
		if len(y) != l.Dim() {
			return nil, message.New(diagnostic.Mismatch, "response %d has %d values, but the first has %d", k+1, len(y), l.Dim())
		}
		if _, err := (Sample{Y: y, Ranks: l.rows.Ranks}).Check(); err != nil {
			return nil, message.Wrap("in response %d: %w", k+1, err)
		}
		if offset := in.Offsets.Of(k); offset != nil {
			y = floats.SubTo(make([]float64, len(y)), y, offset)
		}
		own, mean := l, 0.0
		if own.rows.Y = y; in.Intercept {
			mean = own.mean()
		}
		each, means = append(each, own.shifted(mean).rows), append(means, mean)
	}
	l.rows.Coupled, l.rows.Rows = true, func(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
		for k, own := range each {
			n := len(rows.Y)
			own.Rows = squaredRows
			sums.Value += own.InGo(slopes[k*n:][:n], z[k*n:][:n]).Value
		}
		return sums
	}
	return multiTask{l, means}, nil
}

func (l multiTask) Dim() int                     { return len(l.rows.Y) * len(l.means) }
func (l multiTask) Classes() int                 { return len(l.means) }
func (l multiTask) Bias(k int) float64           { return l.means[k] }
func (multiTask) MultiTask() bool                { return true }
func (multiTask) BestConstant() (float64, error) { return 0, nil }

// Balance has nothing to do, since the intercepts are among the variables.
func (multiTask) Balance([]float64) {}

func (l multiTask) Slack(_, slopes, theta []float64, s float64) (sum float64) {
	for k, n := 0, len(l.rows.Y); k < len(l.means); k++ {
		sum += squared{l.rowLoss}.Slack(nil, slopes[k*n:], theta[k*n:], s)
	}
	return sum
}

func (l multiTask) Curvatures(dst, _, _ []float64, _ float64) { l.DualWeights(dst, nil) }

func (l multiTask) DualWeights(weights, _ []float64) {
	for k := range l.means {
		copy(weights[k*len(l.rows.W):], l.rows.W)
	}
}

func (multiTask) MoveDual(theta, weights, u []float64) {
	for at, weight := range weights {
		theta[at] -= weight * u[at]
	}
}
