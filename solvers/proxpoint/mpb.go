package proxpoint

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/engine/methods/cuts"
	"github.com/reprise-opt/reprise/internal/engine/methods/ipp"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/message"
)

// MPB is the modern proximal bundle method of section 3.1, for a loss f that is Lipschitz continuous but need not be
// smooth. Null steps refine a cutting-plane model of f until the proximal subproblem is solved to within δ. Then the
// proximal centre moves, which counts as a restart. With the proximal step λ and δ fixed, the error after k such moves is
// at most δ + d0²/(2λk).
//
// The certificate's dual point is the combination of the loss's subgradients under the weights of the cuts. The model is
// exact only with one more cut than there are non-zero coefficients, so MPB suits problems with few non-zero coefficients.
type MPB struct {
	// Cuts is the most cuts that the model holds, from 2 to 1024. The default is 64 or, for a user-defined nonsmooth loss,
	// a little over twice the number of variables if that is more. When the model is full, the two cuts of least weight are
	// merged, so 2 gives the two-cut model.
	Cuts int
	// Step is the proximal step λ, in the problem's metric. By default it adapts, to keep subproblems between 3 and 40
	// steps long.
	Step float64
	// Delta is δ, the accuracy of each subproblem, in the objective's units. By default it starts large, and is halved
	// whenever the centre moves so little that ‖x_j − x_0‖²/(2λ) is at most δ. A subproblem then also counts as solved at
	// an accuracy of half that quantity.
	Delta float64
	// Reset empties the model whenever the centre moves, as the paper does. By default the cuts are kept, since they are
	// still valid and save most null steps.
	Reset bool
}

// Name returns "mpb".
func (MPB) Name() string { return "mpb" }

// Check returns an error if a parameter is out of range.
func (m MPB) Check() error {
	if m.Cuts != 0 && (m.Cuts < 2 || m.Cuts > cuts.MaxSize) {
		return message.New(diagnostic.InvalidOption, "the number of cuts is %d, but must be between 2 and %d", m.Cuts, cuts.MaxSize)
	}
	return cmp.Or(checkAmount("step", m.Step), checkAmount("delta", m.Delta))
}

// Start begins a run inside solvers.Solve.
//
// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run the method,
// set it as the Method of solvers.Settings and call solvers.Solve.
func (m MPB) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	n := o.Dim()
	naturalStep := o.NaturalStep(start)
	size := cmp.Or(m.Cuts, 64)
	if o.Kinked {
		// The certifier evaluates a user-defined loss at each cut's own point, which a merged cut does not have.
		size = cmp.Or(m.Cuts, min(max(64, 2*n+8), cuts.MaxSize))
	}
	vector := func(n int) []float64 { return make([]float64, n) }
	s := &cuttingPlanes{
		MPB: m, record: newRecord(o, start), oracle: o, cuts: cuts.New(o.Kernels, o.M, size, n+o.Rows),
		naturalStep: naturalStep, lambda: cmp.Or(m.Step, naturalStep), delta: cmp.Or(m.Delta, math.Abs(o.Value(start))/10),
		centre: o.NewPoint(start), point: o.NewPoint(start), mix: vector(n + o.Rows), offset: vector(n), grad: vector(n),
		weights: vector(size), heights: vector(size), linear: vector(size),
	}
	if h, ok := o.H.(interface{ Ridges() []float64 }); ok {
		s.ridges, s.modulus = h.Ridges(), o.H.Modulus(o.M, func(int) bool { return false })
	}
	return &mpb{ipp.NewPlain(s, start.X), s}
}

// mpb is a run of MPB: the proximal point loop and the solver of its subproblems.
type mpb struct {
	*ipp.Plain
	inner *cuttingPlanes
}

