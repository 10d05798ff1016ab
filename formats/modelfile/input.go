package modelfile

import (
	"fmt"
	"slices"
)

// Input says how the training file named its columns, and how they became features.
type Input struct {
	Format string `json:"format"`
	// IndexBase is the index that a LIBSVM file gave its first column.
	IndexBase int `json:"index_base"`
	// Names are those of a table's features, and the next three those of its other columns. A
	// feature that has no coefficient may have an empty name.
	Names   []string `json:"names,omitempty"`
	Target  string   `json:"target,omitempty"`
	Weights string   `json:"weights,omitempty"`
	Offset  string   `json:"offset,omitempty"`
	// These name more such columns, and StratumNames the strata from 0.
	Trials       string   `json:"trials,omitempty"`
	Event        string   `json:"event,omitempty"`
	Entry        string   `json:"entry,omitempty"`
	Strata       string   `json:"strata,omitempty"`
	StratumNames []string `json:"stratum_names,omitempty"`
	OtherTargets []string `json:"other_targets,omitempty"`
	// Coding has the columns that give the features, unless each is one as it stands.
	Coding []Column `json:"coding,omitempty"`
	// Missing is "drop" or "mean" if missing cells were allowed. MissingMarks are the texts that
	// stood for one, if not the usual.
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

// Column is a column of a table. A number gives one feature. A category gives one for each of its
// Levels, and then one that is shared if it has Rare levels. A date gives its days since 1970, and
// then 12, 7 and 24 features for those of its Cycles. An Indicator comes last.
type Column struct {
	Name   string   `json:"name"`
	Levels []string `json:"levels,omitempty"`
	// Means has that of each feature, if missing cells were allowed.
	Means []float64 `json:"means,omitempty"`

	// Rare levels share a feature with each other and with any unseen one. Baseline levels have none.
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
	// texts that stand for that in this column alone.
	Indicator    bool     `json:"indicator,omitempty"`
	MissingMarks []string `json:"missing_marks,omitempty"`
	// Currency, unless it is empty, is the only one that a cell may have. Unit may follow its numbers.
	Currency string `json:"currency,omitempty"`
	Unit     string `json:"unit,omitempty"`
}

var cycleLengths = map[string]int{"month": 12, "weekday": 7, "hour": 24}

// Features returns how many the column gives.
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
	return in.EventValue != "" || hasNewDates || in.Layout != nil && !in.Layout.isPlain(in)
}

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

// Check reports whether the input describes so many features.
func (in Input) Check(columns int) error {
	if in.Names != nil && len(in.Names) != columns {
		return fmt.Errorf("it has %d names for %d columns", len(in.Names), columns)
	}
	if in.Missing != "" && in.Missing != "drop" && in.Missing != "mean" || in.Missing != "" && in.Coding == nil && columns > 0 {
		return fmt.Errorf("it treats missing cells by %q, but does not say how", in.Missing)
	}
	if in.Decimal != "" && in.Decimal != "." && in.Decimal != "," {
		return fmt.Errorf("its decimal mark is %q", in.Decimal)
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
			return fmt.Errorf("the coding of the column %q contradicts itself", c.Name)
		}
		if in.Missing != "" && len(c.Means) != c.Features() {
			return fmt.Errorf("the column %q has %d means for %d features", c.Name, len(c.Means), c.Features())
		}
	}
	if in.Coding != nil && (features != columns || in.Names == nil) {
		return fmt.Errorf("its coding gives %d features, but it has %d columns and %d names", features, columns, len(in.Names))
	}
	return nil
}
