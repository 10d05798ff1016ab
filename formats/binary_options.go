package formats

import (
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/message"
)

// settledByConversion completes a sentence about an option that cannot be applied to a .rpd file.
const settledByConversion = "is settled when a .rpd file is made, so give it to reprise convert"

// wantsMetadata reports whether the options ask a .rpd file for its row metadata at a position below rows.OtherResponses.
func (o Options) wantsMetadata(position int) bool {
	return o.wantsAllMetadata || o.metadataNames()[position] != ""
}

// checkAgainstConverted returns an error for an option that a .rpd file with the description cannot follow. An option may
// name a column of row metadata again, but must then agree with what the file has.
func (o Options) checkAgainstConverted(stored rows.Description) error {
	responses := append([]string{stored.Target}, stored.OtherTargets...)
	offsets, givenOffsets := []string{stored.Offset}, []string{o.Offset}
	if stored.Offsets != nil {
		offsets, givenOffsets = stored.Offsets, strings.Split(o.Offset, ",")
	}
	responseOption := "Target"
	if len(o.OtherTargets) > 0 {
		responseOption = "OtherTargets"
	}
	for _, option := range []struct {
		name          string
		given, stored []string
	}{
		{responseOption, append([]string{o.Target}, o.OtherTargets...), responses},
		{"Weights", []string{o.Weights}, []string{stored.Weights}},
		{"Offset", givenOffsets, offsets},
		{"Folds", []string{o.Folds}, []string{stored.Folds}},
		{"Trials", []string{o.Trials}, []string{stored.Trials}},
		{"Event", []string{o.Event}, []string{stored.Event}},
		{"EventValue", []string{o.EventValue}, []string{stored.EventValue}},
		{"Entry", []string{o.Entry}, []string{stored.Entry}},
		{"Strata", []string{o.Strata}, []string{stored.Strata}},
		{"FoldGroups", []string{o.FoldGroups}, []string{stored.FoldGroups}},
		{"FoldTime", []string{o.FoldTime}, []string{stored.FoldTime}},
	} {
		if agree(option.given, option.stored) {
			continue
		}
		inFile := "none"
		if names := strings.Join(option.stored, ","); names != "" {
			inFile = strconv.Quote(names)
		}
		return message.New(diagnostic.Mismatch, "%s is %q, but this file has %s: it %s",
			message.Option(option.name), strings.Join(option.given, ","), inFile, settledByConversion)
	}
	if o.Keep != nil {
		return message.New(diagnostic.InvalidOption, "a .rpd file has no text for %s to copy", message.Option("Keep"))
	}
	if o.choosesWhatToRead() || o.describesText() || o.describesCells() {
		return message.New(diagnostic.InvalidOption, "how the text is read (%s, %s, %s and the like) %s",
			message.Option("Ignore"), message.Option("Categorical"), message.Option("Missing"), settledByConversion)
	}
	return nil
}

// agree reports whether the names that an option gives are the stored names, in any letter case. An empty name agrees with any stored
// name, and an option that gives no name at all agrees with any list.
func agree(given, stored []string) bool {
	if strings.Join(given, "") == "" {
		return true
	}
	return slices.EqualFunc(given, stored, func(given, stored string) bool {
		return given == "" || strings.EqualFold(strings.TrimSpace(given), stored)
	})
}

// choosesWhatToRead reports whether the options choose a sheet, an array, another response or columns to leave out.
func (o Options) choosesWhatToRead() bool {
	return o.Sheet != "" || o.Array != "" || o.ResponseFile != "" || len(o.Ignore) > 0
}

// describesText reports whether the options say how a table is laid out as text.
func (o Options) describesText() bool {
	describesEdges := o.Skip != nil || o.Header != nil || o.HeaderRows != 0 || o.RowNames != nil || o.Footer != nil
	return describesEdges || o.Encoding != "" || o.Separator != 0
}

// describesCells reports whether the options say how a table's cells become numbers.
func (o Options) describesCells() bool {
	treatsMissing := o.Missing == Drop || o.Missing == Mean || o.MissingLevels || len(o.MissingMarks) > 0
	givesRoles := len(o.Categorical)+len(o.Numbers)+len(o.Dates) > 0
	return treatsMissing || givesRoles || o.Decimal != 0 || o.DateOrder != ""
}
