package term

import (
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
)

// date is a trend, which counts the days since 1970, and then a feature of 0 or 1 for each step of each of its cycles.
type date struct {
	oneColumn
	cycles []*Cycle
	fill   []float64 // the first features for a missing value. The others are 0
	// isFlagged says that an indicator shows where the date is missing, so that each fold can take its own mean.
	isFlagged bool
}

// Cycle is a part of a date that repeats, such as the month.
type Cycle struct {
	Name string
	// Length is the number of steps, and Of returns the step that a time is in, counted from 0.
	Length int
	Of     func(time.Time) int
	label  func(step int) string
}

// Cycles lists every cycle that a model file can name. A week starts on Monday.
var Cycles = [...]Cycle{
	{"month", 12, func(t time.Time) int { return int(t.Month()) - 1 }, func(step int) string { return time.Month(step + 1).String() }},
	{"weekday", 7, func(t time.Time) int { return int(t.Weekday()+6) % 7 }, func(step int) string { return time.Weekday((step + 1) % 7).String() }},
	{"hour", 24, time.Time.Hour, func(step int) string { return "hour " + strconv.Itoa(step) }},
}

// learnDate records the values that fill in a missing date in column k. The trend, in days since 1970, gets its mean. The
// 0/1 features for the month, the weekday and the hour get 0.
func learnDate(columns []modelfile.Column, k int, training *Training) error {
	c := &columns[k]
	if c.DateOrder == "" {
		return nil
	}
	means := make([]float64, newDate(c, k).Width())
	means[0] = training.mean(k) / cell.Day
	return training.recordMeans(c, means...)
}

func loadDate(columns []modelfile.Column, k int, fillsMissing bool) []Term {
	c := &columns[k]
	if c.DateOrder == "" {
		return nil
	}
	d := newDate(c, k)
	d.fill = fillOf(c, d.Width(), fillsMissing)
	return []Term{d}
}

func newDate(c *modelfile.Column, k int) *date {
	d := &date{oneColumn: oneColumn{c.Name, k}, isFlagged: c.Indicator}
	for _, name := range c.Cycles {
		d.cycles = append(d.cycles, &Cycles[slices.IndexFunc(Cycles[:], func(cycle Cycle) bool { return cycle.Name == name })])
	}
	return d
}

func (d *date) Width() int {
	width := 1
	for _, cycle := range d.cycles {
		width += cycle.Length
	}
	return width
}

func (d *date) FeatureNames() []string {
	names := []string{d.name}
	for _, cycle := range d.cycles {
		for step := range cycle.Length {
			names = append(names, d.name+"="+cycle.label(step))
		}
	}
	return names
}

func (d *date) Apply(row []float64, first int, out *Features) {
	seconds := row[d.column]
	if math.IsNaN(seconds) {
		out.addAll(first, d.fill)
		return
	}
	out.Add(first, seconds/cell.Day)
	next, moment := first+1, cell.TimeOf(seconds)
	for _, cycle := range d.cycles {
		out.Add(next+cycle.Of(moment), 1)
		next += cycle.Length
	}
}

// Invert gets the seconds back from the trend. Whole seconds come back exactly, so that a time on the hour stays in its hour.
func (d *date) Invert(feature int, days float64, row []float64) {
	if feature > 0 {
		return
	}
	seconds := days * cell.Day
	if whole := math.Round(seconds); whole/cell.Day == days {
		seconds = whole
	}
	row[d.column] = seconds
}

func (d *date) IsLearnt(Rarity) bool { return d.isFlagged }
func (d *date) Changes(*Fold) bool   { return true }

func (d *date) Relearn(fold *Fold) Term {
	relearnt := *d
	relearnt.fill = []float64{fold.Mean(d.column) / cell.Day}
	return &relearnt
}