func (r *mpb) State() oracle.State {
	s := r.inner
	state := oracle.State{Point: s.best, StepSize: s.lambda, Restarts: r.Solved}
	if s.oracle.Kinked {
		for k, weight := range s.weights[:s.cuts.Len] {
			state.Cuts = append(state.Cuts, oracle.Cut{At: s.cuts.Row(k)[s.oracle.Dim():], Weight: weight})
		}
	} else if s.cuts.Len > 0 {
		s.cuts.Mix(s.mix, s.weights)
		state.Dual = s.mix[s.oracle.Dim():]
	}
	return state
}

// cuttingPlanes is the ipp.Inner that solves MPB's subproblems, each of which minimises ψ(u) = φ(u) + ‖u − x_0‖²/(2λ).
//
// A cut's row starts with M⁻¹ times a subgradient of f, where M is the metric. The rest of the row is for the certificate.
// It holds the loss's slopes at the cut's point or, for a user-defined loss, the linear predictor there.
type cuttingPlanes struct {
	MPB
	record
	oracle        *oracle.Oracle
	cuts          *cuts.Bundle
	lambda, delta float64 // the current λ and δ
	naturalStep   float64 // the default for the first λ, which also anchors the range of λ
	steps         int     // the steps taken on the current subproblem

	centre, point            *oracle.Point // x_0, x_j
	upper                    float64       // ψ(x̃_j), the lowest value of ψ so far
	weights, heights, linear []float64     // for each cut: its weight, its value at x_j, and its linear term in the dual
	mix, offset, grad        []float64     // scratch space
	ridges                   []float64     // the weights of the penalty's ridge terms, or nil
	modulus                  float64       // the penalty's modulus of strong convexity, in the metric
	gramLambda               float64       // the λ for which the cuts' Gram matrix was last weighted
}

// Lambda returns the λ for the next subproblem. Unless the user has fixed λ, it is halved after a long subproblem and
// doubled after a short one.
func (s *cuttingPlanes) Lambda() float64 {
	if adapts := s.Step == 0 && s.steps > 0; adapts {
		// Once λ times the modulus is large, a longer step would move only the intercept further.
		mayGrow := s.lambda*s.modulus < 10
		switch {
		case s.steps > 40:
			s.lambda = max(s.lambda/2, s.naturalStep/1e6)
		case s.steps <= 2 && mayGrow:
			s.lambda = min(s.lambda*2, s.naturalStep*1e6)
		}
	}
	s.steps = 0
	return s.lambda
}

// Begin starts a subproblem. It ignores its arguments, because the new centre is always the last x_j, and λ is s.lambda.
func (s *cuttingPlanes) Begin([]float64, float64) {
	floats.SubTo(s.offset, s.point.X, s.centre.X)
	s.cuts.Recentre(s.offset)
	s.centre.Set(s.point)
	s.upper = s.oracle.Objective(s.point)
	if s.ridges != nil && s.gramLambda != s.lambda {
		copy(s.grad, s.oracle.M)
		for j, ridge := range s.ridges {
			s.grad[j] /= 1 + s.lambda*ridge/s.grad[j]
		}
		s.gramLambda = s.lambda
		s.cuts.Reweigh(s.grad)
	}
	if s.Reset || s.cuts.Len == 0 {
		s.cuts.Len = 0
		clear(s.weights)
		s.addCut()
		s.weights[0] = 1
	}
}

// Work minimises the model, adds a cut at the minimiser, and reports whether the subproblem is now solved to within δ.
func (s *cuttingPlanes) Work() (ipp.Solution, bool) {
	o := s.oracle
	s.steps++
	lower := s.minimiseModel()
	o.Gradient(s.point)
	if !o.InDomain(s.point) {
		o.Fail(message.New(diagnostic.Unsupported, "mpb needs a loss that is finite everywhere"))
	}
	objective, moved := o.Objective(s.point), o.Distance2(s.point, s.centre)/(2*s.lambda)
	s.consider(s.point, objective)
	s.upper = min(s.upper, objective+moved)
	s.addCut()
	allowed := max(s.delta, oracle.Rounding(lower))
	if s.Delta == 0 {
		allowed = max(allowed, moved/2) // the relative test of Solodov and Svaiter (1999)
	}
	if s.upper-lower > allowed { // t_j, (29)
		return ipp.Solution{}, false
	}
	if s.Delta == 0 && moved <= s.delta {
		s.delta /= 2
	}
	floats.SubTo(s.offset, s.centre.X, s.point.X)
	floats.Scale(1/s.lambda, s.offset) // (30)
	return ipp.Solution{Slope: s.offset}, true
}

