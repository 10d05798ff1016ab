package loss

import (
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// RowLoss is a copy of the interface core.RowLoss, which this package cannot import.
type RowLoss interface {
	At(y, z float64) (value, slope, curvature float64)
	Slopes(y float64) (lower, upper float64)
	Conjugate(y, slope float64) float64
}

// Own is the family of a loss that the caller gives as a RowLoss.
var Own = Family{Name: "own", ownOffset: true, build: newOwn}

// own is the loss of the family Own. Its Root holds minus the offsets.
type own struct {
	rowLoss
	term      RowLoss
	best      float64 // the best constant, which is not finite if there is none
	curvature float64 // a typical curvature at the best constant
}

var _ convex.Smooth = own{}

func newOwn(rows rowLoss, in inputs) (convex.Loss, error) {
	l := own{rowLoss: rows, term: in.Own}
	if l.term == nil {
		return nil, message.New(diagnostic.MissingOption, "the caller's own loss is missing")
	}
	l.rows.Root = make([]float64, l.Dim())
	for i, offset := range in.offset() {
		l.rows.Root[i] = -offset
	}
	l.rows.Rows = ownRows(l.term)
	for i, y := range l.rows.Y {
		trial := float64(i%7-3) / 2 // the rows take turns at seven points from −1.5 to 1.5
		if err := l.check(y, trial); err != nil {
			return nil, message.New(diagnostic.InvalidOption, "the loss of row %d (counting from 0), whose response is %v, %w", message.Row(i), y, err)
		}
	}
	l.best = l.searchConstant(0)
	l.curvature = l.typicalCurvature()
	return l, nil
}

// ownRows returns the function that computes the caller's loss and its slopes on a block of rows.
func ownRows(term RowLoss) func(slopes, z []float64, rows kernel.Loss) kernel.Sums {
	return func(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
		for i, w := range rows.W {
			slopes[i] = 0
			if w > 0 {
				value, slope, _ := term.At(rows.Y[i], z[i]-rows.Root[i])
				slopes[i] = w * slope
				sums = sums.Plus(kernel.Sums{Value: w * value, Slope: w * slope})
			}
		}
		return sums
	}
}

// typicalCurvature returns the mean squared slope at the best constant, over twice the loss there. That would be the
// exact curvature of a parabola. It returns 1 if the ratio is not a positive finite number.
func (l own) typicalCurvature() float64 {
	slopes := make([]float64, l.Dim())
	value := l.Evaluate(slopes, slices.Repeat([]float64{l.best}, l.Dim()))
	squares := 0.0
	for i, w := range l.rows.W {
		if w > 0 {
			squares += slopes[i] / w * slopes[i]
		}
	}
	curvature := l.total(squares) / (2 * value)
	if !isPositiveAndFinite(curvature) {
		return 1
	}
	return curvature
}

// check tests the caller's methods against each other for the response y at the point z, which includes Fenchel's
// equality. Its error completes a sentence whose subject is the loss.
func (l own) check(y, z float64) error {
	value, slope, curvature := l.term.At(y, z)
	lower, upper := l.term.Slopes(y)
	if !(value >= 0 && curvature >= 0) || math.IsInf(value, 1) {
		return fmt.Errorf("has the value %v and the curvature %v at %v, but both must be finite and not negative", value, curvature, z)
	}
	if !(lower <= min(0, slope) && max(0, slope) <= upper) {
		return fmt.Errorf("has Slopes from %v to %v, which must hold 0 and its slope %v at %v", lower, upper, slope, z)
	}
	if least := -l.term.Conjugate(y, 0); !(least >= -1e-12*value) {
		return fmt.Errorf("falls to %v by its Conjugate, but must never be negative", least)
	}
	if got, want := l.term.Conjugate(y, slope), slope*z-value; !(math.Abs(got-want) <= 1e-8*(math.Abs(slope*z)+value)+1e-14) {
		return fmt.Errorf("has the Conjugate %v at the slope %v, where its value and slope at %v call for %v", got, slope, z, want)
	}
	return nil
}

func (l own) BestConstant() (float64, error) {
	if !isFinite(l.best) {
		return 0, message.New(diagnostic.InsufficientData, "the loss has no best intercept")
	}
	return l.best, nil
}

func (l own) CurvatureScale(float64) float64 { return l.curvature }

func (l own) Box(i int) (lower, upper float64) {
	if l.rows.W[i] == 0 {
		return 0, 0
	}
	lower, upper = l.term.Slopes(l.rows.Y[i])
	return l.rows.W[i] * lower, l.rows.W[i] * upper
}

// Slack sums the Fenchel–Young slack straight from its definition, and adds an allowance for the cancellation in it. A
// term that is clearly negative shows that the caller's conjugate is wrong, and makes the result +Inf.
func (l own) Slack(z, _, theta []float64, s float64) (sum float64) {
	for i, w := range l.rows.W {
		if w == 0 {
			continue
		}
		y, predictor := l.rows.Y[i], z[i]-l.rows.Root[i]
		lower, upper := l.term.Slopes(y)
		value, _, _ := l.term.At(y, predictor)
		slope := min(max(s*theta[i]/w, lower), upper)
		conjugate := l.term.Conjugate(y, slope)
		slack := value + conjugate - slope*predictor
		gross := value + math.Abs(conjugate) + math.Abs(slope*predictor)
		if !(slack >= -1e-8*gross-1e-14) {
			slack = math.Inf(1)
		}
		sum += w * (max(0, slack) + 4*convex.Epsilon*gross)
	}
	return l.total(sum)
}

// Curvatures sets the caller's curvatures. Damping adds a fraction of the curvature of the parabola that has the row's
// value and slope, and whose minimum is 0.
func (l own) Curvatures(dst, z, _ []float64, damping float64) {
	for i, w := range l.rows.W {
		dst[i] = 0
		if w > 0 {
			value, slope, curvature := l.term.At(l.rows.Y[i], z[i]-l.rows.Root[i])
			dst[i] = w * (curvature + damping/8*slope*slope/max(value, 1e-300))
		}
	}
}
