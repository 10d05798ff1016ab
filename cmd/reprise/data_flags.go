package main

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/models/glm"
)

// dataFlags say how to read a data set.
type dataFlags struct {
	formats.Options
	format, header, rowNames, separator, decimal, missing string
	dateOrder                                             string
	skip, footer                                          int
	limits, alsoMissing, targets                          []string
	choosesColumns                                        bool // false for a command that takes its columns from a model
}

// registerColumns is register for the commands that choose their own features. It adds the flags that give columns their roles.
func (f *dataFlags) registerColumns(flags *pflag.FlagSet) {
	f.choosesColumns = true
	flags.StringSliceVar(&f.Categorical, "categorical", nil, "`columns` of a table that give a 0/1 feature for each level, or auto for all whose text repeats")
	flags.StringSliceVar(&f.Numbers, "number", nil, "`columns` that are quantities, although they look like codes")
	flags.StringSliceVar(&f.Dates, "date", nil, "`columns` that hold dates, if that is not guessed")
	flags.StringSliceVar(&f.targets, "targets", nil, "several response `columns`, for multi-task least squares")
	flags.BoolVar(&f.MissingLevels, "na-level", false, "in a categorical column, read NA, an empty cell and the like as levels")
	f.register(flags)
}

// registerInt8 is for the commands whose features are the data's own numbers.
func (f *dataFlags) registerInt8(flags *pflag.FlagSet) {
	flags.BoolVar(&f.Int8, "int8", false, "hold sparse features that are whole numbers from -128 to 127 in a byte each, or in none if all are 0 or 1")
}

// register adds the flags that every command which reads a data set has.
func (f *dataFlags) register(flags *pflag.FlagSet) {
	flags.StringSliceVar(&f.Ignore, "ignore", nil, "`columns` of a table to leave out")
	flags.StringVar(&f.Target, "target", "", "the response `column` of a table (default: the last, or the model's own)")
	flags.StringVar(&f.ResponseFile, "response", "", "take the response from this `file` instead")
	flags.StringVar(&f.Weights, "weights", "", "the `column` of a table that holds row weights")
	flags.StringVar(&f.Offset, "offset", "", "the `column` of a table that is added to each row's linear predictor, such as a log exposure; or one column for each class or response, joined by commas")
	flags.StringVar(&f.Trials, "trials", "", "the `column` that the response counts the successes of, for the binomial loss")
	flags.StringVar(&f.Event, "event", "", "the `column` that is 1 where the response is the time of an event and 0 where it is censored, for the cox loss")
	flags.StringVar(&f.EventValue, "event-value", "", "the `value` of that column that marks an event, such as 2 or Dead, if it does not hold 0 and 1")
	flags.StringVar(&f.Entry, "entry", "", "the `column` of times after which each row is at risk, for the cox loss")
	flags.StringVar(&f.Strata, "strata", "", "the `column` whose values each have a baseline hazard of their own, for the cox loss")
	flags.StringVar(&f.missing, "missing", "error", "what to do about missing cells: `error|drop|mean`")
	flags.StringSliceVar(&f.MissingMarks, "na", nil, "the `texts` that mark a missing cell (default: NA, NaN, ? and the like)")
	flags.StringSliceVar(&f.alsoMissing, "also-na", nil, "`texts` that mark one as well as those")
	flags.StringVar(&f.format, "format", "auto", "the data's `format`: auto, libsvm, csv, tsv, parquet, xlsx, mtx, npy, npz or rpd")
	flags.StringVar(&f.Sheet, "sheet", "", "the `name` of a workbook's sheet, or its position from 1 (default: the first)")
	flags.StringVar(&f.Array, "array", "", "the `name` of the matrix in an .npz archive (default: the only array, or X)")
	flags.StringVar(&f.dateOrder, "date-order", "auto", "how to read a date such as 9/3/2024 or 24-03-09: `auto|dmy|mdy|ymd`")
	flags.IntVar(&f.HeaderRows, "header-rows", 0, "1, or 2 if units or more names are under the header (default: guessed)")
	flags.IntVar(&f.footer, "footer", 0, "leave out this many rows at the end of a table, such as totals and notes")
	flags.StringVar(&f.header, "header", "auto", "whether a table's first row holds names: `auto|yes|no`")
	flags.StringVar(&f.rowNames, "row-names", "auto", "whether its first column holds names: `auto|yes|no`")
	flags.StringVar(&f.separator, "separator", "auto", "what separates its cells: auto, comma, semicolon, tab, space or any one `character`")
	flags.StringVar(&f.decimal, "decimal", "auto", "its decimal mark: `auto|point|comma`")
	flags.IntVar(&f.skip, "skip", 0, "the `lines` above it (default: any title)")
	flags.StringVar(&f.Encoding, "encoding", "", "the text's encoding, by `name` (default: UTF-8, UTF-16 or Windows-1252)")
	flags.StringSliceVar(&f.limits, "limit", nil, "change a limit on the input, as `name=size`: line, columns, entries, unpacked or memory, such as line=1G")
}

