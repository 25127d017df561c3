// Package sink writes what the engine produces: to a run folder of Arrow files,
// and as messages for the outcome topic.
package sink

import (
	"cmp"

	"golang.org/x/sync/errgroup"

	"example.com/dyad/internal/store/runfolder"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

// ErrFolderTaken means that a folder holds a run or other files, and so is left
// alone. Test for it with [errors.Is].
var ErrFolderTaken = runfolder.ErrTaken

// Options describe a run.
type Options struct {
	// Config is what the engine runs under. The folder keeps it for audits.
	Config matcher.Config
	// Settings are kept beside it, for the record. They must hold no secret.
	Settings map[string]string
	// RollBytes is the size at which files are finished and new ones begun: 32 MiB by default.
	// It is counted before compression.
	RollBytes int
	// Compress has the files' columns compressed with Zstandard.
	Compress bool
}

// Folder writes the rows of one engine, from its first event to the end of its
// log, as a run that `dyad audit` can check.
type Folder struct {
	folder    *runfolder.Folder
	settings  []byte
	rollBytes int64

	next       runfolder.Header
	open       *runfolder.Segment // nil between segments
	publishing errgroup.Group
}

// Create starts a run in dir, which must be new or empty. It may be s3://BUCKET/PREFIX.
func Create(dir string, o Options) (*Folder, error) {
	f := &Folder{rollBytes: int64(cmp.Or(o.RollBytes, 32<<20)), next: runfolder.Header{Rules: schemas.RulesVersion}}
	var err error
	if f.settings, err = runfolder.EncodeSettings(o.Config, o.Settings); err != nil {
		return nil, err
	}
	if f.folder, err = runfolder.Create(dir, runfolder.Replay); err != nil {
		return nil, err
	}
	f.folder.Compress = o.Compress
	return f, nil
}

// Write adds a batch, and keeps no reference to it. The rows of one call to the
// engine must all be in one batch. After an error, the run holds what was finished before.
func (f *Folder) Write(rows *schemas.Batch) error {
	if rows.Len() == 0 {
		return nil
	}
	if f.open == nil {
		segment, err := f.folder.Begin(f.next, f.settings)
		if err != nil {
			return err
		}
		f.open = segment
		f.next.Number++
	}
	if err := f.open.Write(rows); err != nil {
		f.open.Discard()
		f.open = nil
		return err
	}
	for i := range rows.Events {
		if rows.Events[i].Type.IsRequest() {
			f.next.Carried++
		}
	}
	f.next.Carried -= 2*len(rows.Matches) + len(rows.Members) + len(rows.Unmatched)
	if f.open.PlainBytes() >= f.rollBytes {
		return f.roll()
	}
	return nil
}

// roll publishes the segment in the background, since that waits for the disk.
// It first waits for the one before, so that segments appear in order.
func (f *Folder) roll() error {
	err := f.publishing.Wait()
	full := f.open
	f.open = nil
	switch {
	case full == nil:
	case err != nil:
		full.Discard()
	default:
		f.publishing.Go(full.Publish)
	}
	return err
}

// Flush finishes the open files, so that all rows written are stored and
// visible. Call it last.
func (f *Folder) Flush() error { return cmp.Or(f.roll(), f.publishing.Wait()) }
