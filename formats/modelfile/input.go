package modelfile

import (
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// Input says how the training file named its columns, and how they became features.
type Input struct {
	// Format names the format of the training data, such as "csv", "libsvm" or "frame".
	Format string `json:"format"`
	// IndexBase is the index that a LIBSVM file gave its first column.
	IndexBase int `json:"index_base"`
	// Names has the name of each feature of a table. A feature that has no coefficient may have an empty name.
	Names []string `json:"names,omitempty"`
	// Target, Weights and Offset name the columns of the response, the weights and the offset. Each is empty if there was no such column.
	Target  string `json:"target,omitempty"`
	Weights string `json:"weights,omitempty"`
	Offset  string `json:"offset,omitempty"`
	// Offsets names the offset columns of a model that has an offset for each class or response. Offset is then empty.
	Offsets []string `json:"offsets,omitempty"`
	// Trials, Event, Entry and Strata name the columns of binomial trials, and of the events, entry times and strata of survival data.
	Trials string `json:"trials,omitempty"`
	Event  string `json:"event,omitempty"`
	Entry  string `json:"entry,omitempty"`
	Strata string `json:"strata,omitempty"`
	// StratumNames has the name of each stratum, counted from 0.
	StratumNames []string `json:"stratum_names,omitempty"`
	// OtherTargets names the second and later responses of a multi-task model.
	OtherTargets []string `json:"other_targets,omitempty"`
	// Coding has the columns that give the features. It is nil if each feature is a column as it stands.
	Coding []Column `json:"coding,omitempty"`
	// Missing is "drop" or "mean" if missing cells were allowed. MissingMarks are the texts that
	// stood for a missing cell, and is nil if they were the usual ones.
	Missing      string   `json:"missing,omitempty"`
	MissingMarks []string `json:"missing_marks,omitempty"`
	// MissingLevels says that in a column with Levels, a missing cell is a level like any other.
	MissingLevels bool `json:"missing_levels,omitempty"`
	// Decimal is the decimal mark, "." or ",", of a table that "reprise train" read, if that mark is known.
	Decimal string `json:"decimal,omitempty"`
	// EventValue is the value of the Event column that marks an event. It is empty if the column held 0 and 1.
	EventValue string `json:"event_value,omitempty"`
	// Layout says how the table was written. It is nil for other data, and in a model from before version 4.
	Layout *Layout `json:"layout,omitempty"`
}

// Column says how a column of a table is read, and which features it gives. A number gives one feature. A category gives
// one for each of its Levels, and then one that its Rare levels share, if it has any. A date gives its days since 1970,
// and then 12 features for the month, 7 for the weekday and 24 for the hour, if those are among its Cycles. An Indicator comes last.
type Column struct {
	Name   string   `json:"name"`
	Levels []string `json:"levels,omitempty"`
	// Means has the mean of each of the column's features, if missing cells were allowed.
	Means []float64 `json:"means,omitempty"`

	// Rare levels share a feature with each other and with any unseen level. Baseline levels are the reference levels, and
	// have no feature.
	Rare     []string `json:"rare,omitempty"`
	Baseline []string `json:"baseline,omitempty"`
	// UnseenMeans gives an unseen level the Means, where it would otherwise have no feature.
	UnseenMeans bool `json:"unseen_means,omitempty"`

	// DateOrder is "dmy", "mdy" or "ymd" for a column of dates. Cycles are some of "month", "weekday" and "hour".
	DateOrder string   `json:"date_order,omitempty"`
	Cycles    []string `json:"cycles,omitempty"`
	// DateOrderDoubt is empty if the user or the dates settled the DateOrder. It is "unused" if no date
	// depended on the order, and "guessed" if some did.
	DateOrderDoubt string `json:"date_order_doubt,omitempty"`
	// Zones lists the time zones of the column's cells, with the commonest first: offsets such as "-08:00",
	// names that tell no offset, or "none". It is nil in a model from before version 4.
	Zones []string `json:"zones,omitempty"`
	// ShortTimes is "h:mm" or "m:ss" if the column had times of two fields, and says how 14:30 was read.
	ShortTimes string `json:"short_times,omitempty"`
	// TimesAlone says that the column had times of day or durations, and no day of the calendar.
	TimesAlone bool `json:"times_alone,omitempty"`

	// Indicator adds a feature that is 1 where a number or a date is missing. MissingMarks are
	// texts that stand for a missing cell in this column alone.
	Indicator    bool     `json:"indicator,omitempty"`
	MissingMarks []string `json:"missing_marks,omitempty"`
	// Currency, unless it is empty, is the only currency that a cell may have. Unit is a text that may follow the column's numbers.
	Currency string `json:"currency,omitempty"`
	Unit     string `json:"unit,omitempty"`
}

var cycleLengths = map[string]int{"month": 12, "weekday": 7, "hour": 24}

// Features returns the number of features that the column gives.
func (c Column) Features() int {
	n := max(1, len(c.Levels)) + min(1, len(c.Rare))
	for _, cycle := range c.Cycles {
		n += cycleLengths[cycle]
	}
	if c.Indicator {
		n++
	}
	return n
}

// needsVersion3 reports whether a release that reads up to version 2 would misread the data that the model is for.
func (in Input) needsVersion3() bool {
	return in.MissingLevels || in.Decimal != "" || slices.Contains(in.Names, "") || slices.ContainsFunc(in.Coding, func(c Column) bool {
		return len(c.Rare)+len(c.Baseline)+len(c.MissingMarks) > 0 || c.UnseenMeans || c.Indicator || c.DateOrder+c.Currency+c.Unit != ""
	})
}

// needsVersion4 reports whether a release that reads up to version 3 would misread the data that the model is for.
func (in Input) needsVersion4() bool {
	hasNewDates := slices.ContainsFunc(in.Coding, func(c Column) bool {
		return len(c.Zones) > 0 || c.DateOrderDoubt+c.ShortTimes != "" || c.TimesAlone || c.DateOrder == "ymd"
	})
	return in.EventValue != "" || len(in.Offsets) > 0 || hasNewDates || in.Layout != nil && !in.Layout.isPlain(in)
}

// isSound reports whether the column's fields are valid and agree with each other. hasMeans says that it has a mean for each feature.
func (c Column) isSound(hasMeans bool) bool {
	for _, cycle := range c.Cycles {
		if cycleLengths[cycle] == 0 || c.DateOrder == "" {
			return false
		}
	}
	switch {
	case !slices.Contains([]string{"", "unused", "guessed"}, c.DateOrderDoubt) || !slices.Contains([]string{"", "h:mm", "m:ss"}, c.ShortTimes):
		return false
	case (c.Indicator || c.UnseenMeans) && !hasMeans:
		return false
	case len(c.Levels) > 0:
		return c.DateOrder == "" && !c.Indicator
	}
	return len(c.Rare)+len(c.Baseline) == 0 && slices.Contains([]string{"", "dmy", "mdy", "ymd"}, c.DateOrder)
}

// Check returns an error if the input contradicts itself, or does not describe the given number of features.
func (in Input) Check(columns int) error {
	if in.Names != nil && len(in.Names) != columns {
		return message.New(diagnostic.Malformed, "it has %d names for %d columns", len(in.Names), columns)
	}
	if len(in.Offsets) > 0 && (len(in.Offsets) == 1 || in.Offset != "" || slices.Contains(in.Offsets, "")) {
		return message.New(diagnostic.Malformed, "it has the offset %q and the offsets %q, but may name either one offset or several", in.Offset, in.Offsets)
	}
	isKnownTreatment := in.Missing == "drop" || in.Missing == "mean"
	lacksMeans := in.Coding == nil && columns > 0
	if in.Missing != "" && (!isKnownTreatment || lacksMeans) {
		return message.New(diagnostic.Malformed, "it treats missing cells by %q, but does not say how", in.Missing)
	}
	if in.Decimal != "" && in.Decimal != "." && in.Decimal != "," {
		return message.New(diagnostic.Malformed, "its decimal mark is %q", in.Decimal)
	}
	if in.Layout != nil {
		if err := in.Layout.check(); err != nil {
			return err
		}
	}
	features := 0
	for _, c := range in.Coding {
		features += c.Features()
		if !c.isSound(len(c.Means) == c.Features()) {
			return message.New(diagnostic.Malformed, "the coding of the column %q contradicts itself", message.Column(c.Name))
		}
		if in.Missing != "" && len(c.Means) != c.Features() {
			return message.New(diagnostic.Malformed, "the column %q has %d means for %d features", message.Column(c.Name), len(c.Means), c.Features())
		}
	}
	if in.Coding != nil && (features != columns || in.Names == nil) {
		return message.New(diagnostic.Malformed, "its coding gives %d features, but it has %d columns and %d names", features, columns, len(in.Names))
	}
	return nil
}
