package newton

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// blockSweeps is block coordinate descent on any sweeper. It serves penalties with groups, and the models
// that have no kernel for a sweep.
type blockSweeps struct {
	sub *inner.Subproblem
	// order is the order in which a sweep visits the single variables, or nil for their own order.
	order []int32

	// curvatureFactor has, for each group, a multiple of the Hessian's diagonal that has bounded the curvature along all
	// its steps so far. A sweep that skips zeros does not check the bound, since only a factor that is too
	// small by half could do harm.
	curvatureFactor []float64
	// isotropic says, for each group, that its block of the Hessian is a multiple of the identity, and that its
	// penalty is the same in every direction. The group's minimiser then has a closed form.
	isotropic []bool

	// These are indexed by position in the working set, and describe the step of a group: the variables and
	// slopes before it, the separable quadratic that it minimises, and the variables after it.
	old, oldSlope, linear, curvature, next []float64
	// single is the position of a block of one variable, and buffer holds one block's slopes or changes.
	single [1]int32
	buffer []float64
}

// reset prepares for a descent on the subproblem's current columns.
func (b *blockSweeps) reset(sub *inner.Subproblem) {
	b.sub = sub
	groups, n := sub.ColumnTerms.Members, len(sub.Columns)
	b.buffer = pages.Resize(b.buffer, n+1)
	if groups == nil {
		return
	}
	for _, v := range []*[]float64{&b.old, &b.oldSlope, &b.linear, &b.curvature, &b.next} {
		*v = pages.Resize(*v, n)
	}
	b.curvatureFactor = pages.Resize(b.curvatureFactor, len(groups))
	b.isotropic = b.isotropic[:0]
	for g, members := range groups {
		b.curvatureFactor[g] = 1
		b.isotropic = append(b.isotropic, isIsotropic(sub, members))
	}
}

// isIsotropic reports whether a group holds multi-task coefficients of one column, with no L1 term and no bounds.
// Such coefficients all have the same curvature, and no cross terms in the Hessian.
func isIsotropic(sub *inner.Subproblem, members []int32) bool {
	if !sub.MultiTask {
		return false
	}
	terms, responses := &sub.ColumnTerms, int32(sub.Classes)
	column := sub.Columns[members[0]] / responses
	for _, n := range members {
		bounded := !math.IsInf(terms.Lower[n], -1) || !math.IsInf(terms.Upper[n], 1)
		if sub.Columns[n]/responses != column || terms.L1[n] > 0 || bounded {
			return false
		}
	}
	return true
}

// intercepts returns 1 if a sweep's variables start with the intercept, and otherwise 0. Adding it to a
// position in the working set gives an index of the sweep's vectors.
func (b *blockSweeps) intercepts(s kernel.Sweep) int { return len(s.X) - len(b.sub.Columns) }

// sweep minimises over each variable outside the groups, and then takes a proximal gradient step in each
// group. It returns the largest violation of optimality that it met.
func (b *blockSweeps) sweep(model sweeper, s kernel.Sweep, state []float64) (violation float64) {
	terms, groups, intercepts := &s.Penalty, &b.sub.ColumnTerms, b.intercepts(s)
	for n := range s.X {
		if b.order != nil {
			n = int(b.order[n])
		}
		old := s.X[n]
		if s.SkipZeros && old == 0 {
			continue
		}
		if inGroup := n >= intercepts && groups.Weight[n-intercepts] > 0; inGroup {
			continue
		}
		term := penalty.Term{L1: terms.L1[n], L2: terms.L2[n], Lower: terms.Lower[n], Upper: terms.Upper[n]}
		position, buffer := b.single[:], b.buffer[:1]
		position[0] = int32(n - intercepts)
		model.slopesAt(buffer, position, state)
		s.X[n] = term.Minimise(s.Diagonal[n]*old-buffer[0], s.Diagonal[n])
		if change := s.X[n] - old; change != 0 {
			buffer[0] = change
			model.move(state, position, buffer)
			violation = max(violation, math.Abs(change)*(s.Diagonal[n]+term.L2)*s.Unit[n])
		}
	}
	isNonzero := func(n int32) bool { return s.X[intercepts+int(n)] != 0 }
	for g, members := range groups.Members {
		if s.SkipZeros && !slices.ContainsFunc(members, isNonzero) {
			continue
		}
		if b.isotropic[g] {
			violation = max(violation, b.shrinkGroup(model, s, state, members))
		} else {
			violation = max(violation, b.stepGroup(model, s, state, g))
		}
	}
	return violation
}

