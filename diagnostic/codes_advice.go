package diagnostic

// The codes of advice about a fitted model or a solution.
const (
	// NotCertified says that a result is not proved optimal, or that some of the fits behind it are not. The message gives the status.
	NotCertified Code = "not_certified"
	// Separation says that a fit has no minimum, because unpenalised columns can fit some rows ever better. A NotCertified
	// warning with this cause matches both codes.
	Separation Code = "separation"
	// ConstantResponse says that the response is the same in every row.
	ConstantResponse Code = "constant_response"
	// UnevenScales says that one column varies far more than the others, and the fit did not standardise them.
	UnevenScales Code = "uneven_scales"
	// NotRobust says that a robust loss acted as least squares, because no residual reached its threshold.
	NotRobust Code = "not_robust"
	// NotRelaxed says that a relaxed fit was asked for, but that the model is the penalised fit alone.
	NotRelaxed Code = "not_relaxed"
	// FoldsUnscored says that the measure of a cross-validation is not defined on some of the folds.
	FoldsUnscored Code = "folds_unscored"
	// PathTooShort says that the best λ of a cross-validation is the smallest that was tried.
	PathTooShort Code = "path_too_short"
	// OffsetHasNoEffect says that all the classes of a model share one offset, which changes no probability.
	OffsetHasNoEffect Code = "offset_has_no_effect"
	// Leakage says that a column all but gives the response away.
	Leakage Code = "leakage"
	// ProbabilitiesShifted says that class weights have moved the predicted probabilities away from the true rates.
	ProbabilitiesShifted Code = "probabilities_shifted"
	// BeyondFollowUp says that a survival probability was asked for at a time after the last time in the training data.
	BeyondFollowUp Code = "beyond_follow_up"
	// Indefinite says that a quadratic program is not quite convex, so that its certificate shows only a stationary point.
	Indefinite Code = "indefinite"
	// NoSolution says that a quadratic program is infeasible or unbounded, and names the rows or the variables involved.
	NoSolution Code = "no_solution"
)
