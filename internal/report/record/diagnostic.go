package record

import (
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/report/job"
)

// Diagnostic is the record of a warning.
type Diagnostic struct {
	Code diagnostic.Code `json:"code"`
	// Message is the warning's text, with its options in the spelling of the interface that asked for the record.
	Message string `json:"message"`
	diagnostic.Place
	// Options lists the options that the message mentions, in the same spelling.
	Options []string `json:"options,omitempty"`
}

// ofWarnings returns the record of each of a job's warnings. A nil spelling names the options as the Go API does.
func ofWarnings(warnings job.Warnings, spell diagnostic.Spelling) (records []Diagnostic) {
	if spell == nil {
		spell = diagnostic.Option.String
	}
	for _, warning := range warnings.All() {
		record := Diagnostic{Code: warning.Code, Message: diagnostic.Text(warning, spell), Place: warning.Place}
		for _, option := range warning.Options() {
			record.Options = append(record.Options, spell(option))
		}
		records = append(records, record)
	}
	return records
}
