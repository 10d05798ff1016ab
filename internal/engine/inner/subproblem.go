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

// Subproblem is a problem with a Blocks penalty on some of its columns, at one λ. X and Terms start
// with the intercept, so the column at position n has entry n + 1.
type Subproblem struct {
	*problem.Problem
	Costs   cost.Model
	Without Parts
	// Unpenalised lists the columns with no penalty, which are always among the Columns.
	Unpenalised []int32
	// HasGap is false where the certificate is a residual.
	HasGap bool
	// Hard says that sweeps on the columns have proved slower than a Gram matrix would be.
	Hard bool
	// WholeHessian says that the diagonal of a convex.Coupled loss's Hessian has proved too poor a model.
	WholeHessian bool
	// Lambdas is the path, and Lambda where it stands.
	Lambdas []float64
	Lambda  float64

	// Columns hold whole groups. Position gives each column's among them, or −1.
	Columns, Position []int32
	Entries           float64
	// Whole says that they are all the columns, in order and for good.
	Whole bool
	X     []float64

	// Terms holds the intercept at 0 where it is not needed. OnColumns is the rest, with the groups.
	Terms     penalty.Grouped
	OnColumns penalty.Grouped
	unscaled  penalty.Grouped // Terms at λ = 1
}

// NewSubproblem returns one with no columns, at the null model.
func NewSubproblem(p *problem.Problem, lambdas []float64) *Subproblem {
	s := &Subproblem{Problem: p, Lambdas: lambdas, Costs: cost.Of(p, len(lambdas)), Position: slices.Repeat([]int32{-1}, p.Cols), X: []float64{p.Null.Intercept}}
	s.HasGap, s.Unpenalised = certify.HasGap(p, lambdas[0])
	return s
}

// SetColumns changes them, and keeps the values of those that stay. SetLambda must follow.
func (s *Subproblem) SetColumns(columns []int32) {
	s.X = s.Carry(s.X, columns)
	for _, j := range s.Columns {
		s.Position[j] = -1
	}
	for n, j := range columns {
		s.Position[j] = int32(n)
	}
	s.Columns, s.Entries, s.OnColumns.Members = columns, float64(s.Design.Count(columns)), nil
	s.setTerms()
	for n, b := 0, s.Blocks(); b.Members != nil && s.Lambdas[0] > 0 && n < len(columns); n++ {
		if g := b.GroupOf[columns[n]]; g >= 0 && b.Members[g][0] == columns[n] {
			places := slices.Clone(b.Members[g])
			for k, member := range places {
				places[k] = s.Position[member]
			}
			s.OnColumns.Members = append(s.OnColumns.Members, places)
		}
	}
}

// Carry returns a vector like X for other columns, with zeros for those that are new.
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

// setTerms holds a column that is all zeros where the penalty is least.
func (s *Subproblem) setTerms() {
	b, h, intercept := s.Blocks(), &s.unscaled, penalty.Term{}
	if s.FitsIntercept() {
		intercept = penalty.Term{Lower: math.Inf(-1), Upper: math.Inf(1)}
	}
	h.Reset(len(s.X))
	h.Append(intercept, 0, 0)
	b.AppendAll(h, s.Columns)
	for n, j := range s.Columns {
		if s.Sizes[j] == 0 {
			least := b.Term(j).Clamp(0)
			h.Lower[n+1], h.Upper[n+1] = least, least
		}
	}
}

// SetLambda sets the penalty.
func (s *Subproblem) SetLambda(lambda float64) {
	h, scale := &s.Terms, func(dst, v []float64) []float64 { return floats.ScaleTo(pages.Resize(dst, len(v)), lambda, v) }
	h.L1, h.L2, h.Weight = scale(h.L1, s.unscaled.L1), scale(h.L2, s.unscaled.L2), scale(h.Weight, s.unscaled.Weight)
	s.Lambda, h.Lower, h.Upper = lambda, s.unscaled.Lower, s.unscaled.Upper
	s.OnColumns.Separable = penalty.Separable{L1: h.L1[1:], L2: h.L2[1:], Lower: h.Lower[1:], Upper: h.Upper[1:]}
	s.OnColumns.Weight = h.Weight[1:]
}

// Smooth reports whether the penalty has no kinks or bounds at these λs.
func (s *Subproblem) Smooth() bool {
	b := s.Blocks()
	return !b.Bounded() && (len(b.Terms.L1) == 0 || s.Lambdas[0] == 0)
}

// FitsIntercept is false for squared loss, whose centring has settled it.
func (s *Subproblem) FitsIntercept() bool { return s.Intercept && !s.Quadratic }

// Point returns a copy of X.
func (s *Subproblem) Point() problem.Point {
	return problem.Point{Columns: s.Columns, X: slices.Clone(s.X[1:]), Intercept: s.X[0]}
}

// Load moves X to a point, less any variables that are not among the Columns.
func (s *Subproblem) Load(point problem.Point) {
	clear(s.X)
	if s.FitsIntercept() {
		s.X[0] = point.Intercept
	}
	for k, j := range point.Columns {
		if n := s.Position[j]; n >= 0 {
			s.X[n+1] = point.X[k]
		}
	}
}

// Pack returns a copy of the Columns, or all of them in place if they are Whole and the layout is by rows.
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
