// Package atomicfile writes files so that a reader, or a crash, finds either
// the old content or all of the new.
package atomicfile

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write replaces the file at path with what fill writes. If anything fails, the old file stays. It follows symbolic
// links, and keeps the file's mode and, where it is allowed to, its owner.
//
// A device, a pipe or an open descriptor cannot be replaced, and is written directly. A file that can be written but
// not replaced, such as a mount point, is overwritten once the new content is complete.
func Write(path string, fill func(io.Writer) error) error {
	return WriteUnlessCancelled(context.Background(), path, fill)
}

// WriteUnlessCancelled is like Write, but leaves the old file if the context ends first. The temporary file is removed
// at that moment, even if fill is still running, so a program need not wait for fill before it exits.
func WriteUnlessCancelled(ctx context.Context, path string, fill func(io.Writer) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	d, err := open(path)
	if err != nil {
		return describe(path, err)
	}
	defer d.discard()
	abandoned := d
	keep := context.AfterFunc(ctx, abandoned.discard) // closing the file also makes fill's next write fail
	err = fill(d.file)
	if err == nil && d.target != "" {
		err = d.file.Sync()
	}
	if !keep() {
		return ctx.Err()
	}
	if err == nil {
		err = d.commit()
	}
	return describe(path, err)
}

// Check returns the error that Write would meet in opening path, or nil. It leaves no file behind.
func Check(path string) error {
	if info, err := os.Stat(path); err == nil && isStream(info) {
		return nil // opening a pipe would wait for its reader, then hang up on it
	}
	d, err := open(path)
	if err == nil {
		d.discard()
	}
	return describe(path, err)
}

// isStream reports whether a file is a device, a pipe or a socket.
func isStream(info fs.FileInfo) bool { return !info.Mode().IsRegular() && !info.IsDir() }

// draft is the open file that Write fills.
type draft struct {
	file *os.File
	// target is the path that the temporary file will be renamed to. It is "" for a stream, which is written directly.
	target string
	// borrowed says that the file is standard output or standard error, and must not be closed.
	borrowed bool
}

// standardStream returns standard output or standard error, if either is the given file, and otherwise nil.
func standardStream(file fs.FileInfo) *os.File {
	for _, stream := range []*os.File{os.Stdout, os.Stderr} {
		if info, err := stream.Stat(); err == nil && file != nil && os.SameFile(info, file) {
			return stream
		}
	}
	return nil
}

// open returns the draft for a path: a new temporary file in the target's folder, or the target itself if it is a
// stream.
func open(path string) (draft, error) {
	old, err := os.Stat(path)
	if stream := standardStream(old); stream != nil {
		// Replacing it would lose all else that is written there.
		return draft{file: stream, borrowed: true}, nil
	}
	link, linkErr := os.Readlink(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && linkErr == nil: // a link to a file that does not exist yet
		if !filepath.IsAbs(link) {
			folder, _ := filepath.Split(path)
			link = folder + link
		}
		return open(link)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return draft{}, err
	case old != nil && old.IsDir():
		return draft{}, errors.New("it is a directory")
	case old != nil:
		if file, err := openDescriptor(path); file != nil || err != nil {
			return draft{file: file}, err
		}
		// Check that the file may be written, since renaming over it would get round its permissions.
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil || isStream(old) {
			return draft{file: file}, err
		}
		_ = file.Close() // nothing was written
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return draft{}, err
		}
	}
	folder, _ := filepath.Split(path)
	file, err := os.OpenFile(folder+".reprise-"+rand.Text(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil && old != nil {
		keepOwner(file, old)
		_ = file.Chmod(old.Mode().Perm()) // some file systems have no modes
	}
	return draft{file: file, target: path}, err
}

// commit puts a finished temporary file in its target's place. If renaming fails, it copies the content instead.
func (d *draft) commit() error {
	if d.target == "" {
		return nil
	}
	if err := d.file.Close(); err != nil {
		return err
	}
	if rename(d.file.Name(), d.target) == nil {
		return nil
	}
	if err := overwrite(d.target, d.file.Name()); err != nil {
		d.target = "" // so that the draft stays
		return fmt.Errorf("%s, so the result is in %s", cause(err).Error(), d.file.Name())
	}
	return nil
}

// rename is replaced by tests, which may not be allowed to mount a file.
var rename = os.Rename

// overwrite copies the content of source into the existing file target.
func overwrite(target, source string) error {
	from, err := os.Open(source)
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := os.OpenFile(target, os.O_WRONLY|os.O_TRUNC, 0)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	return cmp.Or(err, to.Sync(), to.Close())
}

// discard closes the draft and removes its temporary file. It does no harm after a commit.
func (d *draft) discard() {
	if !d.borrowed {
		_ = d.file.Close()
	}
	if d.target != "" {
		_ = os.Remove(d.file.Name())
	}
}

// describe rewords an error so that it names the user's path and not the temporary file. It returns nil for nil.
func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write %s: %w", path, cause(err))
}

// cause returns the error inside an fs.PathError, without its path, or else the error itself.
func cause(err error) error {
	if fault, ok := errors.AsType[*fs.PathError](err); ok {
		return fault.Err
	}
	return err
}
