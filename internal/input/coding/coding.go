// Package coding turns the cells of a column into features, as a model file describes. Training,
// prediction and serving all go through it, so they cannot differ.
package coding

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
)

// Coder is a column, ready for use from many goroutines.
type Coder struct {
	modelfile.Column
	// First is the position of its first feature among them all.
	First int
	// Known is nil unless it is a category.
	Known *Spellings
	// Instants has a date read as the seconds of UTC, and not as those that its own clock shows.
	Instants bool

	// The rest is what a model remembers of the column.
	percent percentUse
	zones   []cell.Zone
	// hasOldDates reads dates as a model from before version 4 was fitted to them: in whole
	// seconds, with no zone, and with a time such as 00:58.2 as hours and minutes.
	hasOldDates bool
	// hasOldInstants turns such dates to UTC, in which a model of that time saw the timestamps of a Parquet file.
	hasOldInstants bool
}

// percentUse says whether the numbers of a column had percent signs in the model's table.
type percentUse uint8

const (
	eitherPercent percentUse = iota // or it is not known
	alwaysPercent
	neverPercent
)

// The codes of levels that have no feature of their own. Any other is the position of a feature in its column.
const (
	Baseline = -1
	Unseen   = -2
)

// Columns returns those that a model's features come from, or nil if it has no names.
func Columns(in modelfile.Input) []modelfile.Column {
	columns := in.Coding
	for k := 0; in.Coding == nil && k < len(in.Names); k++ {
		columns = append(columns, modelfile.Column{Name: in.Names[k]})
	}
	return columns
}

// New returns the coder of a column whose features start at first.
func New(column modelfile.Column, first int, n *cell.Notation) Coder {
	c := Coder{Column: column, First: first}
	if len(c.Levels) == 0 {
		return c
	}
	c.Known = NewSpellings(c.Levels)
	for _, level := range c.Baseline {
		c.Known.add(level, Baseline)
	}
	for _, level := range c.Rare {
		c.Known.add(level, len(c.Levels))
	}
	all := slices.Concat(c.Levels, c.Baseline, c.Rare)
	if k := slices.IndexFunc(all, n.IsMissing); k >= 0 {
		c.Known.missing = &all[k]
	}
	return c
}

// ForModel is New for a column that a model with this input needs. The coder reads
// cells as the model's table was read, and has doubts about those that are written otherwise.
func ForModel(in modelfile.Input, column modelfile.Column, first int, n *cell.Notation) Coder {
	c := New(column, first, n)
	c.hasOldDates, c.hasOldInstants = len(column.Zones) == 0, IsFromOldParquet(in)
	for _, zone := range column.Zones {
		c.zones = append(c.zones, cell.ParseZone(zone))
	}
	switch layout := in.Layout; {
	case layout == nil || slices.Contains(layout.MixedPercent, column.Name):
	case slices.Contains(layout.Percent, column.Name):
		c.percent = alwaysPercent
	default:
		c.percent = neverPercent
	}
	return c
}

// Spellings finds a word among some, even if it is spelt a little differently.
type Spellings struct {
	exact   map[string]int
	folded  map[string]string // "" where there are several
	missing *string           // the first that marks a missing cell

	key   func(word string) string // nil unless MatchByKey was called
	keyed map[string]string        // as folded is
}

// NewSpellings codes each word by its position.
func NewSpellings(words []string) *Spellings {
	s := &Spellings{exact: map[string]int{}, folded: map[string]string{}}
	for k, word := range words {
		s.add(word, k)
	}
	return s
}

func (s *Spellings) add(word string, code int) {
	s.exact[word] = code
	key := cell.Folded(word)
	if other, twice := s.folded[key]; !twice {
		s.folded[key] = word
	} else if s.exact[other] != code {
		s.folded[key] = ""
	}
}

// Find returns a word's code, or Unseen, and the spelling that it has there.
func (s *Spellings) Find(word string, n *cell.Notation) (code int, spelling string) {
	if code, ok := s.exact[word]; ok {
		return code, word
	}
	if s.missing != nil && n.IsMissing(word) {
		return s.exact[*s.missing], *s.missing
	}
	var scratch [64]byte
	if spelling = s.folded[string(cell.AppendFolded(scratch[:0], word))]; spelling != "" {
		return s.exact[spelling], spelling
	}
	if s.key != nil {
		if spelling = s.keyed[s.key(word)]; spelling != "" {
			return s.exact[spelling], spelling
		}
	}
	return Unseen, word
}

// Day is the seconds in the unit of a date's first feature.
const Day = 86400

// Code gives add the features of a number, of a date's seconds or of a level's code, or those that fill
// in for NaN. It leaves out some that are 0.
func (c *Coder) Code(v float64, add func(feature int, value float64)) {
	switch category := len(c.Levels) > 0; {
	case math.IsNaN(v) && c.Indicator:
		add(c.First, c.Means[0])
		add(c.First+c.Features()-1, 1)
	case math.IsNaN(v) || category && v == Unseen && c.UnseenMeans:
		for k, mean := range c.Means {
			add(c.First+k, mean)
		}
	case c.DateOrder != "":
		c.codeDate(v, add)
	case !category:
		add(c.First, v)
	case v >= 0:
		add(c.First+int(v), 1)
	case v == Unseen && len(c.Rare) > 0:
		add(c.First+len(c.Levels), 1)
	}
}

// Cycle is a part of a date that comes round again.
type Cycle struct {
	Name   string
	Length int
	Of     func(time.Time) int
	label  func(k int) string
}

// Cycles has every one that a model file can name.
var Cycles = [...]Cycle{
	{"month", 12, func(t time.Time) int { return int(t.Month()) - 1 }, func(k int) string { return time.Month(k + 1).String() }},
	{"weekday", 7, func(t time.Time) int { return int(t.Weekday()+6) % 7 }, func(k int) string { return time.Weekday((k + 1) % 7).String() }},
	{"hour", 24, time.Time.Hour, func(k int) string { return "hour " + strconv.Itoa(k) }},
}

func cycle(name string) *Cycle {
	return &Cycles[slices.IndexFunc(Cycles[:], func(c Cycle) bool { return c.Name == name })]
}

// TimeOf returns the time whose clock, in UTC, is so many seconds from the start of 1970.
func TimeOf(seconds float64) time.Time {
	whole := math.Floor(seconds)
	return time.Unix(int64(whole), int64(1e9*(seconds-whole))).UTC()
}

func (c *Coder) codeDate(seconds float64, add func(feature int, value float64)) {
	add(c.First, seconds/Day)
	at, moment := c.First+1, TimeOf(seconds)
	for _, name := range c.Cycles {
		own := cycle(name)
		add(at+own.Of(moment), 1)
		at += own.Length
	}
}

// Names returns that of each feature of a column.
func Names(c modelfile.Column) (names []string) {
	const missing = "(missing)"
	for _, level := range c.Levels {
		names = append(names, c.Name+"="+cmp.Or(level, missing))
	}
	if len(c.Levels) == 0 {
		names = append(names, c.Name)
	}
	if len(c.Rare) > 0 {
		names = append(names, c.Name+"=(other)")
	}
	for _, name := range c.Cycles {
		for k := range cycle(name).Length {
			names = append(names, c.Name+"="+cycle(name).label(k))
		}
	}
	if c.Indicator {
		names = append(names, c.Name+"="+missing)
	}
	return names
}

// IsFromOldParquet reports whether a model was fitted to a Parquet file before version 4. Such a file's
// timestamps were then read in UTC, and its durations in other units.
func IsFromOldParquet(in modelfile.Input) bool { return in.Format == "parquet" && in.Layout == nil }
