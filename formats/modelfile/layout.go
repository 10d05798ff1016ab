package modelfile

import (
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// Layout says how the training table was written. It holds what the user's options said or the
// cells proved, and never a guess, so an empty field means that the answer is not known.
type Layout struct {
	// Separator, Skip, Header, HeaderRows, RowNames and Encoding are the values of the options
	// with those names. Header and RowNames are "yes" or "no".
	Separator  string `json:"separator,omitempty"`
	Skip       int    `json:"skip,omitempty"`
	Header     string `json:"header,omitempty"`
	HeaderRows int    `json:"header_rows,omitempty"`
	RowNames   string `json:"row_names,omitempty"`
	Encoding   string `json:"encoding,omitempty"`
	// Footer is the stated number of rows under the table.
	Footer int `json:"footer,omitempty"`
	// RowAboveData has the cells of a second header row, or of the last line that was skipped above a
	// table with no header. Such a row may look like data, so a reader recognises it by these cells.
	RowAboveData []string `json:"row_above_data,omitempty"`
	// Decimal is the decimal mark, "." or ",".
	Decimal string `json:"decimal,omitempty"`
	// UnnamedColumns counts the columns of a table that was read without a header. Their names are then their positions.
	UnnamedColumns int `json:"unnamed_columns,omitempty"`

	// Auto says that the columns got their roles from what they hold, as in "reprise train".
	Auto bool `json:"auto,omitempty"`
	// DropsTotals says that totals and notes under a table are left out.
	DropsTotals bool `json:"drops_totals,omitempty"`

	// Percent names the columns whose numbers had percent signs, and MixedPercent the columns in which only some numbers did.
	Percent      []string `json:"percent,omitempty"`
	MixedPercent []string `json:"mixed_percent,omitempty"`
	// ExactLevels names the columns in which 311, 311.0 and 311.00 are different levels.
	ExactLevels []string `json:"exact_levels,omitempty"`
}

// isPlain reports whether the layout is one that a release which knows no layouts would assume anyway.
// Such a release drops totals if the input has a Decimal.
func (l *Layout) isPlain(in Input) bool {
	hasOptions := l.Separator+l.Header+l.RowNames+l.Encoding != "" || l.Skip+l.HeaderRows+l.Footer > 0
	hasSpecialColumns := len(l.Percent)+len(l.MixedPercent)+len(l.ExactLevels) > 0
	hasNewDecimal := l.Decimal == "," && in.Decimal == ""
	return !hasOptions && !hasSpecialColumns && !hasNewDecimal && l.DropsTotals == (in.Decimal != "")
}

// check returns an error for a field whose value is not valid.
func (l *Layout) check() error {
	answers := []string{"", "yes", "no"}
	switch {
	case len(l.Separator) > 1 || l.Separator == `"` || l.Separator == "\n":
		return message.New(diagnostic.Malformed, "its separator is %q", l.Separator)
	case !slices.Contains([]string{"", ".", ","}, l.Decimal):
		return message.New(diagnostic.Malformed, "its decimal mark is %q", l.Decimal)
	case !slices.Contains(answers, l.Header) || !slices.Contains(answers, l.RowNames):
		return message.New(diagnostic.Malformed, "its header is %q and its row names %q, but each must be yes or no", l.Header, l.RowNames)
	case min(l.Skip, l.HeaderRows, l.Footer, l.UnnamedColumns) < 0 || l.HeaderRows > 2:
		return message.New(diagnostic.Malformed, "its layout has a count that is negative, or a header of more than two rows")
	}
	return nil
}
