package runfolder

import (
	"time"

	"example.com/dyad/schemas"
)

// Stream writes the rows of one live engine, as a sequence of segments whose ends its
// caller chooses. It decides which of them get a snapshot.
type Stream struct {
	folder *Folder

	// These describe the open segment.
	header   Header
	settings []byte   // from EncodeSettings
	snapshot []byte   // of the engine at its beginning; nil if that is not known
	files    *Segment // nil until it has rows

	snapshotAt         time.Time // when a snapshot was last put in the folder, or else when the stream was made
	hasWrittenSnapshot bool
}

// snapshotEvery is how often the folder gets a snapshot. An audit can start from
// one, so the files before it can be deleted.
const snapshotEvery = time.Hour

// snapshotEverySegments stands in for that until a stream has written its first. Otherwise
// a partition that changes hands more often than hourly would never get one.
const snapshotEverySegments = 64

// NewStream returns a stream with no open segment.
func NewStream(folder *Folder) *Stream {
	return &Stream{folder: folder, snapshotAt: time.Now()}
}

// Begin publishes the open segment, if it has rows, and opens another.
func (s *Stream) Begin(header Header, settings []byte) error {
	if err := s.publish(); err != nil {
		return err
	}
	s.header, s.settings, s.snapshot, s.files = header, settings, nil, nil
	return nil
}

// SetSnapshot gives the state of the engine at the beginning of a segment. It has
// no effect unless that segment is still open.
func (s *Stream) SetSnapshot(segment Header, snapshot []byte) {
	if segment.Number == s.header.Number {
		s.snapshot = snapshot
	}
}

// Write adds rows to the open segment, whose files stay hidden. It keeps no reference to the batch.
func (s *Stream) Write(rows *schemas.Batch) error {
	if rows.Len() == 0 {
		return nil
	}
	if s.files == nil {
		files, err := s.folder.Begin(s.header, s.settings)
		if err != nil {
			return err
		}
		s.files = files
	}
	return s.files.Write(rows)
}

// Discard drops the hidden files of the open segment.
func (s *Stream) Discard() {
	if s.files != nil {
		s.files.Discard()
		s.files = nil
	}
}

func (s *Stream) publish() error {
	if s.files == nil {
		return nil
	}
	if s.snapshot != nil && s.needsSnapshot() {
		if err := s.folder.WriteSnapshot(s.header, s.snapshot); err != nil {
			return err
		}
		s.snapshotAt, s.hasWrittenSnapshot = time.Now(), true
	}
	return s.files.Publish()
}

// needsSnapshot reports whether an audit must be able to start at the open
// segment: after a restart, if the segment before is on another worker's disk, or
// when one is due.
func (s *Stream) needsSnapshot() bool {
	h := s.header
	previousMissing := h.Number > 0 && !s.folder.Finished(h.Stream, h.Number-1)
	due := time.Since(s.snapshotAt) >= snapshotEvery || !s.hasWrittenSnapshot && h.Number > 0 && h.Number%snapshotEverySegments == 0
	return h.Restart || previousMissing || due
}
