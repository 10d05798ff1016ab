package formats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Part is some of the rows of a data set: the content of Reader or, if that is nil, of the
// file at Name. Errors carry the Name, which also hints at the format.
//
// If Name is a folder, the Part stands for the data files in it and in its subfolders, in the
// order of their names. A subfolder named key=value gives the tables under it a column.
type Part struct {
	Name   string
	Reader io.Reader
}

func (p Part) open(use func(io.Reader) error) error {
	if p.Reader != nil {
		return use(p.Reader)
	}
	file, err := os.Open(p.Name)
	if err != nil {
		return place(p.Name, err)
	}
	defer file.Close()
	return use(file)
}

// PartsName returns a short name for them all.
func PartsName(parts []Part) string {
	if len(parts) == 1 {
		return parts[0].Name
	}
	return fmt.Sprintf("%s and %d more", parts[0].Name, len(parts)-1)
}

// ReadParts reads a data set from the rows of each part in turn, as if they were one file: they
// share an index base, levels, classes and means. Tables must have the same columns in the same
// order, and any part may be empty.
func ReadParts(ctx context.Context, parts []Part, options Options) (*Dataset, error) {
	return workers.Guard(func() (*Dataset, error) { return readParts(ctx, parts, options) })
}

func readParts(ctx context.Context, parts []Part, options Options) (data *Dataset, err error) {
	c, err := newCorpus(ctx, parts, options, ranks.Of(&options))
	if err != nil {
		return nil, err
	}
	if len(c.listed.files) == 1 {
		if data, err := mapDataset(ctx, c.listed.files[0].Part, options); data != nil || err != nil {
			return data, err
		}
	}
	c.whole = len(c.listed.files) == 1 && c.ranks == nil
	if c.whole && options.Map {
		c.mapped = new([]byte)
		defer func() {
			if data != nil {
				data.unmap = func() { pages.Unmap(*c.mapped) }
			} else {
				pages.Unmap(*c.mapped)
			}
		}()
	}
	held := holder{limits: limit.Limits(options.Limits).WithDefaults()}
	if err := c.scan(ctx, held.add); err != nil {
		return nil, err
	}
	denseFrom := rows.DenseFrom
	if options.Auto && c.waiting != nil {
		denseFrom = rows.DenseFromForSpeed
	}
	// Zeros are stored for speed alone. Ranks must agree on the storage, whatever memory each has.
	if zerosMayNotFit := 8*held.entries/denseFrom > float64(held.limits.Memory)/3; zerosMayNotFit && c.ranks == nil {
		denseFrom = rows.DenseFromForSize
	}
	joined, err := rows.Join(held.batches, c.Columns, c.code, c.ranks, denseFrom)
	if err != nil {
		return nil, place(c.name, err)
	}
	for which, has := range c.Sides {
		if has && joined.Side[which] == nil { // on a rank with no rows
			joined.Side[which] = []float64{}
		}
	}
	for which, name := range options.sides()[rows.Sides:] {
		if joined.Extra = append(joined.Extra, make([][]float64, max(0, which+1-len(joined.Extra)))...); name != "" && joined.Extra[which] == nil {
			joined.Extra[which] = []float64{}
		}
	}
	if options.Folds == "" {
		joined.Side[rows.Fold] = nil
	}
	return c.dataset(joined)
}

// holder keeps raw batches, as far as memory allows.
type holder struct {
	limits          limit.Limits
	batches         []rows.Batch
	height, entries float64
}

func (h *holder) add(b rows.Batch) error {
	h.batches, h.height, h.entries = append(h.batches, b), h.height+float64(len(b.End)), h.entries+float64(len(b.Index))
	return h.limits.CheckMemory(h.height, 14*h.entries)
}

// corpus is the parts of a data set that fall to this rank.
type corpus struct {
	outline
	name    string
	listed  fileList   // the files of all the ranks
	files   []dataFile // those of this rank
	options Options
	ranks   *ranks.Group
	scratch string // the folder for what need not be in memory, or ""
	whole   bool   // as in a request, as mapped is
	mapped  *[]byte

	sources       []*source // of the parts that have rows
	rows, entries int       // before they are coded
	surveyor
}

// outline is what all the parts have in common.
type outline struct {
	rows.Description
	Sides [rows.Sides]bool
}

func newCorpus(ctx context.Context, parts []Part, options Options, g *ranks.Group) (*corpus, error) {
	listed, err := listFiles(ctx, parts, options, nil)
	if err != nil {
		return nil, err
	}
	if counts := ranks.Gather(g, len(listed.files)); slices.Min(counts) != slices.Max(counts) {
		return nil, place(PartsName(parts), errors.New("the ranks see different files there, but each takes its share of one and the same list"))
	}
	return &corpus{name: PartsName(parts), listed: listed, files: deal(listed.files, g), options: options, ranks: g}, nil
}

