// Package journal is the format of the state topic. Each partition of that topic
// is the journal of one input partition. From the journal alone, any worker can
// rebuild the engine and every Arrow file that is not yet on disk.
//
// A journal has one owner at a time: the worker that has the partition. Like a
// stream of the run folder, it is cut into segments. It is a sequence of entries:
//
//	claim       a new owner; readers ignore what earlier owners write after this
//	begin       the segment before is complete, and another starts
//	checkpoint  the settings and the engine's state at a segment's begin, if the begin did not carry them
//	rows        all that the engine produced for some more input
//
// An entry is split over as many Kafka records as it needs; writer.go has their
// layout, and rows.go that of rows. Every record starts with schemas.JournalVersion,
// and a reader stops at a higher one. A reader ignores JSON keys that it does not know,
// so raise the version for any addition that an older worker must not lose.
//
// A checkpoint may leave out the settings, which a matrix makes large. It then has
// those of the last checkpoint that had any, and the journal must be kept from that one on.
package journal

import (
	"encoding/binary"
	"encoding/json"
	"errors"

	"example.com/dyad/internal/store/runfolder"
)

type kind uint8

const (
	claimKind kind = iota + 1
	beginKind
	checkpointKind
	rowsKind
	kindLimit // one more than the highest kind
)

// Position is how far the input has been read.
type Position struct {
	Topic   string `json:"topic,omitempty"`
	TopicID []byte `json:"topic_id,omitempty"`
	Next    int64  `json:"next"`
}

// Checkpoint is all that a segment starts from.
type Checkpoint struct {
	Settings []byte // from runfolder.EncodeSettings; a writer leaves them empty to keep those that the journal has
	Snapshot []byte // an encoded matcher.Snapshot
}

// head is the first field of every entry but a claim, as JSON.
type head struct {
	Segment  *runfolder.Header `json:"segment,omitempty"`  // of a begin or a checkpoint
	Position *Position         `json:"position,omitempty"` // of a begin or rows; that of rows has no topic if it stays the same
	// Floor is the number of the first segment that is still needed. Readers drop
	// earlier ones, in case their records have not been deleted from the topic.
	Floor int64 `json:"floor"`
	// Ahead marks rows that were written here before their outcomes were produced,
	// as happens without transactions. The owner writes its next entry only after
	// the outcomes, so any later entry but a claim proves that they were delivered.
	Ahead bool `json:"ahead,omitempty"`
}

// An entry is a list of fields. Each is a little-endian uint32 length, and that many bytes.

func appendField(entry, field []byte) []byte {
	return append(binary.LittleEndian.AppendUint32(entry, uint32(len(field))), field...)
}

func splitFields(entry []byte) ([][]byte, error) {
	var fields [][]byte
	for len(entry) > 0 {
		if len(entry) < 4 || int(binary.LittleEndian.Uint32(entry)) > len(entry)-4 {
			return nil, errors.New("an entry is cut short")
		}
		end := 4 + int(binary.LittleEndian.Uint32(entry))
		fields, entry = append(fields, entry[4:end]), entry[end:]
	}
	return fields, nil
}

func (h head) appendTo(entry []byte) []byte {
	encoded, _ := json.Marshal(h) // strings and integers always marshal
	return appendField(entry, encoded)
}

func (c *Checkpoint) appendTo(entry []byte) []byte {
	if c == nil {
		return entry
	}
	return appendField(appendField(entry, c.Settings), c.Snapshot)
}
