package worker

import (
	"context"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"example.com/dyad/internal/kafka"
	"example.com/dyad/internal/store/journal"
	"example.com/dyad/internal/store/runfolder"
)

// fileWriter writes what has been committed to the run folder, and then trims the journal.
type fileWriter struct {
	*partition
	folder *runfolder.Folder // the stream's
	stream *runfolder.Stream
	// floor is the first segment that the journal must keep. The committer reads it.
	floor atomic.Int64

	uploader        *uploader // nil on a disk, where a segment is published as it ends
	waitingSegments prometheus.Gauge
	warnedOfTrim    bool
}

// newFileWriter goes on after the folder's last segment, which is nil if there is none or it is not known.
func (p *partition) newFileWriter(assigned context.Context, last *runfolder.Manifest) *fileWriter {
	f := &fileWriter{partition: p, folder: p.Folder, waitingSegments: p.metrics.waitingSegments.WithLabelValues(label(p.number))}
	if p.Folder.InBucket() {
		f.uploader = &uploader{fileWriter: f, assigned: assigned.Done()}
		f.folder, f.uploader.backlog = p.Folder.WithBacklog()
		if last != nil {
			f.uploader.backlog.Published(last.Number)
		}
	}
	f.stream = runfolder.NewStream(f.folder)
	return f
}

func (f *fileWriter) run(ctx context.Context, committed <-chan *commit) error {
	if f.uploader != nil {
		return f.uploader.run(ctx, committed)
	}
	for c := range committed {
		if err := f.write(c); err != nil {
			return err
		}
		if c.checkpointed != nil { // the segments before are published, since its begin came through write first
			f.trim(ctx, c.checkpointed)
		}
	}
	return nil
}

func (f *fileWriter) write(c *commit) error {
	defer f.unwritten.Release(c.weight())
	if c.begin != nil {
		if err := f.stream.Begin(*c.begin, f.settings); err != nil {
			return err
		}
	}
	if c.rows != nil {
		if err := f.stream.Write(c.rows); err != nil {
			return err
		}
		c.rows.Reset()
		batches.Put(c.rows)
	}
	if c.checkpointed != nil {
		f.stream.SetSnapshot(c.checkpointed.segment, c.checkpointed.snapshot)
	}
	return nil
}

// discard drops all that is not published.
func (f *fileWriter) discard() {
	f.stream.Discard()
	if f.uploader != nil {
		f.uploader.backlog.Discard()
	}
}

// trim deletes from the journal the segments before one whose checkpoint is whole.
// They must all be published.
func (f *fileWriter) trim(ctx context.Context, c *checkpointed) {
	f.floor.Store(c.segment.Number)
	err := f.Client.DeleteBefore(ctx, f.topics.state.Name, f.number, c.offset)
	if kafka.Refused(err) && !f.warnedOfTrim {
		f.log.Warn().Err(err).Msg("the state topic will grow, and takeovers slow down, until Dyad may Delete on it")
		f.warnedOfTrim = true
	} else if err != nil {
		f.log.Debug().Err(err).Msg("the next checkpoint will trim the state topic instead")
	}
}

// restoreFiles writes the journal's segments that come after the folder's last. Any earlier
// one that it lacks was pruned. The last stays open, until the journal has the begin of another.
func (f *fileWriter) restoreFiles(segments []*journal.Segment, last *runfolder.Manifest) error {
	f.Folder.Sweep(f.number)
	f.floor.Store(segments[0].Number)
	var settings []byte // a segment with no checkpoint has those of the one before
	for _, segment := range segments {
		var snapshot []byte
		if c := segment.Checkpoint; c != nil {
			settings, snapshot = c.Settings, c.Snapshot
		}
		if err := f.stream.Begin(segment.Header, settings); err != nil {
			return err
		}
		f.stream.SetSnapshot(segment.Header, snapshot)
		if last != nil && segment.Number <= last.Number || f.folder.Finished(segment.Stream, segment.Number) {
			continue
		}
		for rows := range journal.Rows(segment) {
			if err := f.stream.Write(rows); err != nil {
				return err
			}
		}
	}
	return nil
}
