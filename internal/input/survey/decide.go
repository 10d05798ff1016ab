package survey

import (
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// Role is what becomes of a column that is not the response or other row metadata.
type Role string

const (
	Number   Role = "number"
	Category Role = "category"
	Date     Role = "date"
	Ignored  Role = "ignored"
)

// Decision is a column's role, and the reason for it.
type Decision struct {
	Role   Role
	Reason string
	// Column says how the cells are read. It has no levels or means, which are learnt later.
	modelfile.Column
	// NoQuantity says that the column's numbers are codes, or count the rows.
	NoQuantity bool

	// Doubts are the guesses that the user should know of. The text of each completes a sentence that starts with the column.
	Doubts []*diagnostic.Diagnostic
	// Each of these fields is nil, or repeats one of the Doubts. They are about: some numbers that lack a percent sign, words
	// that are taken for missing, dates that may have the year first, and times of two fields among longer times.
	MixedPercentDoubt, StraysDoubt, YearFirstDoubt, ShortTimesDoubt *diagnostic.Diagnostic
}

// doubtf adds a doubt to the decision.
func (d *Decision) doubtf(code diagnostic.Code, format string, args ...any) {
	d.Doubts = append(d.Doubts, message.New(code, format, args...))
}

// AsClause returns the Reason with a subject, as in "it has dates".
func (d *Decision) AsClause() string {
	if strings.HasPrefix(d.Reason, "it ") {
		return d.Reason
	}
	return "it has " + d.Reason
}

// Wishes are what the user's options say about a column.
type Wishes struct {
	Role      Role       // or ""
	DateOrder cell.Order // or ""
	LeastRows int        // the rows that a level needs, to be learnt from
}

// fewWords is the number of different words that can be marks of a missing number, however often they occur.
const fewWords = 5

// Decide chooses the column's role. It never looks at another column, so no role depends on the response.
func (p *Profile) Decide(w Wishes) (d Decision) {
	p.countWholeDaysAsDurations()
	switch {
	case w.Role == Category:
		d = Decision{Role: Category}
	case w.Role == Date || w.Role == "" && p.isMostly(date):
		d = p.decideDates(w.DateOrder)
	case p.hasUnits(w) && len(p.units) == 1:
		d = Decision{Role: Number, Reason: "numbers in " + p.units[0], Column: modelfile.Column{Unit: p.units[0]}}
	case w.Role == Number:
		d = p.decideQuantities()
	case p.counts[number]+p.counts[date]+p.counts[word] == 0:
		return Decision{Role: Ignored, Reason: "it has no values"}
	case p.isConstant():
		return Decision{Role: Ignored, Reason: "it is the same in every row"}
	case p.isMostly(number):
		d = p.decideNumbers(w)
	default:
		d = p.decideLevels("text", w)
		if p.hasUnits(w) {
			d.doubtf(diagnostic.SuspectColumn, "may hold numbers in several units, such as %s, and is not read as a quantity", text.List(p.units))
		}
	}
	if w.Role != "" {
		d.Reason = "as asked"
	}
	return d
}

// isConstant reports whether all the cells have one text, or are plain numbers of one value.
func (p *Profile) isConstant() bool {
	arePlainNumbers := p.counts[number] == p.Cells && p.amounts == 0 && !p.hasLongCodes
	return len(p.seen) == 1 || arePlainNumbers && p.least == p.most
}

// isMostly reports whether the cells are of a kind, apart from some that can be taken for missing.
func (p *Profile) isMostly(k kind) bool {
	own, others, distinctOthers := p.counts[k], 0, 0
	for _, other := range []kind{number, date, word} {
		if other != k {
			others += p.counts[other]
			distinctOthers += p.distinct[other]
		}
	}
	isVaried := p.distinct[k] > 10
	switch {
	case own == 0 || others == 0:
		return own > 0
	case k == number && p.hasZeroPadding && !p.hasFractions:
		return false
	case k == number && p.hasCodeWords && p.hasNumbersSpeltTwice(): // codes such as 311, 311.0 and E800.1
		return false
	case k == number && !isVaried && 2*p.distinct[k] <= own && p.amounts == 0: // levels such as 0, 1, 2 and 3+
		return false
	}
	othersAreMarks := distinctOthers <= fewWords && (own > others || isVaried)
	othersAreRare := 20*others <= own && distinctOthers < 1000
	return othersAreMarks || othersAreRare
}

// hasUnits reports whether every word is a number with a unit. Unless the user asked for numbers, there must be many such words.
func (p *Profile) hasUnits(w Wishes) bool {
	areMany := p.distinct[word] > 10 && !NamedLikeIdentifier(p.Name)
	return p.unitless == 0 && p.counts[date] == 0 && (areMany || w.Role == Number)
}

// markStrays is for a column that is mostly of the kind k. It makes the values of any other
// kind marks of a missing cell. what names the kind, in the plural.
func (p *Profile) markStrays(d *Decision, k kind, what string) {
	count := 0
	for content, e := range p.seen {
		if e.kind != missing && e.kind != placeholder && e.kind != k {
			d.MissingMarks = append(d.MissingMarks, cell.Decode(content))
			count += e.count
		}
	}
	slices.Sort(d.MissingMarks)
	if count > 0 {
		d.StraysDoubt = message.New(diagnostic.TakenForMissing, "has %s among its %s, taken for missing in %s", text.List(d.MissingMarks), what, text.Count(count, "cell"))
		d.Doubts = append(d.Doubts, d.StraysDoubt)
	}
}

// decideQuantities returns the decision for a column whose numbers are to be used as they stand.
func (p *Profile) decideQuantities() Decision {
	d := Decision{Role: Number, Reason: "numbers"}
	if p.booleans > 0 && p.booleans == p.distinct[number] {
		d.Reason = "TRUE and FALSE, as 1 and 0"
	}
	if len(p.currencies) > 0 {
		d.Currency, d.Reason = p.currencies[0], "amounts in "+p.currencies[0]
	}
	p.markStrays(&d, number, "numbers")
	if p.otherMark != "" {
		d.doubtf(diagnostic.SuspectColumn, "has %s, whose decimal mark is not that of the table's other numbers: write them all alike", text.Quote(cell.Decode(p.otherMark)))
	}
	if p.percentage != "" && p.hasBareAboveOne {
		d.MixedPercentDoubt = message.New(diagnostic.SuspectColumn, "has percentages such as %s, which are divided by 100, and also numbers above 1 with no sign, which are not", text.Quote(p.percentage))
		d.Doubts = append(d.Doubts, d.MixedPercentDoubt)
	}
	return d
}

// decideNumbers chooses whether a column of numbers holds quantities, codes or identifiers.
func (p *Profile) decideNumbers(w Wishes) (d Decision) {
	count := p.counts[number]
	arePlain := p.amounts == 0 && p.booleans == 0
	areWhole := arePlain && !p.hasFractions && p.least >= 0
	hardlyRepeat := p.overflow || 10*p.distinct[number] >= 9*count
	switch {
	case !areWhole && namedLikeCode(p.Name) && p.amounts == 0 && p.hasNumbersSpeltTwice():
		d = p.decideLevels("codes, to judge by the name,", w)
	case !areWhole && arePlain && !hardlyRepeat && p.hasNumbersSpeltTwice():
		d = p.decideQuantities()
		d.doubtf(diagnostic.SuspectColumn, "is read as a quantity, but writes one number in two ways, as codes such as 401.1 and 401.10 do (%v codes its levels)", message.Option("Categorical"))
		return d
	case !areWhole:
		return p.decideQuantities()
	case p.hasLongCodes && (!hardlyRepeat || p.hasNumbersSpeltTwice()):
		d = p.decideLevels("codes with too many digits for a number,", w)
	case p.countsRows():
		d = Decision{Role: Ignored, Reason: "it counts the rows"}
	case NamedLikeIdentifier(p.Name) && hardlyRepeat && count >= 5:
		d = Decision{Role: Ignored, Reason: "it is named like an identifier, and its numbers hardly repeat"}
	case p.hasZeroPadding:
		d = p.decideLevels("codes with leading zeros", w)
	case namedLikeCode(p.Name) && p.distinct[number] > 2:
		d = p.decideLevels("codes, to judge by the name,", w)
	default:
		return p.decideQuantities()
	}
	d.NoQuantity = true
	return d
}

// countsRows reports whether a column of whole numbers only numbers the rows. It allows for rows that were shuffled or sampled.
func (p *Profile) countsRows() bool {
	n := float64(p.Cells)
	if p.counts[number] < p.Cells || p.Cells < 20 || namedLikeTime(p.Name) || p.most > 5*n {
		return false
	}
	if risesFromStart := !p.falls && p.least < 20; risesFromStart {
		return true
	}
	spansRows := p.least <= 1 && p.most-p.least+1 == n
	// Where there are too many numbers to know that they are distinct, their sum stands in for that.
	hasSumOfRange := p.Cells > mostQuantities && p.overflow && p.sum == n*(p.least+p.most)/2
	return spansRows && (hasSumOfRange || p.distinct[number] == p.Cells)
}

// decideLevels makes a column a category if its values repeat enough to learn from, and otherwise ignores it.
// At least a tenth of the rows must be in frequent levels. what names the values, for the reason.
func (p *Profile) decideLevels(what string, w Wishes) Decision {
	rowsInFrequent, frequent := 0, 0
	for _, e := range p.seen {
		if e.count >= w.LeastRows {
			rowsInFrequent += e.count
			frequent++
		}
	}
	areMostlyDistinct := 5*len(p.seen) > 4*p.Cells
	onlyOneRepeats := frequent == 1 && 2*len(p.seen) > p.Cells
	if 10*rowsInFrequent < p.Cells || p.Cells > 8 && (areMostlyDistinct || onlyOneRepeats) {
		return Decision{Role: Ignored, Reason: what + " whose values hardly repeat, as in an identifier or free text"}
	}
	return Decision{Role: Category, Reason: what + " whose values repeat"}
}
