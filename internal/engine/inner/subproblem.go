package inner

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Subproblem is a problem restricted to a working set of its columns, at one λ. The problem's penalty
// must be a penalty.Blocks.
//
// A column has three numbers. Its index j is in the whole matrix, its position n is in Columns, and
// its entry n + 1 is in X and Terms, which start with the intercept.
type Subproblem struct {
	*problem.Problem
	Costs    cost.Model
	Disabled Techniques
	// Unpenalised lists the columns with no penalty, which are always in the working set.
	Unpenalised []int32
	// HasGap is false where the certificate is a residual, and not a duality gap.
	HasGap bool
	// WholeHessian says that the diagonal of a convex.Coupled loss's Hessian has proved too poor a
	// model. It is kept here so that it outlasts a change of solver.
	WholeHessian bool
	// Lambdas is the whole path, and Lambda is the value that is being solved for.
	Lambdas []float64
	Lambda  float64

	// Columns is the working set. A group is either wholly in it or wholly outside it.
	Columns []int32
	// Position gives the position in Columns of each column of the matrix, or −1.
	Position []int32
	// Entries is the number of stored entries in the Columns.
	Entries float64
	// Whole says that the working set is every column, in order, and will not change again.
	Whole bool
	// X is the current point: the intercept, and then a coefficient for each of the Columns.
	X []float64

	// Terms is the penalty at Lambda on each entry of X. Its bounds fix the intercept at 0 unless that is fitted.
	Terms penalty.Grouped
	// ColumnTerms is Terms without the intercept, and so is indexed by position. It alone lists the groups.
	ColumnTerms penalty.Grouped
	unscaled    penalty.Grouped // Terms at λ = 1
}

// NewSubproblem returns the subproblem with an empty working set, at the null model.
func NewSubproblem(p *problem.Problem, lambdas []float64) *Subproblem {
	s := &Subproblem{
		Problem:  p,
		Lambdas:  lambdas,
		Costs:    cost.Of(p, len(lambdas)),
		Position: slices.Repeat([]int32{-1}, p.Cols),
		X:        []float64{p.Null.Intercept},
	}
	s.HasGap, s.Unpenalised = certify.HasGap(p, lambdas[0])
	return s
}

// Size returns the number of columns in the working set, in the type that the cost model takes.
func (s *Subproblem) Size() float64 { return float64(len(s.Columns)) }

// SetColumns replaces the working set. Columns that stay keep their coefficients, and new columns
// start at 0. SetLambda must be called before the penalty is used again.
func (s *Subproblem) SetColumns(columns []int32) {
	s.X = s.Carry(s.X, columns)
	for _, j := range s.Columns {
		s.Position[j] = -1
	}
	for n, j := range columns {
		s.Position[j] = int32(n)
	}
	s.Columns = columns
	s.Entries = float64(s.Design.Count(columns))
	s.setTerms()
	s.setGroups()
}

// Carry re-indexes x, which has the intercept and then an entry for each column of the working set, for other columns.
// It returns a copy, with zeros for the columns that are not yet in the working set.
func (s *Subproblem) Carry(x []float64, columns []int32) []float64 {
	carried := make([]float64, 1+len(columns))
	carried[0] = x[0]
	for n, j := range columns {
		if from := s.Position[j]; from >= 0 {
			carried[n+1] = x[from+1]
		}
	}
	return carried
}

// setTerms gathers the working set's penalty at λ = 1. A constant column does not affect the loss,
// so its bounds are closed on the value at which its penalty is least.
func (s *Subproblem) setTerms() {
	blocks, terms := s.Blocks(), &s.unscaled
	var intercept penalty.Term
	if s.FitsIntercept() {
		intercept = penalty.Term{Lower: math.Inf(-1), Upper: math.Inf(1)}
	}
	terms.Reset(len(s.X))
	terms.Append(intercept, 0, 0)
	blocks.AppendAll(terms, s.Columns)
	for n, j := range s.Columns {
		if s.Sizes[j] == 0 {
			least := blocks.Term(j).Clamp(0)
			terms.Lower[n+1], terms.Upper[n+1] = least, least
		}
	}
}

