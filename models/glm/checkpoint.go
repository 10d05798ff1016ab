package glm

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"sync"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/output/journal"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// Checkpoint is a file that keeps each model of a path or a cross-validation as it is finished,
// so that the run can carry on after a kill. It serves one run at a time.
type Checkpoint struct {
	Path string
	// Resume takes the models that the file has, if it exists. It is an error if they are from other
	// data or options; the threads, the method and the limits may differ. Without Resume, an
	// earlier checkpoint is first renamed to Path + ".old".
	Resume bool
	// Notify, if set, is told of what was found, and of a failure to save, which does not end the run.
	Notify func(message string)

	mutex    sync.Mutex
	run      journal.Run
	recalled map[int][]journal.Record
	sound    journal.Place
	writes   bool
	writer   *journal.Writer
	saved    int
}

// Saved returns how many models the file holds after a run.
func (c *Checkpoint) Saved() int { return c.saved }

// Remove deletes the file, if a run has used it.
func (c *Checkpoint) Remove() error {
	if c.sound.End == 0 && c.saved == 0 {
		return nil
	}
	c.sound, c.saved = journal.Place{}, 0
	return os.Remove(c.Path)
}

func (c *Checkpoint) notify(format string, args ...any) {
	if c.Notify != nil {
		c.Notify(c.Path + ": " + fmt.Sprintf(format, args...))
	}
}

// open begins a run. Only the leading rank touches the file.
func (c *Checkpoint) open(run journal.Run, g *ranks.Group) error {
	c.run, c.recalled, c.sound, c.saved, c.writes = run, map[int][]journal.Record{}, journal.Place{}, 0, g.Leads()
	var content []byte
	var err error
	if c.writes {
		content, err = os.ReadFile(c.Path)
	}
	if !c.Resume {
		c.setAside(content)
		return nil
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return &journal.Error{Path: c.Path, Err: errors.Unwrap(err)}
	}
	records, sound, err := journal.Parse(ranks.Gather(g, content)[0], run)
	if err != nil {
		return &journal.Error{Path: c.Path, Err: err}
	}
	for _, r := range records {
		c.recalled[r.Path] = append(c.recalled[r.Path], r)
	}
	if c.writes {
		c.sound, c.saved = sound, len(records)
		c.notify("finished models to resume from: %d", len(records))
	}
	return nil
}

func (c *Checkpoint) setAside(content []byte) {
	if len(content) == 0 {
		return
	}
	_, _, err := journal.Parse(content, c.run)
	if !errors.Is(err, journal.ErrForeign) {
		err = os.Rename(c.Path, c.Path+".old")
	}
	c.fail(err)
	if err == nil {
		c.notify("it was not asked to be resumed, and is renamed to end in .old")
	}
}

func (c *Checkpoint) fail(err error) {
	if err != nil && c.writes {
		c.writes = false
		c.notify("models are not being saved: %v", err)
	}
}

func (c *Checkpoint) close() {
	if c != nil && c.writer != nil {
		c.fail(c.writer.Close())
		c.writer = nil
	}
}

// logged is the part of a Checkpoint, which may be nil, for one of a run's paths.
type logged struct {
	*Checkpoint
	path int
	done int  // how many of the path's models have been recalled or fitted
	gap  bool // whether a model was not finished, and so the later ones have no place
}

// holds reports whether the file has the path's first so many models.
func (l *logged) holds(count int) bool {
	return l.Checkpoint != nil && len(l.recalled[l.path]) >= count
}

// recall returns the path's next models, of at most so many.
func (l *logged) recall(f *fitter, most int) (models []*Model, _ error) {
	if l.Checkpoint == nil {
		return nil, nil
	}
	records := l.recalled[l.path]
	records = records[min(len(records), l.done):]
	for _, r := range records[:min(len(records), most)] {
		l.done++
		m := f.model
		m.Lambda, m.LambdaMax, m.Intercept, m.Intercepts = r.Lambda, r.LambdaMax, r.Intercept, r.Intercepts
		m.Report = core.Report{
			Status: core.Status(r.Status), Objective: r.Objective, NullObjective: r.NullObjective,
			Certificate: core.Certificate{Kind: core.CertificateKind(r.Certificate), Gap: *cmp.Or(r.Gap, new(math.Inf(1))), Relative: r.Relative},
			Method:      r.Method, Solver: r.Solver, Iterations: r.Iterations, Gradients: r.Gradients, Restarts: r.Restarts,
		}
		m.Coefficients, m.Separating = unpack(r.Coefficients), unpack(r.Separating)
		if err := m.Check(); err != nil {
			return nil, &journal.Error{Path: l.Path, Err: err}
		}
		f.options.nameAll(m.Coefficients)
		f.options.nameAll(m.Separating)
		models = append(models, &m)
	}
	return models, nil
}

// save adds the next model of the path, unless a limit cut it short.
func (l *logged) save(m *Model) {
	c := m.Certificate
	l.done++
	l.gap = l.gap || m.Status != core.Optimal && m.Status != core.Stalled && m.Status != core.Unbounded || c.Relative-c.Relative != 0
	if l.Checkpoint == nil || l.gap {
		return
	}
	r := journal.Record{
		Path: l.path, Lambda: m.Lambda, LambdaMax: m.LambdaMax, Intercept: m.Intercept, Intercepts: m.Intercepts,
		Status: string(m.Status), Certificate: string(c.Kind), Relative: c.Relative, Objective: m.Objective, NullObjective: m.NullObjective,
		Method: m.Method, Solver: m.Solver, Iterations: m.Iterations, Gradients: m.Gradients, Restarts: m.Restarts,
	}
	if c.Kind == core.DualityGap {
		r.Gap = &c.Gap
	}
	r.Coefficients, r.Separating = pack(m.Coefficients), pack(m.Separating)
	l.mutex.Lock()
	defer l.mutex.Unlock()
	var err error
	if l.writes && l.writer == nil {
		l.writer, err = journal.Append(l.Path, l.sound, l.run)
	}
	l.fail(err)
	if l.writes {
		l.saved++
		l.fail(l.writer.Add(r))
	}
}

// pack and unpack convert coefficients to and from the bytes of a journal.Record.
func pack(list []Coefficient) (packed []byte) {
	order := binary.LittleEndian
	for _, c := range list {
		packed = order.AppendUint64(order.AppendUint32(order.AppendUint32(packed, uint32(c.Index)), uint32(c.Class)), math.Float64bits(c.Value))
	}
	return packed
}

func unpack(packed []byte) (list []Coefficient) {
	for order := binary.LittleEndian; len(packed) >= 16; packed = packed[16:] {
		list = append(list, Coefficient{Index: int(order.Uint32(packed)), Class: int(order.Uint32(packed[4:])), Value: math.Float64frombits(order.Uint64(packed[8:]))})
	}
	return list
}
