package loss

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// Sample is one rank's part of a response. Nil Weights count as ones.
type Sample struct {
	Y, Weights []float64
	Ranks      *ranks.Group
}

// Check reports a fault in the response or its weights, and returns the largest weight.
func (s Sample) Check() (largest float64, _ error) {
	if s.Weights != nil && len(s.Weights) != len(s.Y) {
		return 0, fmt.Errorf("there are %d weights for %d responses", len(s.Weights), len(s.Y))
	}
	for i, response := range s.Y {
		if response-response != 0 {
			return 0, fmt.Errorf("the response of row %d (counting from 0) is %v", i, response)
		}
	}
	for i, w := range s.Weights {
		largest = max(largest, w)
		if !(w >= 0) || math.IsInf(w, 0) {
			return 0, fmt.Errorf("the weight of row %d (counting from 0) is %v, but must be finite and not negative", i, w)
		}
	}
	if s.Weights == nil && len(s.Y) > 0 {
		largest = 1
	}
	all := s.Ranks.Each(largest, float64(len(s.Y)))
	if floats.Max(all[1]) == 0 {
		return 0, errors.New("the response is empty")
	}
	largest = floats.Max(all[0])
	if largest == 0 {
		return 0, fmt.Errorf("the weights of all %.0f rows are 0", floats.Sum(all[1]))
	}
	return largest, nil
}

// Normalised checks and copies the sample, with its weights scaled to sum to 1.
func (s Sample) Normalised() (kernel.Loss, error) {
	largest, err := s.Check()
	if err != nil {
		return kernel.Loss{}, err
	}
	rows := kernel.Loss{Y: slices.Clone(s.Y), W: make([]float64, len(s.Y)), Ranks: s.Ranks}
	if s.Weights == nil {
		floats.AddConst(1/s.Ranks.Total(float64(len(s.Y))), rows.W)
		return rows, nil
	}
	for i, w := range s.Weights {
		rows.W[i] = w / largest // so that the total cannot overflow
	}
	total := s.Ranks.Total(floats.SumCompensated(rows.W))
	for i := range rows.W {
		rows.W[i] /= total
	}
	return rows, nil
}
