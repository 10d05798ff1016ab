package survey

import (
	"fmt"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// Role is what becomes of a column that no option has a use for.
type Role string

const (
	Number   Role = "number"
	Category Role = "category"
	Date     Role = "date"
	Ignored  Role = "ignored"
)

// Decision is a column's role, and why.
type Decision struct {
	Role   Role
	Reason string
	// Column has what the survey settles of its coding: all but levels and means.
	modelfile.Column
	// NoQuantity says that its numbers are codes, or count the rows.
	NoQuantity bool
	// MixedPercent says that the last of the Doubts is about some numbers that lack a percent sign.
	MixedPercent bool
	// HasStrays says that a doubt is about cells that are taken for missing. For dates it is the last one.
	HasStrays bool
	// YearFirstDoubt repeats the doubt about dates that may have the year first, if there is one.
	YearFirstDoubt string
	// ShortTimesDoubt repeats the doubt about times of two fields among longer ones, if there is one.
	ShortTimesDoubt string
	// Doubts are about guesses that the user should know of. Each completes a sentence that starts with the column.
	Doubts []string
}

// AsClause returns the Reason with a subject.
func (d Decision) AsClause() string {
	if strings.HasPrefix(d.Reason, "it ") {
		return d.Reason
	}
	return "it has " + d.Reason
}

// Wishes are the user's.
type Wishes struct {
	Role      Role       // or ""
	DateOrder cell.Order // or ""
	LeastRows int        // see coding.LeastRows
}

// fewWords is how many different ones can be marks of a missing number, however often they come.
const fewWords = 5

// Decide never looks at another column, so no role depends on the response.
func (p *Profile) Decide(w Wishes) (d Decision) {
	p.countWholeDaysAsDurations()
	present := p.counts[number] + p.counts[date] + p.counts[word]
	switch {
	case w.Role == Category:
		d = Decision{Role: Category}
	case w.Role == Date || w.Role == "" && p.mostly(date):
		d = p.decideDates(w.DateOrder)
	case p.isMeasured(w) && len(p.units) == 1:
		d = Decision{Role: Number, Reason: "numbers in " + p.units[0], Column: modelfile.Column{Unit: p.units[0]}}
	case w.Role == Number:
		d = p.quantities()
	case present == 0:
		return Decision{Role: Ignored, Reason: "it has no values"}
	case len(p.seen) == 1 || p.counts[number] == p.Cells && p.least == p.most && p.amounts == 0 && !p.longCodes:
		return Decision{Role: Ignored, Reason: "it is the same in every row"}
	case p.mostly(number):
		d = p.decideNumbers(w)
	default:
		if d = p.decideLevels("text", w); p.isMeasured(w) {
			d.Doubts = []string{fmt.Sprintf("may hold numbers in several units, such as %s, and is not read as a quantity", text.List(p.units))}
		}
	}
	if w.Role != "" {
		d.Reason = "as asked"
	}
	return d
}

// mostly reports whether the cells are of a kind, but for some that can be taken for missing.
func (p *Profile) mostly(k kind) bool {
	own, others, different := p.counts[k], 0, 0
	for _, other := range []kind{number, date, word} {
		if other != k {
			others, different = others+p.counts[other], different+p.distinct[other]
		}
	}
	varied := p.distinct[k] > 10
	switch {
	case own == 0 || others == 0:
		return own > 0
	case k == number && p.zeroPadded != "" && !p.fractions:
		return false
	case k == number && p.codeWords && p.hasNumbersSpeltTwice(): // as 311, 311.0 and E800.1 are
		return false
	case k == number && !varied && 2*p.distinct[k] <= own && p.amounts == 0: // as 0, 1, 2 and 3+ are
		return false
	}
	return different <= fewWords && (own > others || varied) || 20*others <= own && different < 1000
}

// isMeasured reports whether its words are many, and all numbers with a unit.
func (p *Profile) isMeasured(w Wishes) bool {
	return p.unitless == 0 && p.counts[date] == 0 && (p.distinct[word] > 10 && !NamedLikeIdentifier(p.Name) || w.Role == Number)
}

// strays sets the marks of a column that is mostly of one kind.
func (p *Profile) strays(d *Decision, k kind, what string) {
	count := 0
	for content, e := range p.seen {
		if e.kind >= number && e.kind != k {
			d.MissingMarks, count = append(d.MissingMarks, cell.Decode(content)), count+e.count
		}
	}
	if slices.Sort(d.MissingMarks); count > 0 {
		d.HasStrays = true
		d.Doubts = append(d.Doubts, fmt.Sprintf("has %s among its %s, taken for missing in %s", text.List(d.MissingMarks), what, text.Count(count, "cell")))
	}
}

func (p *Profile) quantities() Decision {
	d := Decision{Role: Number, Reason: "numbers"}
	if p.truths > 0 && p.truths == p.distinct[number] {
		d.Reason = "TRUE and FALSE, as 1 and 0"
	}
	if len(p.currencies) > 0 {
		d.Currency, d.Reason = p.currencies[0], "amounts in "+p.currencies[0]
	}
	p.strays(&d, number, "numbers")
	if p.garbled != "" {
		d.Doubts = append(d.Doubts, fmt.Sprintf("has %s, whose decimal mark is not that of the table's other numbers: write them all alike", text.Quote(cell.Decode(p.garbled))))
	}
	if d.MixedPercent = p.percentage != "" && p.bareAboveOne; d.MixedPercent {
		d.Doubts = append(d.Doubts, fmt.Sprintf("has percentages such as %s, which are divided by 100, and also numbers above 1 with no sign, which are not", text.Quote(p.percentage)))
	}
	return d
}

func (p *Profile) decideNumbers(w Wishes) (d Decision) {
	count, whole := p.counts[number], !p.fractions && p.amounts == 0 && p.truths == 0 && p.least >= 0
	unique := p.overflow || 10*p.distinct[number] >= 9*count
	switch {
	case !whole && namedLikeCode(p.Name) && p.amounts == 0 && p.hasNumbersSpeltTwice():
		d = p.decideLevels("codes, to judge by the name,", w)
	case !whole && p.amounts == 0 && p.truths == 0 && !unique && p.hasNumbersSpeltTwice():
		d = p.quantities()
		d.Doubts = append(d.Doubts, "is read as a quantity, but writes one number in two ways, as codes such as 401.1 and 401.10 do (--categorical codes its levels)")
		return d
	case !whole:
		return p.quantities()
	case p.longCodes && (!unique || p.hasNumbersSpeltTwice()):
		d = p.decideLevels("codes with too many digits for a number,", w)
	case p.countsRows():
		d = Decision{Role: Ignored, Reason: "it counts the rows"}
	case NamedLikeIdentifier(p.Name) && unique && count >= 5:
		d = Decision{Role: Ignored, Reason: "it is named like an identifier, and its numbers hardly repeat"}
	case p.zeroPadded != "":
		d = p.decideLevels("codes with leading zeros", w)
	case namedLikeCode(p.Name) && p.distinct[number] > 2:
		d = p.decideLevels("codes, to judge by the name,", w)
	default:
		return p.quantities()
	}
	d.NoQuantity = true
	return d
}

// countsRows allows for rows that were shuffled, or of which a sample was taken.
func (p *Profile) countsRows() bool {
	n := float64(p.Cells)
	if p.counts[number] < p.Cells || p.Cells < 20 || namedLikeTime(p.Name) || p.most > 5*n {
		return false
	}
	shuffled := p.most-p.least+1 == n && p.sum == n*(p.least+p.most)/2 && p.Cells > mostQuantities && p.overflow
	return !p.falls && p.least < 20 || p.least <= 1 && (shuffled || p.most-p.least+1 == n && p.distinct[number] == p.Cells)
}

// decideLevels wants a tenth of the rows in levels that are frequent enough to learn from.
func (p *Profile) decideLevels(what string, w Wishes) Decision {
	covered, frequent := 0, 0
	for _, e := range p.seen {
		if e.count >= w.LeastRows {
			covered, frequent = covered+e.count, frequent+1
		}
	}
	if 10*covered < p.Cells || p.Cells > 8 && (5*len(p.seen) > 4*p.Cells || frequent == 1 && 2*len(p.seen) > p.Cells) {
		return Decision{Role: Ignored, Reason: what + " whose values hardly repeat, as in an identifier or free text"}
	}
	return Decision{Role: Category, Reason: what + " whose values repeat"}
}
