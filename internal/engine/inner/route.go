package inner

// Route describes one kind of Solver to the planner, which takes the cheapest route that supports
// the situation. Each route is declared in the package of its solver.
type Route struct {
	// Name appears in the result of a fit, after "working-set/". No two routes share a name.
	Name string
	Form Form
	// FirstOrder says that the solver is a first-order method, and so may take very many steps.
	FirstOrder bool

	// Supports reports whether the solver can work at all in a situation: whether it handles the loss,
	// the penalty and the ranks, and whether its arrays fit in memory. It does not judge speed.
	Supports func(Situation) bool
	// Cost estimates the solver's time in a situation that it supports, in the nanoseconds of package
	// cost. It includes any set-up that the current solver would not need to repeat, and leaves out the
	// work that every route shares, such as the certifier's pass. It is +Inf if the solver is not
	// expected to converge in a useful time.
	//
	// Sizes do not reveal a problem's conditioning. So a solver that is quick only on well-conditioned
	// problems estimates its time for such a problem, and gives way if it exceeds a budget.
	//
	// Neither Supports nor Cost may change the situation, or depend on the clock or on one rank's rows.
	Cost func(Situation) float64

	// New returns a solver for the subproblem's current columns.
	New func(*Subproblem) Solver
}

// Form is what a solver's steps work on.
type Form int

const (
	// ByProducts solvers multiply by the columns, which they hold row by row.
	ByProducts Form = iota
	// ByGradients solvers evaluate the loss and its gradient at each step, on columns that they hold row by row.
	ByGradients
	// ByGram solvers work on a Gram matrix of the columns, which they hold row by row.
	ByGram
	// ByColumns solvers visit one column at a time, in a transposed copy.
	ByColumns
)

// Situation is all that the choice of a route depends on. The working-set method asks for a choice
// whenever its columns change, and whenever a solver gives way.
type Situation struct {
	*Subproblem
	// Current is the route of the solver that has worked on the subproblem so far, or nil at the start.
	Current *Route
	// GaveWay says that the Current route's solver has just returned an unfinished goal.
	GaveWay bool
	// IllConditioned says that some solver, now or earlier on the path, has proved slower than a
	// Gram matrix would have been.
	IllConditioned bool
}

// Runs reports whether the current route has this name.
func (s Situation) Runs(name string) bool { return s.Current != nil && s.Current.Name == name }

// RepackTime returns the time to copy the columns again for a solver of some form. It is 0 unless
// the current solver holds them in the other orientation.
func (s Situation) RepackTime(form Form) float64 {
	if s.Current == nil || (s.Current.Form == ByColumns) == (form == ByColumns) {
		return 0
	}
	return s.Costs.Repack(s.Size())
}
