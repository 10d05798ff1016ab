package proxpoint

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/engine/methods/cuts"
	"github.com/reprise-opt/reprise/internal/engine/methods/ipp"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// MPB is the modern proximal bundle method of section 3.1, for a Lipschitz f.
// Null steps refine a cutting-plane model of f until the proximal subproblem is
// solved to within δ, and then the centre moves, which counts as a restart.
// With λ and δ fixed, after k such moves the error is at most δ + d0²/(2λk).
//
// The bundle's weights mix the loss's subgradients into the dual point of the
// certificate. The model is exact only with a cut for every non-zero
// coefficient and one more, so MPB suits problems with few of them.
type MPB struct {
	// Cuts is the size of the model, from 2 to 1024. The default is 64, or for the caller's own
	// nonsmooth loss twice the number of variables if that is more. When
	// it is full, the two cuts of least weight are merged, so 2 gives the
	// two-cut model.
	Cuts int
	// Step is λ, in the problem's metric. By default it adapts, to keep
	// subproblems between 3 and 40 steps long.
	Step float64
	// Delta is δ, in the objective's units. By default it starts large, is
	// halved whenever the centre moves too little to gain that much, and
	// gives way to half of ‖x_j − x_0‖²/(2λ) where that is more.
	Delta float64
	// Reset empties the model whenever the centre moves, as the paper does. By
	// default the cuts are kept: they still hold, and save most null steps.
	Reset bool
}

// Name returns "mpb".
func (MPB) Name() string { return "mpb" }

// Check reports a bad parameter.
func (m MPB) Check() error {
	if m.Cuts != 0 && (m.Cuts < 2 || m.Cuts > cuts.MaxSize) {
		return fmt.Errorf("the number of cuts is %d, but must be between 2 and %d", m.Cuts, cuts.MaxSize)
	}
	return cmp.Or(checkAmount("step", m.Step), checkAmount("delta", m.Delta))
}

// Start begins a run for the driver.
func (m MPB) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	size, n, natural := cmp.Or(m.Cuts, 64), o.Dim(), o.NaturalStep(start)
	if o.Kinked { // whose certificate is lost when cuts are merged
		size = cmp.Or(m.Cuts, min(max(64, 2*n+8), cuts.MaxSize))
	}
	vector := func(n int) []float64 { return make([]float64, n) }
	s := &planes{
		MPB: m, record: newRecord(o, start), oracle: o, cuts: cuts.New(o.Kernels, o.M, size, n+o.Rows),
		natural: natural, lambda: cmp.Or(m.Step, natural), delta: cmp.Or(m.Delta, math.Abs(o.Value(start))/10),
		centre: o.NewPoint(start), point: o.NewPoint(start), mix: vector(n + o.Rows), offset: vector(n), grad: vector(n),
		weights: vector(size), heights: vector(size), linear: vector(size),
	}
	if h, ok := o.H.(interface{ Ridges() []float64 }); ok {
		s.ridges, s.modulus = h.Ridges(), o.H.Modulus(o.M, func(int) bool { return false })
	}
	return &mpb{ipp.NewPlain(s, start.X), s}
}

type mpb struct {
	*ipp.Plain
	planes *planes
}

func (r *mpb) State() oracle.State {
	s := r.planes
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

// planes solves the subproblems by cutting planes. A cut's row holds M⁻¹ times
// a subgradient of f, and then the loss's slopes that it came from or, for the caller's own loss, their z.
type planes struct {
	MPB
	record
	oracle        *oracle.Oracle
	cuts          *cuts.Bundle
	lambda, delta float64
	natural       float64 // the first λ, unless one is given
	steps         int     // in this subproblem

	centre, point            *oracle.Point // x_0, x_j
	upper                    float64       // ψ(x̃_j)
	weights, heights, linear []float64     // over the cuts
	mix, offset, grad        []float64
	ridges                   []float64 // of the penalty, or nil
	modulus                  float64   // the least of them, in the metric
	weighed                  float64   // the λ that the Gram matrix is for
}

// Lambda shortens the step after a long subproblem, and lengthens it after a
// short one.
func (s *planes) Lambda() float64 {
	switch {
	case s.Step != 0 || s.steps == 0:
	case s.steps > 40:
		s.lambda = max(s.lambda/2, s.natural/1e6)
	case s.steps <= 2 && s.lambda*s.modulus < 10: // beyond which only the intercept would go further
		s.lambda = min(s.lambda*2, s.natural*1e6)
	}
	s.steps = 0
	return s.lambda
}

// Begin need not look at the centre, which is the last x_j.
func (s *planes) Begin([]float64, float64) {
	floats.SubTo(s.offset, s.point.X, s.centre.X)
	s.cuts.Recentre(s.offset)
	s.centre.Set(s.point)
	s.upper = s.oracle.Objective(s.point)
	if s.ridges != nil && s.weighed != s.lambda {
		copy(s.grad, s.oracle.M)
		for j, ridge := range s.ridges {
			s.grad[j] /= 1 + s.lambda*ridge/s.grad[j]
		}
		s.weighed = s.lambda
		s.cuts.Reweigh(s.grad)
	}
	if s.Reset || s.cuts.Len == 0 {
		s.cuts.Len = 0
		clear(s.weights)
		s.addCut()
		s.weights[0] = 1
	}
}

func (s *planes) Work() (ipp.Solution, bool) {
	o := s.oracle
	s.steps++
	lower := s.minimiseModel()
	o.Gradient(s.point)
	if !o.InDomain(s.point) {
		o.Fail(errors.New("mpb needs a loss that is finite everywhere"))
	}
	objective, moved := o.Objective(s.point), o.Distance2(s.point, s.centre)/(2*s.lambda)
	s.offer(s.point, objective)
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

// minimiseModel solves (28) through its dual, over the simplex of weights. It
// sets x_j and returns the dual value m_j, a lower bound for any weights.
//
// The dual's gradient is the cuts' heights at the primal point, and its
// curvature is at most λ times the Gram matrix, in which a variable with a ridge term μ counts
// for 1/(1 + λμ). So each round maximises that quadratic bound.
func (s *planes) minimiseModel() (lower float64) {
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

// addCut adds the linearisation of f at x_j, with no weight.
func (s *planes) addCut() {
	o, n, slot := s.oracle, s.oracle.Dim(), s.freeSlot()
	row, grad := s.cuts.Row(slot), o.Gradient(s.point)
	floats.DivTo(row[:n], grad, o.M)
	if copy(row[n:], o.Slopes(s.point)); o.Kinked {
		copy(row[n:], o.Image(s.point))
	}
	floats.SubTo(s.offset, s.centre.X, s.point.X)
	s.cuts.Commit(slot, o.Value(s.point)+o.Kernels.Dot(grad, s.offset))
}

// freeSlot makes room without changing the weighted mix of the cuts, which is
// all that the method's proof needs of the model.
func (s *planes) freeSlot() int {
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
	if into := lightest(slot); s.weights[slot] > 0 {
		total := s.weights[into] + s.weights[slot]
		share, values := s.weights[slot]/total, s.cuts.Values
		s.oracle.Kernels.Lerp(s.cuts.Row(into), s.cuts.Row(into), s.cuts.Row(slot), share)
		s.cuts.Commit(into, values[into]+share*(values[slot]-values[into]))
		s.weights[into], s.weights[slot] = total, 0
	}
	return slot
}
