package runfolder

import (
	"fmt"
	"path/filepath"
	"sync"

	"example.com/dyad/internal/store/stats"
	"example.com/dyad/schemas"
)

// Header is what is known of a segment when it begins.
type Header struct {
	Stream int32 `json:"stream"`
	Number int64 `json:"number"` // from 0, without gaps
	// Origin is a random ID that a live stream gets when it starts. It tells apart
	// the streams of different consumer groups and clusters.
	Origin  string `json:"origin,omitempty"`
	Rules   int    `json:"rules"`   // the version of the decision rules
	Carried int    `json:"carried"` // requests that wait at its beginning
	// Restart says that the settings or the rules changed after the segment before.
	// A replay of that one then does not give this one's engine, so the folder has a snapshot of it.
	Restart bool `json:"restart,omitempty"`
	// Gap, if not empty, says what input or state was lost just before this
	// segment. The operator has accepted that loss.
	Gap string `json:"gap,omitempty"`
}

func streamPrefix(stream int32) string { return fmt.Sprintf("p%04d-", stream) }

// Next returns the header of the following segment, with no restart and no gap.
func (h Header) Next() Header {
	h.Number, h.Restart, h.Gap = h.Number+1, false, ""
	return h
}

// Name is the name of the segment's files, without their extension.
func (h Header) Name() string { return fmt.Sprintf("%s%09d", streamPrefix(h.Stream), h.Number) }

// ParseName returns the segment that an Arrow file is named after.
func ParseName(file string) (h Header, ok bool) {
	_, err := fmt.Sscanf(file, "p%d-%d.arrow", &h.Stream, &h.Number)
	return h, err == nil && file == h.Name()+".arrow"
}

func (h Header) manifestFile() string { return filepath.Join(segmentsDir, h.Name()+".json") }
func (h Header) snapshotFile() string { return filepath.Join(stateDir, h.Name()+".snapshot") }

// TableFile is the name in the folder of the segment's file of a table.
func (h Header) TableFile(table schemas.Table) string {
	return filepath.Join(string(table), h.Name()+".arrow")
}

// Manifest describes a finished segment.
type Manifest struct {
	Version int `json:"version"`
	Header
	Settings string                 `json:"settings"` // the checksum of its settings, which names their file
	Files    map[schemas.Table]File `json:"files"`    // a table with no rows has none
	Totals   stats.Totals           `json:"tally"`
}

// File describes an Arrow file.
type File struct {
	Rows   int64  `json:"rows"`
	SHA256 string `json:"sha256"`
}

// Segment is a segment being written. Nothing of it is visible until Publish.
type Segment struct {
	folder   *Folder
	manifest Manifest
	files    map[schemas.Table]*tableFile
	buffered schemas.Batch // rows too few for a record batch

	settings, snapshot []byte // for Upload to write
}

// batchRows is how many rows, of all tables together, are gathered before they
// are written. Each record batch has a fixed overhead, so small ones waste space.
const batchRows = 4096

// Begin starts a segment that runs under settings from [EncodeSettings].
func (f *Folder) Begin(h Header, settings []byte) (*Segment, error) {
	s := &Segment{folder: f, files: make(map[schemas.Table]*tableFile)}
	s.manifest = Manifest{Version: schemas.RunVersion, Header: h, Settings: f.lastSettings.checksum(settings), Files: map[schemas.Table]File{}}
	if f.backlog != nil {
		s.settings = settings
		return s, nil
	}
	return s, f.writeFile(settingsFile(s.manifest.Settings), settings)
}

// Write adds rows. It keeps no reference to the batch.
func (s *Segment) Write(rows *schemas.Batch) error {
	s.manifest.Totals.Add(rows)
	if s.buffered.Len() == 0 && rows.Len() >= batchRows {
		return s.write(rows)
	}
	s.buffered.Append(rows)
	if s.buffered.Len() < batchRows {
		return nil
	}
	defer s.buffered.Reset()
	return s.write(&s.buffered)
}

// converters are shared, so that a worker with many partitions needs only as many as write at once.
var converters = sync.Pool{New: func() any { return new(schemas.Converter) }}

func (s *Segment) write(rows *schemas.Batch) (err error) {
	converter := converters.Get().(*schemas.Converter)
	defer converters.Put(converter)
	for _, table := range schemas.Tables() {
		for record := range converter.Records(rows, table, s.manifest.Stream) {
			file := s.files[table]
			if file == nil {
				if file, err = s.folder.newTableFile(table, s.manifest.Name()+".arrow"); err != nil {
					return err
				}
				s.files[table] = file
			}
			if err := file.write(record); err != nil {
				return err
			}
		}
	}
	return nil
}

// Bytes returns the size of the files so far.
func (s *Segment) Bytes() (n int64) {
	for _, file := range s.files {
		n += file.temp.size
	}
	return n
}

// PlainBytes returns what Bytes would without compression.
func (s *Segment) PlainBytes() int64 {
	n := s.Bytes()
	for _, file := range s.files {
		n += file.arrow.Saved()
	}
	return n
}

// Publish makes the segment's files visible, and then its manifest. If the folder has a
// backlog, the segment goes there instead. Either way its writer is done with it.
func (s *Segment) Publish() error {
	if err := s.write(&s.buffered); err != nil {
		s.Discard()
		return err
	}
	if s.folder.backlog == nil {
		defer s.Discard()
		return s.publishFiles()
	}
	s.buffered = schemas.Batch{}
	for _, file := range s.files {
		if err := file.arrow.Close(); err != nil {
			s.Discard()
			return err
		}
	}
	s.folder.backlog.add(s)
	return nil
}

// publishFiles skips what an earlier call has published.
func (s *Segment) publishFiles() error {
	for _, table := range schemas.Tables() {
		if _, published := s.manifest.Files[table]; !published && s.files[table] != nil {
			described, err := s.files[table].publish()
			if err != nil {
				return err
			}
			s.manifest.Files[table] = described
		}
	}
	return s.folder.writeJSON(s.manifest.manifestFile(), &s.manifest)
}

// Discard drops whatever of the segment is not published.
func (s *Segment) Discard() {
	for _, file := range s.files {
		file.temp.discard()
	}
}

// WriteSnapshot stores the engine's state at the beginning of a segment, from
// which an audit can start.
func (f *Folder) WriteSnapshot(h Header, snapshot []byte) error {
	if f.backlog != nil {
		f.backlog.snapshot = snapshot
		return nil
	}
	return f.writeFile(h.snapshotFile(), snapshot)
}
