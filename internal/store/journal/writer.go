package journal

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math/rand/v2"

	"example.com/dyad/internal/store/runfolder"
	"example.com/dyad/schemas"
)

// The value of a record is, with integers little-endian:
//
//	1 byte   the format version
//	1 byte   the kind of entry
//	8 bytes  the owner, a random number
//	8 bytes  the serial number among that owner's records, from 0
//	4 bytes  which part of the entry this is, from 0
//	4 bytes  how many parts the entry has
//	         the part, at most partBytes long
//	4 bytes  a CRC-32 of all that
const (
	prefixBytes = 1 + 1 + 8 + 8 + 4 + 4
	partBytes   = 16 << 10
)

// LeastMessageBytes is the lowest max.message.bytes of a topic that takes these records.
const LeastMessageBytes = partBytes + 1<<10

// Writer turns one owner's entries into the values of records.
type Writer struct {
	// Floor is the first segment that later readers need.
	Floor int64

	emit   func(value []byte) // the value is only valid during the call
	owner  uint64
	serial uint64
	at     Position // the last that was written in full

	// These are reused.
	entry, record []byte
	coder         coder
}

// NewWriter returns a new owner, and emits its claim.
func NewWriter(emit func(value []byte)) *Writer {
	w := &Writer{emit: emit, owner: rand.Uint64()}
	w.emitAll(claimKind, nil)
	return w
}

// Begin starts a segment, and replaces an empty one of the same number. The
// checkpoint may be nil only if replaying the segment before gives the engine
// that this one starts with.
func (w *Writer) Begin(segment runfolder.Header, at Position, c *Checkpoint) {
	w.at = at
	w.emitAll(beginKind, c.appendTo(head{Segment: &segment, Position: &at, Floor: w.Floor}.appendTo(nil)))
}

// Rows adds rows to the segment, and returns their encoded size. Set ahead if
// their outcomes are to be produced after this entry and before the next.
func (w *Writer) Rows(rows *schemas.Batch, at Position, ahead bool) (size int) {
	if at.Topic == w.at.Topic && bytes.Equal(at.TopicID, w.at.TopicID) {
		at = Position{Next: at.Next}
	} else {
		w.at = at
	}
	w.entry = head{Position: &at, Floor: w.Floor, Ahead: ahead}.appendTo(w.entry[:0])
	w.entry = w.coder.appendRows(w.entry, rows)
	w.emitAll(rowsKind, w.entry)
	return len(w.entry)
}

// Upload is a checkpoint that is written a few parts at a time, between other
// entries, so that a large one does not delay outcomes.
type Upload struct {
	entry []byte
	next  int // the part to emit next
}

// NewUpload encodes the checkpoint of a segment that has begun.
func NewUpload(segment runfolder.Header, c *Checkpoint) *Upload {
	return &Upload{entry: c.appendTo(head{Segment: &segment}.appendTo(nil))}
}

// Continue emits about that many more bytes of an upload, and at least one part.
// It reports whether the upload is complete.
func (w *Writer) Continue(u *Upload, size int) bool {
	for last := min(u.next+1+size/partBytes, parts(u.entry)); u.next < last; u.next++ {
		w.emitPart(checkpointKind, u.entry, u.next)
	}
	return u.next == parts(u.entry)
}

func parts(entry []byte) int { return 1 + len(entry)/partBytes }

func (w *Writer) emitAll(k kind, entry []byte) {
	for part := range parts(entry) {
		w.emitPart(k, entry, part)
	}
}

func (w *Writer) emitPart(k kind, entry []byte, part int) {
	order := binary.LittleEndian
	record := order.AppendUint64(append(w.record[:0], schemas.JournalVersion, byte(k)), w.owner)
	record = order.AppendUint64(record, w.serial)
	record = order.AppendUint32(order.AppendUint32(record, uint32(part)), uint32(parts(entry)))
	record = append(record, entry[part*partBytes:min((part+1)*partBytes, len(entry))]...)
	w.record = order.AppendUint32(record, crc32.ChecksumIEEE(record))
	w.serial++
	w.emit(w.record)
}
