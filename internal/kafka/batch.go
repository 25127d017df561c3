package kafka

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// Record is a Kafka record. If a header names the schema of its value, the value starts with that header.
type Record struct {
	Offset     int64
	Millis     int64 // its timestamp, in milliseconds since the epoch
	Key, Value []byte
	Origin     []byte // the dyad.origin header, which re-keying adds to the records that it copies; nil if absent
}

// IsTombstone reports whether the record has a key and a null value, which deletes that key.
func (r *Record) IsTombstone() bool { return r.Value == nil && len(r.Key) > 0 }

const (
	originHeader = "dyad.origin"
	// schemaHeader holds the bytes that a schema registry's serializer otherwise puts in front of the value.
	schemaHeader = "__value_schema_id"
)

// The layout of a record batch, from Kafka's protocol guide.
const (
	lengthEnd   = 12 // the base offset and the length come first
	magicAt     = 16
	checksumAt  = 17
	checkedFrom = 21
	recordsAt   = 61

	codecMask     = 0x07
	appendTime    = 0x08
	transactional = 0x10
	control       = 0x20
)

// maxDecompressedBytes bounds what one compressed batch may grow to.
const maxDecompressedBytes = 256 << 20

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// nextBatch splits off the first batch. The batch is nil if data holds no complete
// one, which is normal: a broker may cut off the end of a response. With an error,
// only the batch's offsets are valid.
func nextBatch(data []byte) (batch *kmsg.RecordBatch, rest []byte, err error) {
	if len(data) <= checkedFrom {
		return nil, nil, nil
	}
	end := lengthEnd + int(binary.BigEndian.Uint32(data[lengthEnd-4:]))
	if end > len(data) {
		return nil, nil, nil
	}
	batch = &kmsg.RecordBatch{FirstOffset: int64(binary.BigEndian.Uint64(data))}
	if data[magicAt] != 2 {
		return batch, nil, errors.New("the records are in the format of Kafka 0.10 or older")
	}
	if batch.ReadFrom(data[:end]) != nil || uint32(batch.CRC) != crc32.Checksum(data[checkedFrom:end], castagnoli) {
		return batch, nil, errors.New("a batch of records fails its checksum")
	}
	return batch, data[end:], nil
}

// appendRecords appends the batch's records whose offset is at least from. On an
// error it appends none.
func appendRecords(before []Record, batch *kmsg.RecordBatch, from int64) ([]Record, error) {
	data, err := decompress(batch)
	if err != nil {
		return before, err
	}
	records := before
	all := kbin.Reader{Src: data}
	for range batch.NumRecords {
		one := kbin.Reader{Src: all.VarintBytes()}
		one.Int8() // attributes, unused
		r := Record{Millis: batch.FirstTimestamp + one.Varlong(), Offset: batch.FirstOffset + int64(one.Varint())}
		r.Key, r.Value = one.VarintBytes(), one.VarintBytes()
		var schema []byte
		for headers := one.Varint(); headers > 0 && one.Ok(); headers-- {
			switch key, value := one.VarintBytes(), one.VarintBytes(); string(key) {
			case originHeader:
				r.Origin = value
			case schemaHeader:
				schema = value
			}
		}
		if r.Value != nil && namesSchema(schema) {
			r.Value = slices.Concat(schema, r.Value)
		}
		if !one.Ok() {
			return before, errors.New("a record is cut short")
		}
		if batch.Attributes&appendTime != 0 {
			r.Millis = batch.MaxTimestamp
		}
		if r.Offset >= from {
			records = append(records, r)
		}
	}
	return records, nil
}

// namesSchema reports whether a header starts with a 0 and a schema's ID, or with a 1 and its GUID.
func namesSchema(header []byte) bool {
	return len(header) >= 1+4 && header[0] == 0 || len(header) >= 1+16 && header[0] == 1
}

func decompress(batch *kmsg.RecordBatch) ([]byte, error) {
	number := batch.Attributes & codecMask
	if number == 0 {
		return batch.Records, nil
	}
	codec := compress.Compression(number).Codec()
	if codec == nil {
		return nil, fmt.Errorf("unknown compression codec %d", number)
	}
	reader := codec.NewReader(bytes.NewReader(batch.Records))
	defer reader.Close()
	decompressed := bytes.NewBuffer(make([]byte, 0, 4*len(batch.Records)))
	if _, err := decompressed.ReadFrom(io.LimitReader(reader, maxDecompressedBytes+1)); err != nil {
		return nil, fmt.Errorf("decompress %s: %w", codec.Name(), err)
	}
	if decompressed.Len() > maxDecompressedBytes {
		return nil, fmt.Errorf("a batch decompresses to more than %d bytes", maxDecompressedBytes)
	}
	return decompressed.Bytes(), nil
}

// sealBatch fills in the header of a batch, for which data has room before its records.
func sealBatch(data []byte, header *kmsg.RecordBatch) {
	header.Magic = 2
	header.Length = int32(len(data) - lengthEnd)
	header.PartitionLeaderEpoch = -1
	header.LastOffsetDelta = header.NumRecords - 1
	header.AppendTo(data[:0])
	binary.BigEndian.PutUint32(data[checksumAt:], crc32.Checksum(data[checkedFrom:], castagnoli))
}
