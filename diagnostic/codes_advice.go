package diagnostic

// The codes of advice about a fitted model.
const (
	// Leakage says that a column all but gives the response away.
	Leakage Code = "leakage"
	// ProbabilitiesShifted says that class weights have moved the predicted probabilities away from the true rates.
	ProbabilitiesShifted Code = "probabilities_shifted"
	// BeyondFollowUp says that a survival was asked for at a time after the last time in the training data.
	BeyondFollowUp Code = "beyond_follow_up"
	// Indefinite says that a quadratic program is not quite convex, so that its certificate shows only a stationary point.
	Indefinite Code = "indefinite"
)
