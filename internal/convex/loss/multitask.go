package loss

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// MultiTask is the loss Σ_k (y_k − z_k)²/2 over several responses. It takes z as design.MultiClass lays it out: all the
// rows of one response, and then all the rows of the next.
var MultiTask = Family{
	Name: "multi-task", Response: ManyNumbers, Needs: OtherResponses, ImpliedBy: OtherResponses, Extends: &Squared,
	DevianceIsSquaredError: true, build: newMultiTask,
}

// multiTask is the MultiTask loss. Its Rows function holds a copy of each response, less its offset, and less its mean
// if there is an intercept. Y is only the first response, as it was given.
type multiTask struct {
	rowLoss
	means []float64 // what was subtracted from each response, which is its Bias
}

var _ convex.MultiClass = multiTask{}

func newMultiTask(l rowLoss, in inputs) (convex.Loss, error) {
	if err := in.Offsets.CheckCount(1 + len(in.OtherResponses)); err != nil {
		return nil, err
	}
	var tasks []kernel.Loss // the squared loss of each response
	var means []float64
	for k, y := range slices.Concat([][]float64{l.rows.Y}, in.OtherResponses) {
		if len(y) != l.Dim() {
			return nil, message.New(diagnostic.Mismatch, "response %d has %d values, but the first has %d", k+1, len(y), l.Dim())
		}
		if _, err := (Sample{Y: y, Ranks: l.rows.Ranks}).Check(); err != nil {
			return nil, message.Wrap("in response %d: %w", k+1, err)
		}
		task := l
		task.rows.Y, task.rows.Rows = y, squaredRows
		if offset := in.Offsets.Of(k); offset != nil {
			task.rows.Y = floats.SubTo(make([]float64, len(y)), y, offset)
		}
		mean := 0.0
		if in.Intercept {
			mean = task.mean()
		}
		tasks = append(tasks, task.shifted(mean).rows)
		means = append(means, mean)
	}
	l.rows.Coupled = true
	l.rows.Rows = func(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
		n := len(rows.Y)
		for k, task := range tasks {
			sums.Value += task.InGo(slopes[k*n:][:n], z[k*n:][:n]).Value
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
	n := len(l.rows.Y)
	for k := range l.means {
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
