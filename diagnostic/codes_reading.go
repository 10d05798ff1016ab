package diagnostic

// The codes of warnings about reading data.
const (
	// Guessed says that the input could be read in more than one way, and which way was taken.
	Guessed Code = "guessed"
	// InputIgnored says that some files, sheets, columns or entries were not read.
	InputIgnored Code = "input_ignored"
	// RowsDropped says that some rows were left out, or got no prediction.
	RowsDropped Code = "rows_dropped"
	// SuspectRows says that some rows look like totals or notes, but are read as data.
	SuspectRows Code = "suspect_rows"
	// SuspectColumn says that a column may not suit its role, as when its numbers look like codes or are in several units.
	SuspectColumn Code = "suspect_column"
	// TakenForMissing says that some words among a column's numbers or dates are read as missing cells.
	TakenForMissing Code = "taken_for_missing"
	// ValuesImputed says that missing cells were filled in.
	ValuesImputed Code = "values_imputed"
	// SimilarLevels says that a column has values which may be spellings of one value.
	SimilarLevels Code = "similar_levels"
	// UnseenLevel says that new data has a level, a class or a stratum that the model does not have.
	UnseenLevel Code = "unseen_level"
	// UnlikeTrainingData says that new data is written or prepared in another way than the model's data was.
	UnlikeTrainingData Code = "unlike_training_data"
	// PrecisionLost says that values lost digits when they were stored.
	PrecisionLost Code = "precision_lost"
)
