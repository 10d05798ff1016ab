package oracle

// Method is the algorithm of a solvers.Method.
type Method interface {
	Name() string
	Check() error
	Start(o *Oracle, start *Point) Run
}

// Run is a method at work on one problem. It never decides when to stop.
type Run interface {
	// Step advances one iteration, without allocating. If the oracle has
	// Stopped, it may return with its point unchanged.
	Step()
	// State returns where the method stands.
	State() State
}

// State is a method's answer so far.
type State struct {
	// Point belongs to the method, and is valid until its next step.
	Point *Point
	// StepSize is the length of the last step, in the metric.
	StepSize float64
	Restarts int
	// Guarantee, if not 0, is an A with F(Point) − F* ≤ d0²/(2A).
	Guarantee float64
	// Dual, if not nil, is the method's dual point for a nonsmooth loss.
	Dual []float64
	// Cuts stand in for it if the loss is the caller's own.
	Cuts []Cut
	// Multipliers are those of the problem's Equalities, if it has any.
	Multipliers []float64
}

// Cut is a weight for the loss's linearisation at some z.
type Cut struct {
	At     []float64
	Weight float64
}
