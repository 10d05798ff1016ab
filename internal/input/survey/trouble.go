package survey

import (
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// Trouble is the first error in a table, together with every column that needs a decision and the options that settle them all.
type Trouble struct {
	First error
	// Findings each list the columns that have one kind of need. Columns counts the columns in all of them.
	Findings []*diagnostic.Diagnostic
	Columns  int
	// Options make the table readable, when they are added to the caller's own. A
	// Value that is a list is written as a row of CSV, and is to be added to that option's list.
	Options []diagnostic.Option
	// Target names the response, or is empty.
	Target string
}

func (t *Trouble) Error() string { return t.Unwrap().Error() }

// Unwrap returns the whole message as a diagnostic, which has the code and the place of the first error, and that error as its cause.
func (t *Trouble) Unwrap() error {
	args := []any{t.First}
	for _, finding := range t.Findings {
		args = append(args, finding)
	}
	for _, option := range t.Options {
		args = append(args, option)
	}
	findings := "%v" + strings.Repeat("; %v", len(t.Findings)-1)
	options := "%v" + strings.Repeat(" and %v", len(t.Options)-1)
	return message.Wrap("%w. In the whole table: "+findings+". Adding these options reads it: "+options, args...)
}