// setGroups lists the positions of the members of each group in the working set. At λ = 0 it lists no groups.
func (s *Subproblem) setGroups() {
	s.ColumnTerms.Members = nil
	blocks := s.Blocks()
	if blocks.Members == nil || s.Lambdas[0] == 0 {
		return
	}
	for _, j := range s.Columns {
		group := blocks.GroupOf[j]
		if group < 0 || blocks.Members[group][0] != j { // each group is listed at its first member
			continue
		}
		positions := make([]int32, len(blocks.Members[group]))
		for k, member := range blocks.Members[group] {
			positions[k] = s.Position[member]
		}
		s.ColumnTerms.Members = append(s.ColumnTerms.Members, positions)
	}
}

// SetLambda sets Lambda, and scales Terms and ColumnTerms to it.
func (s *Subproblem) SetLambda(lambda float64) {
	scale := func(dst, v []float64) []float64 { return floats.ScaleTo(pages.Resize(dst, len(v)), lambda, v) }
	s.Lambda = lambda
	terms := &s.Terms
	terms.L1 = scale(terms.L1, s.unscaled.L1)
	terms.L2 = scale(terms.L2, s.unscaled.L2)
	terms.Weight = scale(terms.Weight, s.unscaled.Weight)
	terms.Lower, terms.Upper = s.unscaled.Lower, s.unscaled.Upper
	s.ColumnTerms.Separable = penalty.Separable{L1: terms.L1[1:], L2: terms.L2[1:], Lower: terms.Lower[1:], Upper: terms.Upper[1:]}
	s.ColumnTerms.Weight = terms.Weight[1:]
}

// HasSmoothPenalty reports whether the penalty has neither kinks nor bounds anywhere on the path.
func (s *Subproblem) HasSmoothPenalty() bool {
	blocks := s.Blocks()
	return !blocks.Bounded() && (len(blocks.Terms.L1) == 0 || s.Lambdas[0] == 0)
}

// HasRidgeOnAll reports whether every variable has a ridge term that can be divided by, at every λ of the path.
func (s *Subproblem) HasRidgeOnAll() bool {
	ridge, leastLambda := s.Blocks().Terms.L2, s.Lambdas[len(s.Lambdas)-1]
	return len(ridge) > 0 && slices.Min(ridge)*leastLambda > 1e-300
}

// FitsIntercept reports whether the solver must find the intercept. For squared loss it need not,
// because centring the columns and the response has made the best intercept 0.
func (s *Subproblem) FitsIntercept() bool { return s.Intercept && !s.Quadratic }

// Point returns the current point, with a copy of the coefficients.
func (s *Subproblem) Point() problem.Point {
	return problem.Point{Columns: s.Columns, X: slices.Clone(s.X[1:]), Intercept: s.X[0]}
}

// Load sets X to a point. It ignores the point's coefficients on columns outside the working set.
func (s *Subproblem) Load(point problem.Point) { s.Gather(s.X, point) }

// Gather does what Load does, to a vector that is laid out as X is.
func (s *Subproblem) Gather(x []float64, point problem.Point) {
	clear(x)
	if s.FitsIntercept() {
		x[0] = point.Intercept
	}
	for k, j := range point.Columns {
		if n := s.Position[j]; n >= 0 {
			x[n+1] = point.X[k]
		}
	}
}

// Pack returns the working set's columns in a layout. If the set is Whole and the layout is by rows,
// the result is a view of the matrix, and nothing is copied.
func (s *Subproblem) Pack(layout design.Layout) design.Packed {
	if s.Whole && layout == design.ByRows {
		layout = design.Whole
	}
	packed := s.Design.Pack(layout)
	if packed.Width() == 0 {
		packed.Change(nil, s.Columns)
	}
	return packed
}
