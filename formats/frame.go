package formats

import (
	"context"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/frame"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// FrameFormat is the Format of data that came from a frame. It is not a format that a file can have.
const FrameFormat Format = "frame"

// FromFrame codes a frame as a data set. It gives the roles, features and warnings that [ReadFile] gives for the
// same table as a CSV file, except that it takes no row for a title, a total or a note. The data set does not refer to the frame.
//
// The options about columns and cells apply, such as Auto, Target, Categorical, Missing and Decimal. An option about how a
// file is written, such as Separator or Header, is an error. An error about a cell names its column, and its row counted from 0.
func FromFrame(ctx context.Context, f *frame.Frame, options Options) (*Dataset, error) {
	return workers.Guard(func() (*Dataset, error) {
		c, err := frameCorpus(f, options)
		if err != nil {
			return nil, err
		}
		return c.read(ctx)
	})
}

// InspectFrame is [Inspect] for a frame.
func InspectFrame(ctx context.Context, f *frame.Frame, options Options) (*Inspection, error) {
	return workers.Guard(func() (*Inspection, error) {
		c, err := frameCorpus(f, options)
		if err != nil {
			return nil, err
		}
		return c.inspect(ctx)
	})
}

// FromFrameForModel codes a frame with the features of a model, whose columns it finds by their names.
// The data set has every row of the frame, and is otherwise like a batch from [Stream].
func FromFrameForModel(ctx context.Context, f *frame.Frame, options Options, model *modelfile.Model) (*Dataset, error) {
	return workers.Guard(func() (*Dataset, error) {
		if err := checkFrame(f, options); err != nil {
			return nil, err
		}
		if err := checkModel(model, options); err != nil {
			return nil, err
		}
		s, err := openFrame(ctx, f, request{Options: options, model: model})
		if err != nil {
			return nil, err
		}
		return s.readAll(ctx)
	})
}

// frameCorpus returns a corpus whose only part is a frame. It has no name, so its errors name no file.
func frameCorpus(f *frame.Frame, options Options) (*corpus, error) {
	if err := checkFrame(f, options); err != nil {
		return nil, err
	}
	return &corpus{files: []dataFile{{frame: f}}, options: options}, nil
}

// checkFrame returns an error for a nil frame, and for an option that only a file has a use for.
func checkFrame(f *frame.Frame, o Options) error {
	if f == nil {
		return table.ErrEmpty
	}
	for _, option := range []struct {
		name  string
		isSet bool
	}{
		{"Format", o.Format != ""}, {"Encoding", o.Encoding != ""}, {"Separator", o.Separator != 0},
		{"Skip", o.Skip != nil}, {"Header", o.Header != nil}, {"HeaderRows", o.HeaderRows != 0}, {"Footer", o.Footer != nil},
		{"Sheet", o.Sheet != ""}, {"Array", o.Array != ""}, {"ResponseFile", o.ResponseFile != ""}, {"Map", o.Map},
	} {
		if option.isSet {
			return message.New(diagnostic.InvalidOption, "%v is an option for files, and does not apply to a frame", message.Option(option.name))
		}
	}
	return o.Check()
}

// openFrame returns the source of a frame's rows.
func openFrame(ctx context.Context, f *frame.Frame, request request) (*source, error) {
	limits := limit.Limits(request.Limits).WithDefaults()
	request.Limits = Limits(limits)
	t, err := table.FromFrame(ctx, f, request.forTable(request.model))
	if err != nil {
		return nil, err
	}
	return &source{Source: t, table: t, format: FrameFormat, limits: limits}, nil
}
