package glm

import (
	"cmp"
	"encoding/binary"
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/output/journal"
)

// pathLog recalls and saves the models of one of a run's paths, in order. With a nil checkpoint it does nothing.
type pathLog struct {
	checkpoint *Checkpoint
	// path is the number that the checkpoint knows the path by.
	path int
	// done counts the path's models that have been recalled or fitted.
	done int
	// interrupted says that a model was not finished. Later models are then not saved, since a path's records can have no gap.
	interrupted bool
}

// holds reports whether the checkpoint had at least count of the path's models when the run began.
func (l *pathLog) holds(count int) bool {
	return l.checkpoint != nil && len(l.checkpoint.recalled[l.path]) >= count
}

// recall returns the path's next models from the checkpoint, up to the most that are wanted.
func (l *pathLog) recall(f *fitter, most int) (models []*Model, _ error) {
	for len(models) < most && l.holds(l.done+1) {
		m := modelOfRecord(f.model, l.checkpoint.recalled[l.path][l.done])
		if err := m.Check(); err != nil {
			return nil, &journal.Error{Path: l.checkpoint.Path, Err: err}
		}
		f.data.nameCoefficients(m.Coefficients)
		f.data.nameCoefficients(m.Separating)
		models = append(models, m)
		l.done++
	}
	return models, nil
}

// save adds the next model of the path to the checkpoint, unless a limit cut that model or an earlier one short.
func (l *pathLog) save(m *Model) {
	l.done++
	ranToItsEnd := m.Status == core.Optimal || m.Status == core.Stalled || m.Status == core.Unbounded
	if !ranToItsEnd || !isFinite(m.Certificate.Relative) {
		l.interrupted = true
	}
	if l.checkpoint != nil && !l.interrupted {
		l.checkpoint.add(recordOfModel(m, l.path))
	}
}

func recordOfModel(m *Model, path int) journal.Record {
	r := journal.Record{
		Path: path, Lambda: m.Lambda, LambdaMax: m.LambdaMax, Intercept: m.Intercept, Intercepts: m.Intercepts,
		Coefficients: pack(m.Coefficients), Separating: pack(m.Separating),
		Status: string(m.Status), Certificate: string(m.Certificate.Kind), Relative: m.Certificate.Relative, Objective: m.Objective, NullObjective: m.NullObjective,
		Method: m.Method, Solver: m.Solver, Iterations: m.Iterations, Gradients: m.Gradients, Restarts: m.Restarts,
	}
	if m.Certificate.Kind == core.DualityGap {
		r.Gap = new(m.Certificate.Gap)
	}
	return r
}

// modelOfRecord fills in a blank model from a record.
func modelOfRecord(m Model, r journal.Record) *Model {
	m.Lambda, m.LambdaMax = r.Lambda, r.LambdaMax
	m.Intercept, m.Intercepts = r.Intercept, r.Intercepts
	m.Coefficients, m.Separating = unpack(r.Coefficients), unpack(r.Separating)
	m.Report = core.Report{
		Status: core.Status(r.Status), Objective: r.Objective, NullObjective: r.NullObjective,
		Certificate: core.Certificate{Kind: core.CertificateKind(r.Certificate), Gap: *cmp.Or(r.Gap, new(math.Inf(1))), Relative: r.Relative},
		Method:      r.Method, Solver: r.Solver, Iterations: r.Iterations, Gradients: r.Gradients, Restarts: r.Restarts,
	}
	return &m
}

// pack converts coefficients to the bytes that journal.Record describes.
func pack(coefficients []Coefficient) (packed []byte) {
	for _, c := range coefficients {
		packed = binary.LittleEndian.AppendUint32(packed, uint32(c.Index))
		packed = binary.LittleEndian.AppendUint32(packed, uint32(c.Class))
		packed = binary.LittleEndian.AppendUint64(packed, math.Float64bits(c.Value))
	}
	return packed
}

// unpack is the inverse of pack. The coefficients have no names.
func unpack(packed []byte) (coefficients []Coefficient) {
	for ; len(packed) >= 16; packed = packed[16:] {
		coefficients = append(coefficients, Coefficient{
			Index: int(binary.LittleEndian.Uint32(packed)),
			Class: int(binary.LittleEndian.Uint32(packed[4:])),
			Value: math.Float64frombits(binary.LittleEndian.Uint64(packed[8:])),
		})
	}
	return coefficients
}