// deal returns this rank's parts. From the largest down, each goes to the rank that has least.
func deal(parts []dataFile, g *ranks.Group) (own []dataFile) {
	if g == nil {
		return parts
	}
	sizes, order := make([]float64, len(parts)), make([]int, len(parts))
	for k, part := range parts {
		order[k] = k
		if !g.Leads() {
			continue
		}
		if info, err := os.Stat(part.Name); err == nil { // its reader will report a fault
			sizes[k] = float64(info.Size())
		}
	}
	g.Sum(sizes)
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(sizes[b], sizes[a]) })
	loads := make([]float64, g.Count)
	for _, k := range order {
		rank := slices.Index(loads, slices.Min(loads))
		loads[rank] += sizes[k] + 1
		if rank == g.Rank {
			own = append(own, parts[k])
		}
	}
	return own
}

// scan gives up every raw batch, and then has the parts agree on what they mean. Tables whose
// roles depend on all the rows wait, as text, until every part has been surveyed.
func (c *corpus) scan(ctx context.Context, use func(rows.Batch) error) error {
	var tallies []rows.Tally
	scan := func(s *source, name string) error {
		before := c.rows
		err := s.Scan(func(b rows.Batch) error { return cmp.Or(ctx.Err(), c.count(b, use)) })
		if err == nil && c.rows > before {
			c.sources, tallies = append(c.sources, s), append(tallies, s.Tally())
			tallies[len(tallies)-1].Name = name
		}
		return err
	}
	err := eachSource(ctx, c.files, request{Options: c.options, scratch: c.scratch, whole: c.whole, mapped: c.mapped}, func(s *source, name string) error {
		if s.table == nil || !s.table.NeedsSurvey() {
			return scan(s, name)
		}
		return c.survey(s, name)
	})
	if err == nil && c.waiting != nil {
		err = c.follow()
	}
	for k := 0; err == nil && !c.inspecting && k < len(c.waiting); k++ {
		err = place(c.waiting[k].name, scan(c.waiting[k].source, c.waiting[k].name))
	}
	if err != nil || c.inspecting && c.waiting != nil {
		return err
	}
	return c.agree(tallies)
}

// eachSource opens the files in turn, and passes over those that are empty.
func eachSource(ctx context.Context, files []dataFile, request request, use func(s *source, name string) error) error {
	var done, read int64
	if report := request.Progress; report != nil {
		request.Progress = func(bytes int64) { read = bytes; report(done + bytes) }
	}
	for _, file := range files {
		request.constants = file.constants
		err := file.open(func(r io.Reader) error {
			return withSource(ctx, r, file.Name, request, func(s *source) error {
				s.warnings = append(s.warnings, file.lostColumns(s)...)
				return use(s, file.Name)
			})
		})
		done += read
		if err != nil && !errors.Is(err, table.ErrEmpty) {
			return err
		}
	}
	return nil
}

func (c *corpus) count(b rows.Batch, use func(rows.Batch) error) error {
	if len(b.End) == 0 {
		return nil
	}
	b.Source, c.rows, c.entries = len(c.sources), c.rows+len(b.End), c.entries+len(b.Index)
	for which, side := range b.Side {
		c.Sides[which] = len(side) > 0
	}
	return use(b)
}

func (c *corpus) agree(own []rows.Tally) error {
	tallies := slices.Concat(ranks.Gather(c.ranks, own)...)
	if len(tallies) == 0 {
		return place(c.name, table.ErrEmpty)
	}
	total, err := rows.Total(tallies)
	if err != nil {
		return err
	}
	type report struct {
		First    *outline
		Warnings []partWarning
	}
	var mine report
	for k, s := range c.sources {
		s.Adopt(total)
		if c.Description, err = s.describe(); err != nil {
			return place(c.name, err)
		}
		for _, warning := range c.Warnings {
			mine.Warnings = append(mine.Warnings, partWarning{warning, own[k].Name})
		}
		if own[k].Name == total.Name {
			mine.First = new(c.outline)
		}
	}
	var warnings []partWarning
	for _, r := range ranks.Gather(c.ranks, mine) {
		warnings = append(warnings, r.Warnings...)
		if r.First != nil {
			c.outline = *r.First
		}
	}
	c.Warnings = slices.Concat(c.listed.warnings, mergeWarnings(warnings, len(tallies)))
	return nil
}

// partWarning is a warning with the name of the part that it is about.
type partWarning struct {
	Warning *diagnostic.Diagnostic
	Part    string
}

// mergeWarnings returns each distinct warning once. A warning that is not about all the parts names the parts that it is about.
func mergeWarnings(warnings []partWarning, parts int) (merged []*diagnostic.Diagnostic) {
	about := map[string][]Part{}
	for _, w := range warnings {
		words := w.Warning.Error()
		about[words] = append(about[words], Part{Name: w.Part})
		if len(about[words]) == 1 {
			merged = append(merged, w.Warning)
		}
	}
	for k, warning := range merged {
		if own := about[warning.Error()]; len(own) < parts {
			merged[k] = message.At(message.Wrap("in %s, %v", PartsName(own), warning), message.File(own[0].Name))
		}
	}
	return merged
}

func (c *corpus) code(b rows.Batch) rows.Batch { return c.sources[b.Source].Code(b) }