// minimiseModel approximately solves the model problem (28) through its dual, whose variables are the cuts' weights on the
// simplex. It sets x_j, and returns the dual value m_j, which is a lower bound on ψ whatever the weights.
//
// The dual's gradient holds the cuts' values at the primal point. Its curvature is at most λ times the Gram matrix, in
// which a variable with the ridge weight μ is weighted by 1/(1 + λμ). Each round maximises the quadratic bound that these
// two give.
func (s *cuttingPlanes) minimiseModel() (lower float64) {
	const rounds = 20
	o, n, used := s.oracle, s.oracle.Dim(), s.cuts.Len
	for round := 0; ; round++ {
		s.cuts.MixSlopes(s.grad, s.weights)
		floats.Mul(s.grad, o.M)
		o.Prox(s.point, s.centre.X, s.grad, s.lambda)
		floats.SubTo(s.offset[:n], s.point.X, s.centre.X)
		s.cuts.Dots(s.heights, s.offset)
		heights := s.heights[:used]
		floats.Add(heights, s.cuts.Values[:used])
		mixed := floats.Dot(s.weights[:used], heights)
		lower = mixed + o.PenaltyAt(s.point) + o.Distance2(s.point, s.centre)/(2*s.lambda)
		if round == rounds || floats.Max(heights)-mixed <= (s.upper-lower)/10 {
			return lower
		}
		s.cuts.Curve(s.linear, s.weights)
		floats.AddScaledTo(s.linear[:used], heights, s.lambda, s.linear[:used])
		s.cuts.Maximise(s.weights, s.linear, s.lambda, 4*used)
	}
}

// addCut adds the linearisation of f at x_j to the model, with a weight of 0.
func (s *cuttingPlanes) addCut() {
	o, n, slot := s.oracle, s.oracle.Dim(), s.freeSlot()
	row, grad := s.cuts.Row(slot), o.Gradient(s.point)
	floats.DivTo(row[:n], grad, o.M)
	copy(row[n:], o.Slopes(s.point))
	if o.Kinked {
		copy(row[n:], o.Image(s.point))
	}
	floats.SubTo(s.offset, s.centre.X, s.point.X)
	s.cuts.Commit(slot, o.Value(s.point)+o.Kernels.Dot(grad, s.offset))
}

// freeSlot returns a slot for a new cut. If the model is full, it frees the slot of the lightest cut by merging that cut
// into the next lightest. This keeps the weighted combination of the cuts, which is all that the method's proof needs of
// the model.
func (s *cuttingPlanes) freeSlot() int {
	if s.cuts.Len < len(s.weights) {
		return s.cuts.Len
	}
	lightest := func(except int) int {
		found := -1
		for k, w := range s.weights {
			if k != except && (found < 0 || w < s.weights[found] || w == s.weights[found] && s.cuts.Age(k) > s.cuts.Age(found)) {
				found = k
			}
		}
		return found
	}
	slot := lightest(-1)
	if s.weights[slot] > 0 {
		into := lightest(slot)
		total := s.weights[into] + s.weights[slot]
		share, values := s.weights[slot]/total, s.cuts.Values
		s.oracle.Kernels.Lerp(s.cuts.Row(into), s.cuts.Row(into), s.cuts.Row(slot), share)
		s.cuts.Commit(into, values[into]+share*(values[slot]-values[into]))
		s.weights[into], s.weights[slot] = total, 0
	}
	return slot
}
