package train

import (
	"context"
	"time"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/frame"
)

// frameName is what a report calls data from a frame, unless its options give a name.
const frameName = "frame"

// Frame trains on a table in memory, as [File] does on a file. For the same table, both give the same
// model and the same warnings. See formats.FromFrame for the options in Data that apply to a frame.
func Frame(ctx context.Context, f *frame.Frame, options Options) (*Result, error) {
	began := time.Now()
	options.Data.Auto = true
	data, err := formats.FromFrame(ctx, f, options.Data)
	if err != nil {
		return nil, err
	}
	return options.train(ctx, data, frameName, time.Since(began))
}
