package train

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/frame"
	"github.com/reprise-opt/reprise/internal/report/job"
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
	loadSeconds := time.Since(began).Seconds()
	options.CV.Standardize = !options.Unstandardized
	options.CV.MemoryLimit = cmp.Or(options.CV.MemoryLimit, options.Data.Limits.Memory)
	result, err := Dataset(ctx, data, options.CV)
	if err != nil {
		return nil, err
	}
	result.setWarnings(slices.Concat(data.Diagnostics, result.Diagnostics))
	job.Attach(result, job.Attached(result).Renamed(frameName, loadSeconds))
	return result, nil
}
