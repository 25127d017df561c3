package journal

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"example.com/dyad/schemas"
)

// Settings are the last that a journal has in full.
type Settings struct {
	Data   []byte
	Offset int64 // the journal must be kept from here on, while later checkpoints leave them out
	Since  int64 // how many bytes have been journalled after them
}

// State is what a journal says, up to the last record added.
type State struct {
	Segments []*Segment // the last is still open
	Position Position
	Settings Settings
	// Undelivered is rows whose outcomes may not have reached the outcome topic.
	Undelivered *schemas.Batch

	started       bool   // a record has been accepted
	headless      bool   // there were rows before the first begin
	owner, serial uint64 // of the last record that was accepted
	lastRows      schemas.Batch
	// partial has an entry of each kind, since a checkpoint's parts come between other entries.
	partial [kindLimit]partial
}

// partial is an entry whose last part has yet to come.
type partial struct {
	entry  []byte
	offset int64  // of its first part
	next   uint32 // the number of the part that must come next
}

// ErrDamaged means that a journal cannot be trusted.
var ErrDamaged = errors.New("the state is damaged")

// OwnedBy reports whether the last claim is that of w.
func (s *State) OwnedBy(w *Writer) bool { return s.started && s.owner == w.owner }

// Add takes the journal's next record.
func (s *State) Add(offset int64, value []byte) error {
	order, end := binary.LittleEndian, len(value)-crc32.Size
	if end < prefixBytes || crc32.ChecksumIEEE(value[:end]) != order.Uint32(value[end:]) {
		return fmt.Errorf("%w: the record at offset %d fails its checksum, or is not Dyad's", ErrDamaged, offset)
	}
	k, owner, serial := kind(value[1]), order.Uint64(value[2:]), order.Uint64(value[10:])
	switch {
	case value[0] > schemas.JournalVersion || k >= kindLimit:
		return fmt.Errorf("the record at offset %d has version %d, and this Dyad reads up to %d; %w",
			offset, value[0], schemas.JournalVersion, schemas.ErrNewerFormat)
	case !s.started || k == claimKind && owner != s.owner:
		// The first record names the owner even if it is not a claim. Should it be a stale
		// owner's, a claim follows: an owner that finds a foreign record writes no more.
		s.started, s.owner, s.partial = true, owner, [kindLimit]partial{}
	case owner != s.owner || serial <= s.serial: // from an earlier owner, or sent twice by a retry
		return nil
	case serial != s.serial+1:
		return fmt.Errorf("%w: records are missing before offset %d", ErrDamaged, offset)
	}
	s.serial = serial
	if k == claimKind {
		return nil
	}
	s.Undelivered = nil
	s.Settings.Since += int64(len(value))

	part, parts, p := order.Uint32(value[18:]), order.Uint32(value[22:]), &s.partial[k]
	if part == 0 {
		*p = partial{offset: offset}
	}
	if part != p.next { // the rest of an entry whose first parts were trimmed
		return nil
	}
	p.entry, p.next = append(p.entry, value[prefixBytes:end]...), part+1
	if p.next < parts {
		return nil
	}
	if err := s.apply(value[0], k, p.offset, p.entry); err != nil {
		return fmt.Errorf("%w: the entry at offset %d: %w", ErrDamaged, p.offset, err)
	}
	*p = partial{}
	return nil
}

// Finish follows the last record. It drops what comes before the first checkpoint.
//
// The topic is trimmed at a begin whose checkpoint is whole. But Kafka does not promise that
// the start of a log lasts through a broker's crash, so it can fall back to any earlier record.
func (s *State) Finish() error {
	first := slices.IndexFunc(s.Segments, func(segment *Segment) bool { return segment.Checkpoint != nil })
	if first < 0 && (s.headless || len(s.Segments) > 0) {
		return fmt.Errorf("%w: its checkpoint is gone", ErrDamaged)
	}
	s.Segments = s.Segments[max(first, 0):]
	return nil
}

// apply takes a whole entry whose first record is at offset.
func (s *State) apply(version byte, k kind, offset int64, entry []byte) error {
	fields, err := splitFields(entry)
	var h head
	if err != nil || len(fields) == 0 || json.Unmarshal(fields[0], &h) != nil || k != rowsKind && h.Segment == nil {
		return errors.New("it cannot be decoded")
	}
	if at := h.Position; at != nil && at.Topic == "" {
		s.Position.Next = at.Next
	} else if at != nil {
		s.Position = *at
	}
	switch k {
	case beginKind:
		s.Segments = slices.DeleteFunc(s.Segments, func(old *Segment) bool { return old.Number == h.Segment.Number })
		s.Segments = append(s.Segments, &Segment{Header: *h.Segment})
		fallthrough
	case checkpointKind:
		if len(fields) == 3 {
			s.addCheckpoint(h.Segment.Number, offset, Checkpoint{fields[1], fields[2]})
		}
	default:
		if err := s.addRows(h, encodedRows{version, fields[1:]}); err != nil {
			return err
		}
	}
	s.Segments = slices.DeleteFunc(s.Segments, func(old *Segment) bool { return old.Number < h.Floor })
	return nil
}

// addCheckpoint passes over a checkpoint whose settings have been trimmed. A later one has its own.
func (s *State) addCheckpoint(number, offset int64, c Checkpoint) {
	if len(c.Settings) > 0 {
		s.Settings = Settings{Data: c.Settings, Offset: offset}
	}
	c.Settings = s.Settings.Data
	for _, segment := range s.Segments {
		if segment.Number == number && c.Settings != nil {
			segment.Checkpoint = &c
		}
	}
}

// addRows decodes the rows only to check them.
func (s *State) addRows(h head, rows encodedRows) error {
	switch err := rows.decode(&s.lastRows); {
	case err != nil:
		return err
	case len(s.Segments) == 0:
		s.headless = true
		return nil
	case s.lastRows.Len() == 0:
		return nil
	}
	open := s.Segments[len(s.Segments)-1]
	open.commits = append(open.commits, rows)
	if h.Ahead {
		s.Undelivered = &s.lastRows
	}
	return nil
}
