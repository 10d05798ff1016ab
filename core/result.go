package core

// Status says why a solve ended.
type Status string

// The statuses. With every one of them, a Result holds a point and that
// point's certificate.
const (
	// Optimal means that the certificate meets the tolerance.
	Optimal Status = "optimal"
	// IterationLimit and TimeLimit mean that the limit came first. A
	// context's deadline counts as a time limit.
	IterationLimit Status = "iteration_limit"
	TimeLimit      Status = "time_limit"
	// Interrupted means that the context was cancelled.
	Interrupted Status = "interrupted"
	// Stalled means that progress ended short of the tolerance. As a rule, the tolerance asks for more than rounding
	// allows.
	Stalled Status = "stalled"
	// Unbounded means that there is no minimiser: the objective falls for
	// ever along some direction, which the result gives.
	Unbounded Status = "unbounded"
	// Infeasible means that no point meets the constraints.
	Infeasible Status = "infeasible"
)

// CertificateKind names the evidence for a point's accuracy.
type CertificateKind string

const (
	// DualityGap is the objective minus the value of a feasible dual point, and so bounds the objective's error. It
	// needs a built-in loss or a RowLoss. It also needs a DualPenalty, or a built-in penalty that grows or is bounded
	// in every direction.
	DualityGap CertificateKind = "duality_gap"
	// Residual is the size of the optimality condition's violation, relative
	// to the gradient's scale. It stands in where there is no finite gap,
	// and bounds the error only together with the problem's conditioning.
	Residual CertificateKind = "residual"
)

// Certificate is the evidence for one point's accuracy.
type Certificate struct {
	Kind CertificateKind
	// Gap is the duality gap. It is +Inf for the kind Residual.
	Gap float64
	// Relative is what the tolerance bounds: the gap as a share of Report.NullObjective, or the residual.
	Relative float64
}

// Report is what a solve says about the point that it returns. Objective and
// Certificate are recomputed from that point on all the data.
type Report struct {
	Status      Status
	Certificate Certificate
	Objective   float64
	// NullObjective is the loss at x = 0, with the best intercept if the
	// loss is built in.
	NullObjective float64

	// Method is the method that was asked for, and Solver is the algorithm that was chosen to carry it out, such as
	// "working-set/newton-gram". The solvers' names are for people, and may change.
	Method string
	Solver string
	// Iterations counts the steps of the method.
	Iterations int
	// Gradients counts products with Aᵀ, or gradients of a caller's own
	// function, including those for certificates.
	Gradients int
	// Restarts counts how often the method restarted, if it is a method that restarts.
	Restarts int
}

// Iterate gives read access to where a solve stands.
type Iterate interface {
	// X returns a copy of the variables.
	X() []float64
	// Intercepts returns a copy of the intercept, or of the intercept of each class.
	Intercepts() []float64
}

// Result is the best point that a solve found.
type Result struct {
	X         []float64
	Intercept float64
	// Multipliers holds a λ_i for each of the problem's Equalities, with
	// 0 ∈ ∇f(x) + ∂h(x) + Cᵀλ at a solution, where f is the loss and h is the penalty. It is nil if there are none.
	Multipliers []float64
	// Ray is nil unless the status is Unbounded. It is then a direction of X along which the objective falls for ever.
	Ray []float64
	Report
}
