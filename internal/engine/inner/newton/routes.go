package newton

import (
	"math"

	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
)

const (
	gramName  = "newton-gram"
	quasiName = "quasi-newton"
	tasksName = "multi-task-gram"
)

// The solver has one route for each way to hold its quadratic model.
var (
	// OnGram holds the Hessian as a matrix. Conditioning hardly affects its time, so it never gives way.
	OnGram = &inner.Route{Name: gramName, Form: inner.ByGram, Supports: supportsGram, Cost: gramTime, New: onGram}
	// OnColumns sweeps over a transposed copy of the columns.
	OnColumns = &inner.Route{Name: "newton-columns", Form: inner.ByColumns, Supports: supportsColumns, Cost: columnsTime, New: onColumns}
	// OnTasks is for multi-task least squares. It holds one Gram matrix, which all the responses share.
	OnTasks = &inner.Route{Name: tasksName, Form: inner.ByGram, Supports: supportsTasks, Cost: tasksTime, New: onTasks}
	// ByCG is for a penalty with no kinks or bounds. It runs conjugate gradients on products with the columns.
	ByCG = &inner.Route{Name: "newton-cg", Form: inner.ByProducts, Supports: supportsCG, Cost: cgTime, New: byCG}
	// ByQuasiNewton holds no Hessian, but learns a model of it from the last few steps.
	ByQuasiNewton = &inner.Route{Name: quasiName, Form: inner.ByGradients, Supports: supportsQuasiNewton, Cost: quasiNewtonTime, New: byQuasiNewton}
)

func hasSmoothLoss(s inner.Situation) bool { return s.Piecewise() == nil }

func supportsGram(s inner.Situation) bool {
	return hasSmoothLoss(s) && s.Costs.AffordsGram(s.Size())
}

// supportsColumns requires whole columns in one process, and memory for a copy of them even if they are all the columns.
func supportsColumns(s inner.Situation) bool {
	return hasSmoothLoss(s) && s.Costs.Ranks == 1 && s.Costs.AffordsCopy(s.Entries)
}

func supportsTasks(s inner.Situation) bool {
	return s.MultiTask && s.HasGap && s.Costs.AffordsGram(s.Size()/s.Costs.Classes)
}

func supportsCG(s inner.Situation) bool { return hasSmoothLoss(s) && s.HasSmoothPenalty() }

func supportsQuasiNewton(s inner.Situation) bool {
	const entriesPerVariable = 14 // that take as much memory as the method's vectors do
	return hasSmoothLoss(s) && isSeparable(s.Subproblem) && s.Costs.AffordsCopy(s.Entries+entriesPerVariable*s.Size())
}

// isSeparable reports whether the penalty is a sum over the coefficients of one linear predictor.
func isSeparable(s *inner.Subproblem) bool { return s.Classes == 1 && s.Blocks().Members == nil }

// These are the numbers of sweeps of coordinate descent that a well-conditioned problem takes in the life of
// one Hessian. They are calibrated on the benchmarks.
const (
	denseSweeps = 10 // on the dense columns of one response
	otherSweeps = 20 // on sparse columns, or with several classes or responses
	gramSweeps  = 10 // on a Gram matrix, where the Newton finish cuts them short
)

// gramTime estimates the time to compute a Hessian, or to go on with the current one.
func gramTime(s inner.Situation) float64 {
	c, k := s.Costs, s.Size()
	sweeps := gramSweeps * cost.GramSweep(k, k/2)
	if keepsHessian(s) {
		return sweeps
	}
	time := s.RepackTime(inner.ByGram) + newHessianTime(s)
	if s.IllConditioned || s.MultiTask { // elsewhere the sweeps are slight beside the Hessian
		time += sweeps
	}
	if s.HasSmoothPenalty() && k > c.Rows { // sweeps crawl beyond the rank, so each λ needs a factor
		time += float64(c.Lambdas) * cost.Factorise(k)
	}
	return time
}

// keepsHessian reports whether the Gram route is running, with a Hessian that is worth extending to the
// new columns. A Hessian in single precision is soon computed afresh. With groups and several classes, the Hessian's
// factor is soon computed afresh too.
func keepsHessian(s inner.Situation) bool {
	hasClassGroups := s.Classes > 1 && s.Blocks().Members != nil
	return s.Runs(gramName) && !s.Costs.SinglePrecision() && !hasClassGroups
}

