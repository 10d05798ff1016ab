// Package survey sums up the columns of a table in one pass and in bounded memory, and decides what each is good for.
package survey

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/input/cell"
)

// kind is what a cell is.
type kind uint8

const (
	missing kind = iota
	void         // see cell.IsVoid
	number
	date
	word
	kinds
)

// The most distinct cells that a column keeps count of. Quantities need only be told from codes.
const (
	mostQuantities = 64
	mostValues     = 50000
)

// entry is a distinct cell.
type entry struct {
	kind  kind
	count int
	value float64
}

// Profile is what is known of a column.
type Profile struct {
	Name  string
	Cells int
	// YearFirst lets a cell such as 98-03-09 be a date. It must be set before any cell is added.
	YearFirst bool

	seen     map[string]*entry
	counts   [kinds]int
	distinct [kinds]int
	overflow bool // whether there are more than those seen
	// mayBeCode keeps count of its numbers as if they were text.
	mayBeCode bool
	mayBeDate bool
	// Examples of a number with a percent sign, and of one that the notation refuses.
	percentage, garbled string
	bareAboveOne        bool // whether there is such a number with no percent sign

	least, most, sum, last float64
	fractions, falls       bool // whether some number has a fraction, or is not above the one before
	zeroPadded             string
	longCodes              bool // whether some number has more digits than a float64 holds
	codeWords              bool // whether some word is a letter and then a number, as E800.1 is
	truths, amounts        int
	currencies             []string
	units                  []string // some that follow numbers
	unitless               int      // the different words that are not such
	dates                  dateProfile
}

// New returns an empty profile. The role that is expected, if any, says how to take a cell such as 20240309.
func New(name string, expected Role) *Profile {
	return &Profile{Name: name, seen: map[string]*entry{}, mayBeCode: expected == Category || NamedLikeIdentifier(name), mayBeDate: expected == Date}
}

// Add takes the next cell.
func (p *Profile) Add(content []byte, n *cell.Notation) {
	p.Cells++
	if p.overflow && !p.mayBeCode && !p.mayBeDate && n.Marks == nil && !cell.IsZeroPadded(content) {
		if v, ok := cell.Plain(n, content); ok {
			p.counts[number]++
			p.bareAboveOne = p.bareAboveOne || math.Abs(v) > 1
			p.addNumber(v)
			return
		}
	}
	e := p.seen[string(content)]
	if e == nil {
		s := string(content)
		e = p.classify(s, n)
		if quantity := e.kind == number && !p.mayBeCode || e.kind == date; len(p.seen) < mostValues && (!quantity || p.distinct[e.kind] < mostQuantities) {
			p.seen[s] = e
			p.distinct[e.kind]++
		} else {
			p.overflow = true
		}
	}
	e.count++
	if p.counts[e.kind]++; e.kind == number {
		p.addNumber(e.value)
	}
}

func (p *Profile) addNumber(v float64) {
	if p.counts[number] == 1 {
		p.least, p.most = v, v
	} else if v <= p.last {
		p.falls = true
	}
	p.least, p.most, p.sum, p.last, p.fractions = min(p.least, v), max(p.most, v), p.sum+v, v, p.fractions || v != math.Trunc(v)
}

func (p *Profile) classify(s string, n *cell.Notation) *entry {
	if n.IsMissing(s) {
		return &entry{kind: missing}
	}
	if cell.IsVoid(s) {
		return &entry{kind: void}
	}
	if p.mayBeDate && p.addDate(s) {
		return &entry{kind: date}
	}
	if v, currency, ok := n.Read(s); ok {
		if cell.HasPercentSign(s) {
			p.percentage = cmp.Or(p.percentage, s)
		} else if math.Abs(v) > 1 {
			p.bareAboveOne = true
		}
		p.noteSpelling(s, currency, n)
		return &entry{kind: number, value: v}
	}
	if p.addDate(s) {
		return &entry{kind: date}
	}
	if cell.LooksLikeNumber(s) && errors.Is(n.Fault(s), cell.ErrNotation) { // which reading it will report
		p.amounts, p.garbled = p.amounts+1, cmp.Or(p.garbled, s)
		return &entry{kind: number, value: p.last}
	}
	p.noteUnit(cell.Decode(s), n)
	if !p.codeWords && len(s) > 2 && s[0]-'A' < 26 {
		_, p.codeWords = cell.Plain(n, s[1:])
	}
	if p.distinct[word] >= fewWords {
		p.mayBeCode = true
	}
	return &entry{kind: word}
}

func (p *Profile) noteUnit(s string, n *cell.Notation) {
	digits, unit := cell.CutUnit(s)
	if _, _, ok := n.Read(digits); !ok || unit == "" || cell.IsZeroPadded(digits) {
		p.unitless++
	} else if len(p.units) < 3 && !slices.Contains(p.units, unit) {
		p.units = append(p.units, unit)
	}
}

func (p *Profile) noteSpelling(s, currency string, n *cell.Notation) {
	if _, isTruth := cell.Truth(s); isTruth {
		p.truths++
	} else if _, isPlain := cell.Plain(n, s); !isPlain {
		p.amounts++
	}
	if currency != "" && !slices.Contains(p.currencies, currency) {
		p.currencies = append(p.currencies, currency)
	}
	if cell.IsLongCode(s) {
		p.longCodes, p.mayBeCode = true, true
	}
	if p.zeroPadded == "" && cell.IsZeroPadded(s) {
		p.zeroPadded, p.mayBeCode = s, true
	}
}

// hasNumbersSpeltTwice reports whether different cells read as one number: because they
// differ in the zeros after a decimal mark, or only in digits that a float64 cannot hold.
func (p *Profile) hasNumbersSpeltTwice() bool {
	values := map[float64]bool{}
	for _, e := range p.seen {
		if e.kind == number && values[e.value] {
			return true
		} else if e.kind == number {
			values[e.value] = true
		}
	}
	return false
}

// Sum returns that of its numbers, and the size of the largest.
func (p *Profile) Sum() (sum, largest float64) { return p.sum, max(-p.least, p.most) }

// HasMissing reports whether some cell is missing, whatever the column's role.
func (p *Profile) HasMissing() bool { return p.counts[missing] > 0 }

// HasVoids reports whether some cell is missing if the column is one of numbers or dates.
func (p *Profile) HasVoids() bool { return p.counts[void] > 0 }

// HasText reports whether some cell is neither missing nor a number.
func (p *Profile) HasText() bool { return p.counts[word]+p.counts[date] > 0 }