// registerAuto is for the commands that give each column a role automatically. Call it after registerColumns.
func (f *dataFlags) registerAuto(flags *pflag.FlagSet) {
	f.Auto = true
	flags.IntVar(&f.RareBelow, "rare-below", 0, "levels with fewer `rows` than this share one feature (default: 2 to 5 by the table's size, in columns with over ten levels)")
	redefine(flags, "target", "", "the `column` to predict")
	redefine(flags, "missing", "mean", "what to do about missing cells: `error|drop|mean`")
	redefine(flags, "footer", "", "leave out this many rows at the end of a table (default: any totals and notes)")
}

// choose returns the entry of choices for a flag's value, or a usage error that lists the valid values.
func choose[T any](flag, value string, choices map[string]T) (T, error) {
	chosen, ok := choices[value]
	if !ok {
		return chosen, usagef("--%s is %q: choose one of %s", flag, value, strings.Join(slices.Sorted(maps.Keys(choices)), ", "))
	}
	return chosen, nil
}

// options checks the flags, and returns them as the reader's options.
func (f *dataFlags) options(flags *pflag.FlagSet) (formats.Options, error) {
	o := f.Options
	if err := f.setTargets(flags, &o); err != nil {
		return o, err
	}
	if err := cmp.Or(f.setLayout(flags, &o), f.setNotation(&o), f.setMissing(flags, &o)); err != nil {
		return o, err
	}
	var err error
	if o.Limits, err = parseLimits(f.limits); err != nil {
		return o, err
	}
	return o, asUsage(o.Check())
}

// setTargets sets the options for the response, and checks the flags that go with it.
func (f *dataFlags) setTargets(flags *pflag.FlagSet, o *formats.Options) error {
	if f.targets != nil {
		if o.Target != "" || o.ResponseFile != "" {
			return usagef("give --targets, or --target or --response, not both")
		}
		o.Target, o.OtherTargets = f.targets[0], f.targets[1:]
	}
	if o.EventValue != "" && o.Event == "" && f.choosesColumns {
		return usagef("--event-value needs --event, which names its column")
	}
	// The reader can give the line of a response that the loss refuses. With trials, the file has counts, and not the loss's proportions.
	if loss, _ := flags.GetString("loss"); loss != "" && o.Trials == "" {
		o.CheckResponse = glm.Loss(loss).CheckResponse
	}
	return nil
}

// setLayout sets the options that say what format the file has, and where its table and its names are.
func (f *dataFlags) setLayout(flags *pflag.FlagSet, o *formats.Options) (err error) {
	if f.format != "auto" {
		o.Format = formats.Format(f.format)
	}
	if flags.Changed("skip") {
		o.Skip = &f.skip
	}
	if flags.Changed("footer") {
		o.Footer = &f.footer
	}
	answers := map[string]*bool{"auto": nil, "yes": new(true), "no": new(false)}
	if o.Header, err = choose("header", f.header, answers); err != nil {
		return err
	}
	o.RowNames, err = choose("row-names", f.rowNames, answers)
	return err
}

// setNotation sets the options for the decimal mark, the separator and the order of dates. A mark or a separator is given either
// as its character or by its name.
func (f *dataFlags) setNotation(o *formats.Options) (err error) {
	if f.decimal == "." || f.decimal == "," {
		o.Decimal = rune(f.decimal[0])
	} else if o.Decimal, err = choose("decimal", f.decimal, map[string]rune{"auto": 0, "point": '.', "comma": ','}); err != nil {
		return err
	}
	separators := map[string]rune{"auto": 0, "comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t', "space": ' '}
	if len(f.separator) == 1 {
		o.Separator = rune(f.separator[0])
	} else if o.Separator, err = choose("separator", f.separator, separators); err != nil {
		return err
	}
	o.DateOrder, err = choose("date-order", f.dateOrder, map[string]string{"auto": "", "dmy": "dmy", "mdy": "mdy", "ymd": "ymd"})
	return err
}

// setMissing sets the options for missing cells. Without --missing, the reader or the model chooses what to do about them.
func (f *dataFlags) setMissing(flags *pflag.FlagSet, o *formats.Options) (err error) {
	if f.alsoMissing != nil && o.MissingMarks == nil {
		o.MissingMarks = cell.UsualMarks
	}
	o.MissingMarks = slices.Concat(o.MissingMarks, f.alsoMissing)
	if flags.Changed("missing") {
		o.Missing, err = choose("missing", f.missing, map[string]formats.Missing{"error": formats.Refuse, "drop": formats.Drop, "mean": formats.Mean})
	}
	return err
}

// parseLimits reads the values of --limit, each of which is name=size. A size may end in K, M, G or T, for powers of 1000.
func parseLimits(given []string) (limits formats.Limits, _ error) {
	const largest = 1e18 // which fits an int64
	fields := map[string]*int64{"line": &limits.Line, "columns": &limits.Columns, "entries": &limits.Entries, "unpacked": &limits.Unpacked, "memory": &limits.Memory}
	suffixes := strings.NewReplacer("K", "e3", "M", "e6", "G", "e9", "T", "e12", "B", "")
	for _, limit := range given {
		name, size, _ := strings.Cut(limit, "=")
		field, err := choose("limit", name, fields)
		if err != nil {
			return limits, err
		}
		n, err := strconv.ParseFloat(suffixes.Replace(strings.ToUpper(size)), 64)
		if err != nil || !(n >= 1) {
			return limits, usagef("--limit %s: give a size such as 5000, 64M or 2G", limit)
		}
		*field = int64(min(n, largest))
	}
	return limits, nil
}
