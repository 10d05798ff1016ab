package convex

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/kernel"
)

// CheckRows reports a fault in a response or its weights, which may be nil.
func CheckRows(y, weights []float64) error {
	if len(y) == 0 {
		return errors.New("the response is empty")
	}
	if weights != nil && len(weights) != len(y) {
		return fmt.Errorf("there are %d weights for %d responses", len(weights), len(y))
	}
	for i, response := range y {
		if response-response != 0 {
			return fmt.Errorf("the response of row %d (counting from 0) is %v", i, response)
		}
	}
	for i, w := range weights {
		if !(w >= 0) || math.IsInf(w, 0) {
			return fmt.Errorf("the weight of row %d (counting from 0) is %v, but must be finite and not negative", i, w)
		}
	}
	if weights != nil && floats.Max(weights) == 0 {
		return fmt.Errorf("the weights of all %d rows are 0", len(y))
	}
	return nil
}

// Rows checks and copies a response and its weights, which it scales to sum to 1.
func Rows(kind kernel.LossKind, y, weights []float64) (kernel.Loss, error) {
	if err := CheckRows(y, weights); err != nil {
		return kernel.Loss{}, err
	}
	rows := kernel.Loss{Kind: kind, Y: make([]float64, len(y)), W: make([]float64, len(y))}
	if copy(rows.Y, y); weights == nil {
		floats.AddConst(1/float64(len(y)), rows.W)
		return rows, nil
	}
	largest := floats.Max(weights)
	for i, w := range weights {
		rows.W[i] = w / largest // so that the total cannot overflow
	}
	total := floats.SumCompensated(rows.W)
	for i := range rows.W {
		rows.W[i] /= total
	}
	return rows, nil
}

// Divergence bounds q·log(q/p) − q + p, where q = p + d and p ≥ 0. For a small d it
// takes no logarithm, and is at most a fifth too large.
func Divergence(p, d float64) float64 {
	switch q := p + d; {
	case d == 0:
		return 0
	case math.Abs(d) < 0.1*p:
		return d / min(p, q) * d / 2
	case q <= 0:
		return p
	default:
		return q*math.Log(q/p) - d
	}
}

// LogDivergence is Divergence given log p, for a p that may underflow.
func LogDivergence(logP, d float64) float64 {
	p := math.Exp(logP)
	if d < p+math.SmallestNonzeroFloat64 {
		return Divergence(p, d)
	}
	return (p+d)*(math.Log(p+d)-logP) - d
}
