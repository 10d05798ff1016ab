// Package survey sums up the columns of a table in one pass and in bounded memory, and decides the role of each column.
package survey

import (
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/input/cell"
)

// kind is what a cell holds.
type kind uint8

const (
	missing     kind = iota
	placeholder      // see cell.IsPlaceholder
	number
	date
	word
	kinds // the number of kinds
)

// A profile keeps count of up to mostValues distinct cells. Of these, only mostQuantities
// may be quantities or dates, since those are counted only to tell them from codes.
const (
	mostQuantities = 64
	mostValues     = 50000
)

// entry is a distinct cell, with the number of rows that have it.
type entry struct {
	kind  kind
	count int
	value float64 // if it is a number
}

// Profile is what is known of a column from the cells that have been added to it.
type Profile struct {
	Name string
	// Cells counts the cells that have been added.
	Cells int
	// YearFirst lets a cell such as 98-03-09 be a date. It must be set before any cell is added.
	YearFirst bool

	seen     map[string]*entry // some or all of the distinct cells, by their text
	overflow bool              // whether the column has distinct cells that are not in seen
	counts   [kinds]int        // the cells of each kind
	distinct [kinds]int        // the entries of each kind in seen
	// mayBeCode keeps count of the distinct numbers as if they were text, and mayBeDate reads a number such as 20240309 as a date.
	mayBeCode, mayBeDate bool

	numberProfile
	wordProfile
	dates dateProfile
}

// numberProfile is what is known of a column's numbers.
type numberProfile struct {
	least, most, sum, last float64
	hasFractions           bool
	falls                  bool // whether some number is not above the one before
	hasBareAboveOne        bool // whether some number above 1 in size has no percent sign
	hasLongCodes           bool // whether some number has more digits than a float64 holds
	hasZeroPadding         bool // whether some number has a 0 in front, as 007 has
	// booleans counts the distinct Booleans, and amounts the distinct numbers that are not plain, such as $3 and 1,000.
	booleans, amounts int
	currencies        []string
	// percentage is the first number with a percent sign, and otherMark the first with a decimal mark that the notation refuses.
	percentage, otherMark string
}

// wordProfile is what is known of a column's words.
type wordProfile struct {
	hasCodeWords bool     // whether some word is a letter and then a number, as E800.1 is
	units        []string // the first few units of the words that are a number and a unit
	unitless     int      // the number of distinct words that are not a number and a unit
}

// New returns an empty profile. The expected role may be empty. Otherwise it says how to take a cell such as 20240309.
func New(name string, expected Role) *Profile {
	return &Profile{Name: name, seen: map[string]*entry{}, mayBeCode: expected == Category || NamedLikeIdentifier(name), mayBeDate: expected == Date}
}

// AddTyped adds the cell that a typed row has in a column. It takes the cell's value without its text, where that makes no difference.
func (p *Profile) AddTyped(row cell.TypedRow, column int, n *cell.Notation) {
	if p.isPastCounting(n) {
		if v, ok := row.Number(column); ok && !p.mayBeDate {
			p.addQuantity(v)
			return
		}
		if m, ok := row.Moment(column); ok {
			p.Cells++
			p.counts[date]++
			p.dates.addInEveryOrder(&m, "")
			return
		}
	}
	p.AddText(row.Text(column), n)
}

// isPastCounting reports whether the column has shown so many quantities or dates that there is no use in counting distinct cells.
func (p *Profile) isPastCounting(n *cell.Notation) bool {
	return p.overflow && !p.mayBeCode && n.Marks == nil
}

// AddText adds a cell that is given as text.
func (p *Profile) AddText(content []byte, n *cell.Notation) {
	if p.isPastCounting(n) && !p.mayBeDate && !cell.IsZeroPadded(content) {
		if v, ok := cell.Plain(n, content); ok {
			p.addQuantity(v)
			return
		}
	}
	e := p.seen[string(content)]
	if e == nil {
		e = p.addEntry(string(content), n)
	}
	p.Cells++
	e.count++
	p.counts[e.kind]++
	if e.kind == number {
		p.addNumber(e.value)
	}
}

// addEntry returns the entry for a cell that is not in seen, and puts it there if there is room.
func (p *Profile) addEntry(content string, n *cell.Notation) *entry {
	e := p.classify(content, n)
	isQuantity := e.kind == number && !p.mayBeCode || e.kind == date
	if len(p.seen) < mostValues && (!isQuantity || p.distinct[e.kind] < mostQuantities) {
		p.seen[content] = e
		p.distinct[e.kind]++
	} else {
		p.overflow = true
	}
	return e
}

