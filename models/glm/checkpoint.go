package glm

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"github.com/reprise-opt/reprise/internal/output/journal"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// Checkpoint is a file that keeps each model of a path or a cross-validation as it is finished,
// so that the run can carry on after a kill. It serves one run at a time.
type Checkpoint struct {
	Path string
	// Resume takes the models that the file has, if the file exists. It is an error if those models are from other
	// data or options, but the threads, the method and the limits may differ. Without Resume, an
	// earlier checkpoint is first renamed to Path + ".old".
	Resume bool
	// Notify, if set, is told what was found in the file, and of a failure to save. Such a failure does not end the run.
	Notify func(message string)

	mutex sync.Mutex
	key   journal.Key
	// recalled has the records that the file held at the start of the run, by the number of their path.
	recalled map[int][]journal.Record
	// intact is the end of the undamaged part of the file, where new records go.
	intact journal.Place
	// writes says that this process saves models. Only the leading rank does, and only until saving fails.
	writes bool
	writer *journal.Writer
	saved  int
}

// Saved returns how many models the file holds after a run.
func (c *Checkpoint) Saved() int { return c.saved }

// Remove deletes the file, if a run has used it.
func (c *Checkpoint) Remove() error {
	if c.intact.End == 0 && c.saved == 0 {
		return nil
	}
	c.intact, c.saved = journal.Place{}, 0
	return os.Remove(c.Path)
}

func (c *Checkpoint) notify(format string, args ...any) {
	if c.Notify != nil {
		c.Notify(c.Path + ": " + fmt.Sprintf(format, args...))
	}
}

// open begins a run. Only the leading rank touches the file, and it sends the content to the other ranks.
func (c *Checkpoint) open(key journal.Key, g *ranks.Group) error {
	c.key, c.writes = key, g.Leads()
	c.recalled, c.intact, c.saved = map[int][]journal.Record{}, journal.Place{}, 0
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
	records, intact, err := journal.Parse(ranks.Gather(g, content)[0], key)
	if err != nil {
		return &journal.Error{Path: c.Path, Err: err}
	}
	for _, r := range records {
		c.recalled[r.Path] = append(c.recalled[r.Path], r)
	}
	if c.writes {
		c.intact, c.saved = intact, len(records)
		c.notify("finished models to resume from: %d", len(records))
	}
	return nil
}

// setAside renames an earlier checkpoint with the given content. A file that is not a checkpoint is left alone, and no models are saved.
func (c *Checkpoint) setAside(content []byte) {
	if len(content) == 0 {
		return
	}
	_, _, err := journal.Parse(content, c.key)
	if !errors.Is(err, journal.ErrForeign) {
		err = os.Rename(c.Path, c.Path+".old")
	}
	c.stopSavingAfter(err)
	if err == nil {
		c.notify("it was not asked to be resumed, and is renamed to end in .old")
	}
}

// add saves a record, and first opens the file if need be. It is safe for many goroutines.
func (c *Checkpoint) add(r journal.Record) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.writes && c.writer == nil {
		var err error
		c.writer, err = journal.Append(c.Path, c.intact, c.key)
		c.stopSavingAfter(err)
	}
	if c.writes {
		c.saved++
		c.stopSavingAfter(c.writer.Add(r))
	}
}

// stopSavingAfter gives up on the file, and says why, unless the error is nil.
func (c *Checkpoint) stopSavingAfter(err error) {
	if err != nil && c.writes {
		c.writes = false
		c.notify("models are not being saved: %v", err)
	}
}

// close ends a run. The checkpoint may be nil.
func (c *Checkpoint) close() {
	if c != nil && c.writer != nil {
		c.stopSavingAfter(c.writer.Close())
		c.writer = nil
	}
}
