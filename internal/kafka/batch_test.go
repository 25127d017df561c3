package kafka

import (
	"bytes"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// FuzzBatch reads any bytes as a batch and as the records in one, which must
// not panic, and as a record's value, which must come back.
func FuzzBatch(f *testing.F) {
	encode := func(value []byte) []byte {
		var o Outbox
		o.Add("topic", 0, Record{Key: []byte("key"), Value: value, Origin: value})
		records, _ := o.queues[0].appendUnsent(nil, 0)
		return records
	}
	inBatch := func(value []byte) []byte {
		data := append(make([]byte, recordsAt), encode(value)...)
		sealBatch(data, &kmsg.RecordBatch{NumRecords: 1})
		return data
	}
	f.Add(encode([]byte("value")), int16(0), int32(1))
	f.Add(inBatch(nil), int16(2), int32(-1))
	f.Fuzz(func(t *testing.T, data []byte, codec int16, count int32) {
		_, _, _ = nextBatch(data)
		if records, _ := appendRecords(nil, &kmsg.RecordBatch{Attributes: codec, NumRecords: count, Records: data}, 0); len(records) > int(max(count, 0)) {
			t.Errorf("%d records in a batch of %d", len(records), count)
		}
		batch, rest, err := nextBatch(inBatch(data))
		if err != nil || len(rest) > 0 {
			t.Fatal(err)
		}
		if records, err := appendRecords(nil, batch, 0); err != nil || !bytes.Equal(records[0].Value, data) || !bytes.Equal(records[0].Origin, data) {
			t.Errorf("%q came back as %v, %v", data, records, err)
		}
	})
}