// addQuantity adds a plain number, and does not count it among the distinct cells.
func (p *Profile) addQuantity(v float64) {
	p.Cells++
	p.counts[number]++
	p.hasBareAboveOne = p.hasBareAboveOne || math.Abs(v) > 1
	p.addNumber(v)
}

// addNumber updates the range and the sum with a number that has just been counted.
func (p *Profile) addNumber(v float64) {
	if p.counts[number] == 1 {
		p.least, p.most = v, v
	} else if v <= p.last {
		p.falls = true
	}
	p.least, p.most = min(p.least, v), max(p.most, v)
	p.sum += v
	p.last = v
	p.hasFractions = p.hasFractions || v != math.Trunc(v)
}

// classify finds the kind of a new cell, and notes how it is written.
func (p *Profile) classify(s string, n *cell.Notation) *entry {
	if n.IsMissing(s) {
		return &entry{kind: missing}
	}
	if cell.IsPlaceholder(s) {
		return &entry{kind: placeholder}
	}
	if p.mayBeDate && p.addDate(s) {
		return &entry{kind: date}
	}
	if v, currency, ok := n.Read(s); ok {
		p.noteNumber(s, v, currency, n)
		return &entry{kind: number, value: v}
	}
	if p.addDate(s) {
		return &entry{kind: date}
	}
	if cell.LooksLikeNumber(s) && cell.NeedsOtherMark(s) { // it counts as a number here, and is an error when the rows are read
		p.amounts++
		p.otherMark = cmp.Or(p.otherMark, s)
		return &entry{kind: number, value: p.last}
	}
	p.noteWord(s, n)
	return &entry{kind: word}
}

// noteNumber notes how a new number is written. Its value and its currency have been read from s.
func (p *Profile) noteNumber(s string, value float64, currency string, n *cell.Notation) {
	if cell.HasPercentSign(s) {
		p.percentage = cmp.Or(p.percentage, s)
	} else if math.Abs(value) > 1 {
		p.hasBareAboveOne = true
	}
	if _, isBoolean := cell.Boolean(s); isBoolean {
		p.booleans++
	} else if _, isPlain := cell.Plain(n, s); !isPlain {
		p.amounts++
	}
	if currency != "" && !slices.Contains(p.currencies, currency) {
		p.currencies = append(p.currencies, currency)
	}
	if cell.IsLongCode(s) {
		p.hasLongCodes, p.mayBeCode = true, true
	}
	if cell.IsZeroPadded(s) {
		p.hasZeroPadding, p.mayBeCode = true, true
	}
}

// noteWord notes whether a new word is a number with a unit, or is like a code.
func (p *Profile) noteWord(s string, n *cell.Notation) {
	const mostUnits = 3
	digits, unit := cell.CutUnit(cell.Decode(s))
	if _, _, isNumber := n.Read(digits); !isNumber || unit == "" || cell.IsZeroPadded(digits) {
		p.unitless++
	} else if len(p.units) < mostUnits && !slices.Contains(p.units, unit) {
		p.units = append(p.units, unit)
	}
	if !p.hasCodeWords && len(s) > 2 && 'A' <= s[0] && s[0] <= 'Z' {
		_, p.hasCodeWords = cell.Plain(n, s[1:])
	}
	if p.distinct[word] >= fewWords {
		p.mayBeCode = true
	}
}

// hasNumbersSpeltTwice reports whether different cells read as one number: because they
// differ in the zeros after a decimal mark, or only in digits that a float64 cannot hold.
func (p *Profile) hasNumbersSpeltTwice() bool {
	values := map[float64]bool{}
	for _, e := range p.seen {
		if e.kind != number {
			continue
		}
		if values[e.value] {
			return true
		}
		values[e.value] = true
	}
	return false
}

// Sum returns the sum of the column's numbers, and the largest of their absolute values.
func (p *Profile) Sum() (sum, largest float64) { return p.sum, max(-p.least, p.most) }

// IsEmpty reports whether every cell is missing.
func (p *Profile) IsEmpty() bool { return p.counts[missing] == p.Cells }

// HasMissing reports whether some cell is missing, whatever the column's role.
func (p *Profile) HasMissing() bool { return p.counts[missing] > 0 }

// HasPlaceholders reports whether some cell would be missing if the column were one of numbers or dates: see cell.IsPlaceholder.
func (p *Profile) HasPlaceholders() bool { return p.counts[placeholder] > 0 }

// HasText reports whether some cell is a word or a date.
func (p *Profile) HasText() bool { return p.counts[word]+p.counts[date] > 0 }