// newHessianTime estimates the time to compute the working set's Hessian from nothing.
//
// On sparse data the time for each entry rises with the size of the set, and the Hessian will grow with the set. So
// the set is charged its share of the Hessian of all the columns. If that Hessian cannot be held, the set is
// also charged for the sweeps on columns that must then take over.
func newHessianTime(s inner.Situation) float64 {
	c := s.Costs
	if !c.Sparse || s.Classes > 1 {
		return c.Gram(s.Size(), s.Entries)
	}
	time := c.Gram(c.Cols, c.Entries) * c.Pass(s.Entries) / c.Pass(c.Entries)
	if !c.AffordsGramOfAll() && !s.HasSmoothPenalty() {
		time += sparseSweepsTime(s)
	}
	return time
}

// columnsTime estimates the time of the sweeps on columns that one Hessian would replace.
func columnsTime(s inner.Situation) float64 {
	c, k := s.Costs, s.Size()
	if columnsCrawl(s) {
		return math.Inf(1)
	}
	if columnsWillGiveWay(s) {
		return columnsBudget(s.Subproblem) + cost.Factorise(k) + gramTime(s)
	}
	sweep := c.ColumnSweep(k, s.Entries)
	var time float64
	switch {
	case sweepsTrailCG(s):
		time = 2 * c.ConjugateGradientPasses(k) * sweep
	case s.IllConditioned && !c.AffordsGram(k) && suitsQuasiNewton(s.Subproblem):
		time = 2 * quasiNewtonTime(s)
	case s.Classes > 1 || s.IllConditioned:
		time = otherSweeps * sweep * c.ScatterFactor()
	case c.Sparse:
		time = sparseSweepsTime(s) * c.ScatterFactor()
	default:
		time = denseSweeps * lambdasPerHessian(c) * sweep
	}
	return s.RepackTime(inner.ByColumns) + time
}

// sweepsTrailCG reports whether sweeps are expected to take about twice the iterations of conjugate gradients. Under a smooth
// penalty no variable stays at 0, so sweeps lose their advantage. The exception is several classes on tall dense data, where
// sweeps are often quick, so long as a Gram matrix can take over when they are not.
func sweepsTrailCG(s inner.Situation) bool {
	c, k := s.Costs, s.Size()
	isException := s.Classes > 1 && !c.FavoursIteration(k) && c.AffordsGram(k)
	return s.HasSmoothPenalty() && !isException
}

// sparseSweepsTime estimates the time of a well-conditioned path on the working set's sparse columns.
func sparseSweepsTime(s inner.Situation) float64 {
	return s.Costs.PassesWithoutGram(s.Costs.Lambdas) * s.Costs.Pass(s.Entries)
}

// suitsQuasiNewton reports whether the quasi-Newton method can be expected to take few steps, each of which is cheap. The columns of
// sparse data are nearly orthogonal. Conjugate gradients do better on a smooth penalty, and a coupled loss is slow to evaluate.
func suitsQuasiNewton(s *inner.Subproblem) bool {
	return s.Costs.Sparse && isSeparable(s) && !s.HasSmoothPenalty() && !s.Loss.Kernel().Coupled
}

// quasiNewtonTime estimates the time of a well-conditioned path, which takes a few more steps than it would take sweeps. Where the
// method does not suit the problem, its time is the largest finite one, so that only the first-order method comes after it.
func quasiNewtonTime(s inner.Situation) float64 {
	const stepsPerSweep = 1.5
	c, k := s.Costs, s.Size()
	// Among ranks each step waits for the slowest of them, so the few steps on a Gram matrix are the safer buy.
	prefersGram := c.AffordsGram(k) && (s.IllConditioned || c.Ranks > 1)
	if !suitsQuasiNewton(s.Subproblem) || prefersGram {
		return math.MaxFloat64
	}
	return stepsPerSweep * c.PassesWithoutGram(c.Lambdas) * c.QuasiNewtonStep(k, s.Entries)
}

