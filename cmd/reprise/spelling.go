package main

import (
	"strings"
	"unicode"

	"github.com/reprise-opt/reprise/diagnostic"
)

// irregularFlags has the flag, without its dashes, of each library option whose flag is not just its name in lower case with hyphens.
var irregularFlags = map[string]string{
	"Folds":           "fold-column",
	"CV.Folds":        "folds",
	"MaxIterations":   "max-iter",
	"Tolerance":       "tol",
	"MinRatio":        "lambda-min-ratio",
	"Count":           "n-lambdas",
	"HuberAuto":       "huber-delta auto",
	"L1Ratios":        "l1-ratio",
	"Types":           "type",
	"Dates":           "date",
	"Numbers":         "number",
	"OtherTargets":    "targets",
	"OtherResponses":  "targets",
	"ResponseFile":    "response",
	"MissingMarks":    "na",
	"MissingLevels":   "na-level",
	"Survival.Events": "event",
}

// asFlag is the diagnostic.Spelling of the command line. It writes a library option as its flag, with any value.
func asFlag(option diagnostic.Option) string {
	if option.Name == "MemoryLimit" { // one flag limits both the reading and the fit
		option.Name = "Limits.Memory"
	}
	if limit, isLimit := strings.CutPrefix(option.Name, "Limits."); isLimit {
		return "--limit " + strings.ToLower(limit) + "=" + option.Value
	}
	return strings.TrimSpace("--" + flagName(option.Name) + " " + option.Value)
}

// flagName returns the name of the flag that sets a library option. A field within a field, such as "Solver.TimeLimit", has the flag
// of its last name unless it is listed in full.
func flagName(option string) string {
	if name, irregular := irregularFlags[option]; irregular {
		return name
	}
	if _, inner, isNested := strings.Cut(option, "."); isNested {
		return flagName(inner)
	}
	var name strings.Builder
	for i, letter := range option {
		if startsWord := i > 0 && unicode.IsUpper(letter) && !unicode.IsUpper(rune(option[i-1])); startsWord {
			name.WriteByte('-')
		}
		name.WriteRune(unicode.ToLower(letter))
	}
	return name.String()
}
