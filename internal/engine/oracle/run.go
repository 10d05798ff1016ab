package oracle

// Method is solvers.Method, declared here for the packages that solvers imports.
type Method interface {
	// Name returns the name of the method.
	Name() string
	// Check returns an error if a parameter is out of range.
	Check() error
	// Start begins a run from a point that o.Begin returned. Check must have passed.
	Start(o *Oracle, start *Point) Run
}

// Run is a method at work on one problem. It never decides when to stop.
type Run interface {
	// Step advances one iteration, without allocating. If the oracle's Stopped becomes true, it may return with the point
	// unchanged.
	Step()
	// State returns the method's current point, and what else it has to report.
	State() State
}

// State is a method's answer so far.
type State struct {
	// Point belongs to the method, and is valid until its next step.
	Point *Point
	// StepSize is the length of the last step, in the metric.
	StepSize float64
	// Restarts counts the restarts so far. Each method defines what a restart is.
	Restarts int
	// Guarantee, if it is not 0, is a number A for which the method has proved F(Point) − F* ≤ d0²/(2A), where d0 is the
	// distance from the start to the nearest minimiser.
	Guarantee float64
	// Dual, if not nil, is the method's dual point for a nonsmooth loss.
	Dual []float64
	// Cuts takes the place of Dual if the nonsmooth loss is user-defined.
	Cuts []Cut
	// Multipliers are the Lagrange multipliers of the problem's Equalities, if it has any.
	Multipliers []float64
}

// Cut names a linearisation of the loss g by the point z = At where it was taken, and gives its weight in a convex
// combination of linearisations.
type Cut struct {
	At     []float64
	Weight float64
}