// lambdasPerHessian is about how many solves one Hessian of dense data serves. On a path it is reused for
// about ten, and the Hessian of squared loss never goes out of date.
func lambdasPerHessian(c cost.Model) float64 {
	switch {
	case c.Lambdas == 1:
		return 1
	case c.Quadratic:
		return max(10, float64(c.Lambdas))
	}
	return 10
}

// columnsCrawl reports whether sweeps on columns may well converge too slowly, with no Gram matrix to give way to.
// The risk is with single variables that are dense, or far outnumber the rows. The support of a penalty on
// groups, or of several classes, can be far beyond the rank without harm.
func columnsCrawl(s inner.Situation) bool {
	c, k := s.Costs, s.Size()
	if c.AffordsGram(k) || s.Classes > 1 || s.Blocks().Members != nil {
		return false
	}
	return !c.Sparse || k >= c.FarPastRank()
}

// columnsWillGiveWay reports whether sweeps on columns are expected to use up their budget, and to need a Gram matrix
// after all. That is so on a problem that has proved ill-conditioned, and on tall dense data, where a large working set
// is on its way to all the columns. The exception is a sparse LASSO, whose Gram matrix can grow until its own
// sweeps are the slower ones, unless the quasi-Newton method has just proved that point to be far off.
func columnsWillGiveWay(s inner.Situation) bool {
	c := s.Costs
	switch {
	case !c.AffordsGram(s.Size()):
		return false
	case s.Classes > 1:
		return s.IllConditioned
	case c.Sparse:
		return s.IllConditioned && (s.HasSmoothPenalty() || s.Runs(quasiName))
	}
	return s.IllConditioned || c.Rows >= 2*c.Cols
}

// columnsBudget returns the estimated time to switch from coordinate descent on the data's columns to coordinate descent
// on their Gram matrix. The solver switches once its sweeps on the columns have wasted that much time.
func columnsBudget(s *inner.Subproblem) float64 {
	c, k := s.Costs, s.Size()
	budget := c.Gram(k, s.Entries) + 2*c.Pass(c.Entries)
	if !s.Quadratic { // whose Hessian is computed several times
		budget *= 3
	}
	if s.Classes > 1 && s.ColumnTerms.Members != nil { // whose Newton finish needs a new factor each time
		budget += 6 * cost.Factorise(k)
	}
	return budget
}

// tasksTime estimates the time to compute the shared Gram matrix, unless that is only being extended, and to sweep on it.
func tasksTime(s inner.Situation) float64 {
	c, k := s.Costs, s.Size()
	columns := k / c.Classes
	if columns >= c.FarPastRank()/c.Classes+256 {
		return math.Inf(1)
	}
	if s.IllConditioned && c.AffordsGram(k) {
		return tasksBudget(s.Subproblem) + gramTime(s)
	}
	const blockedSpeedUp = 3 // from updating all the responses for several columns at once
	time := otherSweeps * cost.GramSweep(k, columns) / blockedSpeedUp
	if !s.Runs(tasksName) {
		time += s.RepackTime(inner.ByGram) + c.SharedGram(k, s.Entries)
	}
	return time
}

// tasksBudget is the time that one descent on the shared Gram matrix may take before it gives way: the price of
// the Hessian of all the variables, and of its Newton finish.
func tasksBudget(s *inner.Subproblem) float64 {
	k := float64(len(s.X))
	return 3*cost.Factorise(k) + 30*k*k + 2*s.Costs.Gram(k, s.Entries)
}

// cgTime estimates the time of the products that conjugate gradients take.
func cgTime(s inner.Situation) float64 {
	c, k := s.Costs, s.Size()
	if s.IllConditioned && c.AffordsGram(k) {
		return cgBudget(s.Subproblem) + gramTime(s)
	}
	return s.RepackTime(inner.ByProducts) + c.ConjugateGradientPasses(k)*c.Pass(s.Entries)
}

// cgBudget is the time that conjugate gradients may take in all before they give way to a Gram matrix.
func cgBudget(s *inner.Subproblem) float64 {
	k := float64(len(s.X))
	return 2 * (s.Costs.Gram(k, s.Entries) + cost.Factorise(k))
}
