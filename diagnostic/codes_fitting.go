package diagnostic

// The codes of warnings about fitting and scoring.
const (
	// FoldsSkipped says that the scores of a cross-validation leave out folds that could not be fitted.
	FoldsSkipped Code = "folds_skipped"
	// RareClass says that a class is missing from the training rows of some folds.
	RareClass Code = "rare_class"
	// Unfinished says what is missing from a run that was stopped.
	Unfinished Code = "unfinished"
	// NotScored says why predictions could not be scored.
	NotScored Code = "not_scored"
)
