package report

import (
	"fmt"
	"strings"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/output/escape"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/readable"
)

func (t trained) print(out *display.Writer) {
	out.Table(append(t.summaryRows(), readable.TimeRow(t.job.Chosen))...)
	if t.Columns != nil {
		out.Printf("\n")
		printDecisions(out, t.Columns)
	}
	if t.CV.Folds == 0 { // the run stopped before any fold was scored, so nothing chose the model
		return
	}
	if len(t.Scores) > 0 {
		header := []string{"On held-out rows", "Model", "Null model"}
		out.Printf("\n")
		out.Table(append([][]string{header}, t.scoreRows()...)...)
	}
	t.printTerms(out)
}

// printTerms lists the twelve columns with the largest effects.
func (t trained) printTerms(out *display.Writer) {
	const mostTerms, mostCoefficients = 12, 3
	terms := t.Terms
	if terms == nil {
		out.Printf("\nThe model uses no column: none helped to predict the held-out rows.\n")
		return
	}
	out.Printf("\nThe model uses %s. Each one's effect on %s, per standard deviation", display.Count(len(terms), "column"), escape.Text(t.job.Chosen.Scale()))
	if len(terms) > mostTerms {
		terms = terms[:mostTerms]
		out.Printf(" (the %d largest)", mostTerms)
	}
	out.Printf(":\n")
	var rows [][]string
	for _, term := range terms {
		rows = append(rows, []string{"  " + display.Shorten(term.Name), display.Figure(term.Effect), t.describeCoefficients(term, mostCoefficients)})
	}
	out.Table(rows...)
}

// printDecisions lists the columns under a heading for each role and reason. It leaves out the columns that an option gave a
// special role, such as the target.
func printDecisions(out *display.Writer, columns []formats.Column) {
	const mostEntries = 200
	var headings []string
	entriesUnder := map[string][]string{}
	for _, role := range []string{"ignored", "date", "category", "number"} {
		for _, c := range columns {
			if c.Role != role {
				continue
			}
			heading, entry := describeDecision(c)
			if entriesUnder[heading] == nil {
				headings = append(headings, heading)
			}
			entriesUnder[heading] = append(entriesUnder[heading], escape.Text(entry))
		}
	}
	for _, heading := range headings {
		out.Printf("%s\n", escape.Text(heading))
		printWrapped(out, display.AtMost(mostEntries, entriesUnder[heading]))
	}
}

// describeDecision returns the heading that a column goes under, which has its role and the reason for the role, and the
// column's own entry, which has its name and how it was coded.
func describeDecision(c formats.Column) (heading, entry string) {
	heading = c.Role + ": " + c.RoleReason
	coding := c.Coding
	if c.Imputed && coding == "" {
		heading += ", where a missing cell takes the mean and sets a 0/1 feature"
		coding = fmt.Sprintf("%d missing", c.Missing)
	} else if c.Imputed {
		coding += fmt.Sprintf(": %d missing, filled with the mean and flagged", c.Missing)
	}
	if coding == "" {
		return heading, c.Name
	}
	return heading, c.Name + " (" + coding + ")"
}

// printWrapped writes a list with commas, on indented lines of about 100 bytes.
func printWrapped(out *display.Writer, items []string) {
	const lineWidth = 100
	line := " "
	for k, item := range items {
		if k > 0 && len(line)+len(item) > lineWidth {
			out.Printf("%s\n", line)
			line = " "
		}
		line += " " + item + ","
	}
	out.Printf("%s\n", strings.TrimSuffix(line, ","))
}