// stepGroup takes a proximal gradient step in group g, and returns the violation of optimality that the step
// shows. It repeats the step with a larger curvature if the one that it assumed proves too small.
func (b *blockSweeps) stepGroup(model sweeper, s kernel.Sweep, state []float64, g int) (violation float64) {
	terms, intercepts := &b.sub.ColumnTerms, b.intercepts(s)
	members := terms.Members[g]
	x, diagonal, buffer := s.X[intercepts:], s.Diagonal[intercepts:], b.buffer[:len(members)]
	model.slopesAt(buffer, members, state)
	for k, n := range members {
		b.old[n], b.oldSlope[n] = x[n], buffer[k]
	}
	for {
		for _, n := range members {
			b.curvature[n] = b.curvatureFactor[g] * diagonal[n]
			b.linear[n] = b.curvature[n]*b.old[n] - b.oldSlope[n]
		}
		terms.Minimise(members, b.next, b.linear, b.curvature)
		moved := false
		for k, n := range members {
			moved = moved || b.next[n] != x[n]
			buffer[k] = b.next[n] - x[n]
			x[n] = b.next[n]
		}
		if !moved {
			break
		}
		model.move(state, members, buffer)
		if s.SkipZeros {
			break
		}
		model.slopesAt(buffer, members, state)
		var assumed, actual float64 // curvatures along the step
		for k, n := range members {
			step := x[n] - b.old[n]
			assumed += step * b.curvature[n] * step
			actual += step * (buffer[k] - b.oldSlope[n])
		}
		safeFactor := float64(len(members)) // which bounds any Hessian by its diagonal
		if !(actual > 1.05*assumed && b.curvatureFactor[g] < safeFactor) {
			break
		}
		b.curvatureFactor[g] = min(1.05*b.curvatureFactor[g]*actual/assumed, safeFactor)
	}
	// The group norm's own curvature, across the group's direction, shortens a step as a ridge term would.
	norm := terms.Norm(members, x)
	for _, n := range members {
		curvature := b.curvature[n] + terms.L2[n]
		if norm > 0 {
			curvature += terms.Weight[n] / norm * terms.Weight[n]
		}
		violation = max(violation, math.Abs(x[n]-b.old[n])*curvature*s.Unit[intercepts+int(n)])
	}
	return violation
}

// shrinkGroup minimises exactly over an isotropic group, by block soft-thresholding. It returns the violation
// of optimality that the step shows.
func (b *blockSweeps) shrinkGroup(model sweeper, s kernel.Sweep, state []float64, members []int32) (violation float64) {
	terms, intercepts, first := &b.sub.ColumnTerms, b.intercepts(s), int(members[0])
	x, buffer := s.X[intercepts:], b.buffer[:len(members)]
	curvature, weight := s.Diagonal[intercepts+first], terms.Weight[first]
	model.slopesAt(buffer, members, state)
	square := 0.0
	for k, n := range members {
		buffer[k] = curvature*x[n] - buffer[k]
		square += buffer[k] / weight * (buffer[k] / weight)
	}
	shrinkage := max(0, 1-1/math.Sqrt(square))
	curvature += terms.L2[first]
	largestChange := 0.0
	for k, n := range members {
		next := buffer[k] * (shrinkage / curvature)
		buffer[k] = next - x[n]
		x[n] = next
		largestChange = max(largestChange, math.Abs(buffer[k]))
	}
	if largestChange > 0 {
		model.move(state, members, buffer)
	}
	if shrinkage > 0 { // add the group norm's own curvature, as stepGroup does
		curvature /= shrinkage
	}
	return largestChange * curvature * s.Unit[intercepts+first]
}
