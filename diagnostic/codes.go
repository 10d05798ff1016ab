package diagnostic

// Code is the kind of a diagnostic. It is an error so that it can be the target of [errors.Is].
// Later releases may add codes.
type Code string

func (c Code) Error() string { return string(c) }

// The codes of errors.
const (
	// InvalidOption is an option that is out of range, or that contradicts another option.
	InvalidOption Code = "invalid_option"
	// MissingOption is an option that the job needs, and that was not given.
	MissingOption Code = "missing_option"
	// Ambiguous is input that can be read in more than one way. An option says which way is meant.
	Ambiguous Code = "ambiguous"
	// Malformed is a file that breaks the rules of its format, or that is damaged or cut short.
	Malformed Code = "malformed"
	// Unsupported is a file or a request that is valid, but that Reprise cannot handle.
	Unsupported Code = "unsupported"
	// UnknownColumn is a column that an option or a model names, and that the data lacks.
	UnknownColumn Code = "unknown_column"
	// MissingValue is a missing cell, where the options do not say what to do about missing cells.
	MissingValue Code = "missing_value"
	// InvalidValue is a value that its column cannot take, such as text among numbers, a NaN or a negative weight.
	InvalidValue Code = "invalid_value"
	// InsufficientData is data with too few rows, classes or events for the job.
	InsufficientData Code = "insufficient_data"
	// Mismatch is two inputs that do not fit together, such as lists of different lengths, or a model and data with other columns.
	Mismatch Code = "mismatch"
	// TooLarge is input or work that exceeds a limit, such as the limit on memory.
	TooLarge Code = "too_large"
)
