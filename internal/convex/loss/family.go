package loss

import (
	"fmt"
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Response is the kind of response that a loss takes.
type Response int

const (
	Numbers     Response = iota
	TwoClasses           // as −1 and +1
	ManyClasses          // as 0, 1, 2 and so on
	ManyNumbers          // the first, and Parameters.Others
)

// Parameters are what a loss may depend on beside its sample. Each loss reads its own.
type Parameters struct {
	Offset                      []float64 // nil for zeros
	Quantile, HuberDelta, Power float64
	Intercept                   bool
	Others                      [][]float64 // responses
	Own                         RowLoss
	Survival
}

// Family describes a loss to the code that fits, scores and predicts with it.
type Family struct {
	Response Response
	// InDomain, unless it is nil, tells the numbers that the loss takes. Domain says so in words.
	InDomain func(y float64) bool
	Domain   string
	// Mean, unless it is nil, is the inverse of the link: the response to expect at z.
	Mean func(z float64) float64
	// Relative says that only the differences between rows' links matter, so a model has no intercept.
	Relative bool
	// Probabilities says that the links are logarithms of the classes' odds.
	Probabilities bool

	// rows and native are those of kernel.Loss. build gets a sample that has been checked.
	rows   func(slopes, z []float64, rows kernel.Loss) kernel.Sums
	native kernel.NativeLoss
	opaque bool // whether it may be no loss of the residual, although it has no Mean
	build  func(l rowLoss, p Parameters) (convex.Loss, error)
}

// Many reports whether a row has several links.
func (r Response) Many() bool { return r == ManyClasses || r == ManyNumbers }

// New checks and copies a sample, and returns the loss on it.
func (f Family) New(s Sample, p Parameters) (convex.Loss, error) {
	rows, err := s.Normalised()
	if err != nil {
		return nil, err
	}
	for i, y := range s.Y {
		switch {
		case f.Response == TwoClasses && math.Abs(y) != 1:
			return nil, fmt.Errorf("the label of row %d (counting from 0) is %v, but must be -1 or +1", i, y)
		case f.InDomain != nil && !f.InDomain(y):
			return nil, fmt.Errorf("the response of row %d (counting from 0) is %v, but %s", i, y, f.Domain)
		}
	}
	if p.Offset != nil && len(p.Offset) != len(s.Y) {
		return nil, fmt.Errorf("there are %d offsets for %d responses", len(p.Offset), len(s.Y))
	}
	for i, offset := range p.Offset {
		switch {
		case (f.Mean != nil || f.Probabilities) && !(math.Abs(offset) <= 700):
			return nil, fmt.Errorf("the offset of row %d (counting from 0) is %v, but must be a logarithm, as of an exposure or of odds, between -700 and 700", i, offset)
		case offset-offset != 0:
			return nil, fmt.Errorf("the offset of row %d (counting from 0) is %v", i, offset)
		case f.Response == Numbers && f.Mean == nil && !f.opaque: // a loss of the residual
			rows.Y[i] -= offset
		}
	}
	rows.Rows, rows.Native = f.rows, f.native
	return f.build(rowLoss{rows}, p)
}
