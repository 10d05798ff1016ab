package plan

import (
	"slices"

	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/dualcd"
	"github.com/reprise-opt/reprise/internal/engine/inner/interior"
	"github.com/reprise-opt/reprise/internal/engine/inner/lanczos"
	"github.com/reprise-opt/reprise/internal/engine/inner/newton"
)

// innerRoute returns nil for a working set that only a first-order method can take. The solvers that are
// quick on easy problems come first, and each gives way once it has cost as much as the next would.
func innerRoute(s *inner.Subproblem, current *inner.Route, outgrown bool) *inner.Route {
	c, k := s.Costs, float64(len(s.Columns))
	fresh := current == nil || current == dualcd.Route && !outgrown
	if s.Piecewise() != nil {
		switch {
		case fresh && suitsDual(s):
			return dualcd.Route
		case k < c.MaxGram() && (!outgrown || current != interior.Route):
			return interior.Route
		}
		return nil
	}
	switch {
	case s.MultiTask && s.HasGap && (current == nil || current == newton.OnTasks) && !outgrown && c.SuitsTasks(k, s.Entries):
		return newton.OnTasks
	case current == nil && s.Whole && s.Quadratic && s.Smooth() && allRidged(s) && !c.Sparse && c.Rows < min(c.Cols, c.MaxGram()):
		return lanczos.Route
	case fresh && s.Whole && s.Smooth() && suitsDual(s) && (c.Sparse || c.Cols > c.Rows) && !c.Narrow(c.Lambdas) && !s.Quadratic:
		return dualcd.Route
	}
	return newtonRoute(s, current, outgrown && (current == newton.OnColumns || current == newton.ByCG || current == newton.OnTasks))
}

// allRidged reports whether every variable has a ridge term, and the rows can be read in any order.
func allRidged(s *inner.Subproblem) bool {
	ridge := s.Blocks().Terms.L2
	return len(ridge) > 0 && slices.Min(ridge)*s.Lambdas[len(s.Lambdas)-1] > 1e-300 && s.Ranks == nil && !s.Costs.Mapped && !s.Features.Shard().Costs().Converted
}

func suitsDual(s *inner.Subproblem) bool {
	return dualcd.Takes(s.Loss) && allRidged(s)
}

// newtonRoute returns nil for a working set that is too large for Newton steps. Sparse data starts without
// a Gram matrix, and moves to one once that would have paid. A sweep on columns that ranks share would
// take a collective call for each one.
func newtonRoute(s *inner.Subproblem, current *inner.Route, outgrown bool) *inner.Route {
	c, k := s.Costs, float64(len(s.Columns))
	fits, hasGram, unpacked := k < c.MaxGram(), current == newton.OnGram, 0.0
	if hasGram {
		unpacked = k
	}
	switch {
	case outgrown || s.Ranks != nil && fits:
		s.Hard = true
		return newton.OnGram
	case s.Smooth() && (!fits || !c.Narrow(c.Lambdas) && (c.Sparse || k > c.Rows)):
		return newton.ByCG
	case fits && !c.AffordsCopy(s.Entries): // sweeps on columns need a copy of them, even of all
		return newton.OnGram
	case s.Ranks != nil || !c.AffordsCopy(s.Entries):
		return nil
	case s.Classes > 1:
		if fits && (hasGram && (s.Hard || s.Blocks().Members == nil) || c.Gram(k, s.Entries) < 20*c.ColumnSweep(k, s.Entries)) {
			return newton.OnGram
		}
	case s.Blocks().Members != nil && !fits: // whose support can be far beyond the rank
	case !fits && (!c.Sparse || k >= c.FarPastRank()):
		return nil
	case fits && !c.Sparse && !s.Smooth() && !s.Hard && (current == newton.OnColumns || c.SuitsColumns(k, unpacked)):
	case fits && (!c.Sparse || c.Narrow(c.Lambdas) || hasGram && cost.GramSweep(k, k/2) < 2*c.ColumnSweep(k, s.Entries)):
		return newton.OnGram
	}
	return newton.OnColumns
}
