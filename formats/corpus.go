package formats

import (
	"cmp"
	"context"
	"os"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// corpus is the parts of a data set that fall to this MPI rank, which is all of them if there are no ranks.
type corpus struct {
	outline
	name    string     // of the whole data set, for errors
	listed  fileList   // the files of all the ranks
	files   []dataFile // the files of this rank
	options Options
	ranks   *ranks.Group // or nil
	// These fields are passed on to each request.
	scratch string
	whole   bool
	mapped  *[]byte

	sources       []*source // of the parts that have rows
	rows, entries int       // in this rank's raw batches
	surveyor
}

// outline is what all the parts have in common.
type outline struct {
	rows.Description
	// HasCommon says which of the common columns of row metadata the data has.
	HasCommon [rows.CommonColumns]bool
}

// newCorpus lists the files that the parts stand for, and takes this rank's share of them. The group is nil if there are no ranks.
func newCorpus(ctx context.Context, parts []Part, options Options, g *ranks.Group) (*corpus, error) {
	listed, err := listFiles(ctx, parts, options, nil)
	if err != nil {
		return nil, err
	}
	if counts := ranks.Gather(g, len(listed.files)); slices.Min(counts) != slices.Max(counts) {
		return nil, place(PartsName(parts), message.New(diagnostic.Mismatch, "the ranks see different files there, but each takes its share of one and the same list"))
	}
	return &corpus{name: PartsName(parts), listed: listed, files: deal(listed.files, g), options: options, ranks: g}, nil
}

// read returns this rank's rows as a data set in memory.
func (c *corpus) read(ctx context.Context) (*Dataset, error) {
	held := holder{limits: limit.Limits(c.options.Limits).WithDefaults()}
	if err := c.scan(ctx, held.add); err != nil {
		return nil, err
	}
	denseFrom := rows.DenseFrom
	if c.choseRoles() {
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
	c.completeMetadata(&joined)
	return c.dataset(joined)
}

// completeMetadata gives a rank with no rows an empty column for all the row metadata that the
// other ranks have. It also removes a .rpd file's column of folds, unless the options ask for that.
func (c *corpus) completeMetadata(joined *rows.Joined) {
	for position, has := range c.HasCommon {
		if has && joined.Common[position] == nil {
			joined.Common[position] = []float64{}
		}
	}
	for k, name := range c.options.metadataNames()[rows.CommonColumns:] {
		if k == len(joined.Extra) {
			joined.Extra = append(joined.Extra, nil)
		}
		if name != "" && joined.Extra[k] == nil {
			joined.Extra[k] = []float64{}
		}
	}
	if c.options.Folds == "" {
		joined.Common[rows.Fold] = nil
	}
}

// deal returns this rank's parts. From the largest part down, each goes to the rank that has the fewest bytes so far.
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
		if info, err := os.Stat(part.Name); err == nil { // any error is reported when the part is read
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

// scan calls use with every raw batch, and then has the parts agree on what they mean. Tables whose
// roles depend on all the rows wait, as text, until every part has been surveyed.
func (c *corpus) scan(ctx context.Context, use func(rows.Batch) error) error {
	var tallies []rows.Tally
	scan := func(s *source, name string) error {
		before := c.rows
		err := s.Scan(func(b rows.Batch) error { return cmp.Or(ctx.Err(), c.count(b, use)) })
		if err == nil && c.rows > before {
			tally := s.Tally()
			tally.Name = name
			c.sources, tallies = append(c.sources, s), append(tallies, tally)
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

// count notes a raw batch of the source under way, and passes it on to use unless it has no rows.
func (c *corpus) count(b rows.Batch, use func(rows.Batch) error) error {
	if len(b.End) == 0 {
		return nil
	}
	b.Source = len(c.sources)
	c.rows += len(b.End)
	c.entries += len(b.Index)
	for position, column := range b.Common {
		c.HasCommon[position] = len(column) > 0
	}
	return use(b)
}

// agree is given the tallies of this rank's sources. It has every source learn from the total over all the
// ranks, so that all are coded alike. It then sets the outline, with the warnings of all the parts.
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
		First    *outline // of the data set's first part, or nil if another rank has that part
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

// code turns a raw batch of any of the sources into features.
func (c *corpus) code(b rows.Batch) rows.Batch { return c.sources[b.Source].Code(b) }
