package matcher

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"hash/crc32"

	"example.com/dyad/schemas"
)

// An encoded snapshot is the magic, a version byte, the number of remembered
// IDs, a fixed-size record for each, the rest of the state as a gob of the types
// in stored.go, and a CRC-32 of all that. Integers are little-endian.
//
// A record is a key, a time and a status. In version 1 the status has only its lowest byte,
// and the pools are in the engine's gob value. Since then each pool is a value after that.
const (
	snapshotMagic = "DYADSNAP"
	headerBytes   = len(snapshotMagic) + 1 + 4
	idRecordBytes = 16 + 8 + 4
)

// MarshalBinary encodes the snapshot, with a version and a checksum.
func (s *Snapshot) MarshalBinary() ([]byte, error) {
	order := binary.LittleEndian
	data := make([]byte, 0, headerBytes+len(s.ids)*idRecordBytes+1<<16)
	data = order.AppendUint32(append(append(data, snapshotMagic...), schemas.SnapshotVersion), uint32(len(s.ids)))
	for _, record := range s.ids {
		data = order.AppendUint64(order.AppendUint64(data, record.key.Hi), record.key.Lo)
		data = order.AppendUint32(order.AppendUint64(data, uint64(record.at)), uint32(record.status))
	}
	buffer := bytes.NewBuffer(data)
	encoder, engine := gob.NewEncoder(buffer), s.state
	engine.Pools = nil // each follows by itself, since gob builds a whole value in memory of its own
	err := encoder.Encode(&engine)
	for i := 0; err == nil && i < len(s.state.Pools); i++ {
		err = encoder.Encode(&s.state.Pools[i])
	}
	if err != nil {
		return nil, fmt.Errorf("encode snapshot: %w", err)
	}
	return order.AppendUint32(buffer.Bytes(), crc32.ChecksumIEEE(buffer.Bytes())), nil
}

// UnmarshalBinary decodes what this or any earlier version of Dyad encoded.
func (s *Snapshot) UnmarshalBinary(data []byte) error {
	order, end := binary.LittleEndian, len(data)-crc32.Size
	if end < headerBytes || !bytes.HasPrefix(data, []byte(snapshotMagic)) {
		return errors.New("not a Dyad snapshot")
	}
	version, recordBytes := data[len(snapshotMagic)], idRecordBytes
	if version == 1 {
		recordBytes -= 3
	}
	if version > schemas.SnapshotVersion {
		return fmt.Errorf("the snapshot has version %d, and this Dyad reads up to %d; %w", version, schemas.SnapshotVersion, schemas.ErrNewerFormat)
	}
	count, rest := int(order.Uint32(data[headerBytes-4:])), data[headerBytes:end]
	if crc32.ChecksumIEEE(data[:end]) != order.Uint32(data[end:]) || count > len(rest)/recordBytes {
		return errors.New("the snapshot is damaged: its checksum does not match")
	}
	*s = Snapshot{ids: make([]idRecord, count)}
	for i := range s.ids {
		var status [4]byte
		copy(status[:], rest[24:recordBytes])
		s.ids[i] = idRecord{
			key: idKey{Hi: order.Uint64(rest), Lo: order.Uint64(rest[8:])},
			at:  schemas.Time(order.Uint64(rest[16:])), status: idStatus(order.Uint32(status[:])),
		}
		rest = rest[recordBytes:]
	}
	unread := bytes.NewReader(rest)
	decoder := gob.NewDecoder(unread)
	err := decoder.Decode(&s.state)
	for err == nil && unread.Len() > 0 {
		s.state.Pools = append(s.state.Pools, storedPool{})
		err = decoder.Decode(&s.state.Pools[len(s.state.Pools)-1])
	}
	if err != nil {
		return fmt.Errorf("decode snapshot: %w", err)
	}
	return nil
}
