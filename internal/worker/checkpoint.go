package worker

import (
	"context"

	"example.com/dyad/internal/store/journal"
	"example.com/dyad/internal/store/runfolder"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

// This file is the committer's part in segments and checkpoints. The decider says when they are due.

// checkpointed says that a segment's checkpoint is all in the journal.
type checkpointed struct {
	segment  runfolder.Header
	offset   int64 // from which the journal must be kept: that of its begin, or of the settings that it leaves out
	snapshot []byte
	settings []byte // nil if it leaves them out
}

// upload is a checkpoint on its way into the journal, a few parts with each commit.
type upload struct {
	checkpointed
	parts *journal.Upload
	err   error
}

// uploadShare returns how many bytes of an upload go with some rows, so that under
// load the upload keeps pace with them.
func uploadShare(rows *schemas.Batch) int {
	const bytesPerRow = 100
	if rows == nil {
		return 1 << 20
	}
	return max(256<<10, rows.Len()*bytesPerRow)
}

// begin journals the begin of a segment. Its checkpoint, if it has one, goes
// inline or is encoded in the background and uploaded later.
func (c *committer) begin(ctx context.Context, next *commit) error {
	done := checkpointed{segment: *next.begin, settings: c.settingsToSend()}
	var inline *journal.Checkpoint
	if next.inline {
		var err error
		if inline, err = c.encode(next.snapshot, done.settings); err != nil {
			return err
		}
		// An upload that is under way is no longer needed.
		c.upload, c.encoded = nil, make(chan *upload, 1)
		done.snapshot = inline.Snapshot
	}
	c.writer.Begin(*next.begin, next.position, inline)
	if err := c.flush(ctx, c.offsets(next.position)); err != nil {
		return err
	}
	done.offset = c.start
	if next.inline {
		next.checkpointed = c.complete(done)
	} else if snapshot, encoded := next.snapshot, c.encoded; snapshot != nil {
		go func() {
			u := &upload{checkpointed: done}
			var checkpoint *journal.Checkpoint
			checkpoint, u.err = c.encode(snapshot, done.settings)
			if u.err == nil {
				u.snapshot, u.parts = checkpoint.Snapshot, journal.NewUpload(u.segment, checkpoint)
			}
			encoded <- u // never blocks: there is one upload at a time
		}()
	}
	return nil
}

func (c *committer) encode(snapshot *matcher.Snapshot, settings []byte) (*journal.Checkpoint, error) {
	data, err := snapshot.MarshalBinary()
	c.sizes.checkpoint.Store(int64(len(data)))
	return &journal.Checkpoint{Settings: settings, Snapshot: data}, err
}

// heldSettings describes the last settings that the journal has in full.
type heldSettings struct {
	ours   bool  // they are this worker's
	offset int64 // the journal must be kept from here on
	since  int64 // bytes journalled after them
}

// smallSettings is the size up to which settings go with every checkpoint.
const smallSettings = 64 << 10

// settingsToSend returns the settings for the next checkpoint, or nil if it can leave them out. The
// journal cannot be trimmed past them, so large ones are sent again once they would be a fifth of it.
func (c *committer) settingsToSend() []byte {
	if size := int64(len(c.settings)); size > smallSettings && c.held.ours && c.held.since < checkpointSpacing*size {
		return nil
	}
	return c.settings
}

// complete notes a checkpoint whose last part is in the journal, or in the commit that is under way.
func (c *committer) complete(done checkpointed) *checkpointed {
	if done.settings != nil {
		c.held = heldSettings{ours: true, offset: done.offset}
	}
	c.held.since += int64(len(done.snapshot))
	done.offset = c.held.offset
	return &done
}

// journalFloor tells the next owner which segments are published, after the last commit. Otherwise it
// would write those again that the journal keeps only for the settings before them.
func (c *committer) journalFloor(ctx context.Context, at journal.Position) error {
	floor := c.floor.Load()
	if floor == c.writer.Floor || len(c.settings) <= smallSettings {
		return nil
	}
	c.writer.Floor = floor
	c.writer.Rows(new(schemas.Batch), at, false)
	return c.flush(ctx, nil)
}
