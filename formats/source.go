package formats

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/formats/internal/libsvm"
	"github.com/reprise-opt/reprise/formats/internal/mtx"
	"github.com/reprise-opt/reprise/formats/internal/numpy"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// source is the rows of an open file, or of a frame.
type source struct {
	rows.Source
	table    *table.Table // the same source if it is a table of text or a frame, and otherwise nil
	format   Format
	limits   limit.Limits
	warnings []*diagnostic.Diagnostic // from opening the file
	whole    bool                     // see request
	mapped   []byte                   // the content of a .npy file that may be used in place, or nil
	scratch  *pages.Scratch           // disk space for an array whose rows are not being kept in memory, or nil
}

// request says how to open a source.
type request struct {
	Options
	model   *modelfile.Model // the model that dictates the features, or nil
	scratch string           // the folder for what need not be in memory, or ""
	whole   bool             // whether the source's rows will be joined into one matrix, with no others
	mapped  *[]byte          // unless it is nil, it is set to the content of a file that may be used in place

	constants []table.Constant // the columns that a table gains from its folders
}

// withSource opens the data in r, whatever its format and compression, and calls use with its source. It puts the name in any error.
func withSource(ctx context.Context, r io.Reader, name string, request request, use func(*source) error) error {
	if err := request.Check(); err != nil {
		return place(name, err)
	}
	request.Limits = Limits(limit.Limits(request.Limits).WithDefaults())
	options, model := request.Options, request.model
	s := &source{limits: limit.Limits(request.Limits), whole: request.whole}
	useBinary := func(content []byte, err error) error {
		if err == nil {
			err = s.openBinary(ctx, content, request)
		}
		if err != nil {
			return err
		}
		return use(s)
	}
	if content, err := mapBinary(r, options); content != nil || err != nil {
		defer pages.Unmap(content)
		return place(name, useBinary(content, err))
	}
	if request.mapped != nil {
		s.mapped, _ = mapFile(r, numpy.Magic) // a file that cannot be mapped is read instead
		*request.mapped = s.mapped
	}
	if request.scratch != "" {
		s.scratch = &pages.Scratch{Folders: []string{request.scratch}, Least: 16 << 20}
		defer s.scratch.Close()
	}
	return withDetected(ctx, r, name, options, func(found detected) (err error) {
		found.content = limit.Interruptible(ctx, found.content)
		format := found.format
		s.format, s.warnings = format, found.warnings
		if format == RPD {
			request.Progress = nil
			return useBinary(s.readBinary(found.content))
		}
		layout := found.layOut(options.forTable(model))
		layout.Constants = request.constants
		if found.doubt != nil && model == nil {
			return found.doubt
		}
		if options.ResponseFile != "" || found.response != nil {
			if layout.Response, err = readResponse(ctx, options, found, model); err != nil {
				return err
			}
			options.Target, layout.MetadataNames[rows.Response] = "", ""
		}
		err = s.open(found, options, layout)
		if err != nil && format == XLSX && found.warnings != nil {
			// The error says which sheet was read. It has no cause, so that an empty first sheet is not passed over as an empty part.
			return message.Wrap("%v; %v", err, found.warnings[0])
		}
		if err != nil {
			return err
		}
		return use(s)
	})
}

// withDetected finds the format and any compression of the data in r, and calls use with the content. It puts the name in any error.
func withDetected(ctx context.Context, r io.Reader, name string, options Options, use func(detected) error) error {
	if archive := zipOnDisk(ctx, r, options.Progress); archive != nil {
		found, err := openArchive(archive, options, false)
		if err == nil {
			err = use(found)
		}
		if err != nil {
			return place(name, cmp.Or(ctx.Err(), err))
		}
		archive.advance(archive.size) // past any members that were not needed
		return nil
	}
	return unpack(ctx, r, name, options, func(unpacked io.Reader) error {
		found, err := detect(ctx, unpacked, name, options)
		if err != nil {
			return err
		}
		return use(found)
	})
}

// open starts to read content in the source's format, which is not RPD. The layout has the options for a table.
func (s *source) open(found detected, options Options, layout table.Options) error {
	model := layout.Model
	modelNeedsTable := model != nil && (model.Input.Names != nil || model.HasOffset)
	switch {
	case s.format == LIBSVM && options.firstNamedColumn() != "":
		return message.New(diagnostic.UnknownColumn, "there is no column %q: LIBSVM data has only a label and numbered features", message.Column(options.firstNamedColumn()))
	case s.format == LIBSVM && layout.Response != nil:
		return message.New(diagnostic.InvalidOption, "LIBSVM data holds its own response, so it takes no other")
	case s.format == LIBSVM && modelNeedsTable:
		return message.New(diagnostic.Mismatch, "the data is in the LIBSVM format, but the model needs a table with the columns that it was fitted to")
	case s.format == LIBSVM:
		s.Source = libsvm.Open(found.content, s.limits.Line, model)
		return nil
	case s.format.isArray():
		optionsNeedTable := options.firstNamedColumn() != "" || options.allowsMissing() || options.MissingMarks != nil
		return s.openArray(found, layout, modelNeedsTable || optionsNeedTable || layout.OnlyResponse)
	}
	t, err := table.Open(found.content, layout)
	if err != nil {
		return err
	}
	s.Source, s.table = t, t
	if s.format == CSV || s.format == TSV {
		s.format = CSV
		if t.IsTabbed() {
			s.format = TSV
		}
	}
	return nil
}

// openArray starts to read an array: as a table, whose columns can have roles, or else as plain features.
func (s *source) openArray(found detected, layout table.Options, asTable bool) error {
	a, err := readArray(found, s.limits, s.scratch)
	s.warnings = append(s.warnings, a.Warnings...)
	if err != nil {
		return err
	}
	if asTable {
		s.Source, err = table.FromArray(a, layout)
		return err
	}
	if s.mapped != nil {
		a.Mapped = numpy.InPlace(s.mapped, s.limits)
	}
	response := cmp.Or(layout.Response, &table.Response{})
	plain, err := array.NewPlain(a, response.Values, response.Labels, layout.Model)
	if err == nil {
		s.Source, plain.Whole = plain, s.whole
	}
	return err
}

// readArray reads the header of an array in the format MatrixMarket, NPZ or NPY. The scratch space may be nil.
func readArray(found detected, limits limit.Limits, scratch *pages.Scratch) (array.Array, error) {
	switch found.format {
	case MatrixMarket:
		return mtx.Read(found.content, limits, scratch)
	case NPZ:
		return numpy.ReadSparse(found.sparseArchive, limits)
	}
	file, err := numpy.Open(found.content, limits)
	if err != nil {
		return array.Array{}, err
	}
	return file.Array(limits, scratch != nil)
}

// describe returns the source's description, with its format and the warnings from opening it.
func (s *source) describe() (rows.Description, error) {
	d, err := s.Describe()
	d.Format, d.Warnings = string(s.format), slices.Concat(s.warnings, d.Warnings)
	return d, err
}

// join codes some of the source's raw batches, and returns them as one data set. The batches cannot be used afterwards.
func (s *source) join(batches []rows.Batch, d rows.Description) (*Dataset, error) {
	var kept []string
	for _, b := range batches {
		kept = append(kept, b.Kept...)
	}
	joined, err := rows.Join(batches, d.Columns, s.Code, nil, rows.DenseFrom)
	if err != nil {
		return nil, err
	}
	data := newDataset(joined, d)
	data.Kept = kept
	return data, nil
}
