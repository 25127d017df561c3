package kafka

import (
	"slices"

	"github.com/twmb/franz-go/pkg/kbin"
)

// MaxValueBytes is the largest value that is sure to fit in a batch under
// Kafka's default limit of about a megabyte.
const MaxValueBytes = 900 << 10

// Outbox holds records to be produced. It can be reused after [Outbox.Reset].
type Outbox struct {
	queues []*queue
}

// queue is the records for one partition. They are cut into batches only when they
// are sent, since a topic may turn out to need smaller ones.
type queue struct {
	topic     string
	partition int32
	bodies    []byte // each record's key, value and headers, encoded end to end
	ends      []int  // of each body
	batch     []byte // the one that is being sent

	sent       int   // how many records the broker has taken
	first, end int64 // the offset of the first of those, and the one after the last
}

// Add queues a copy of a record's key, value and origin.
func (o *Outbox) Add(topic string, partition int32, r Record) {
	q := o.queue(topic, partition)
	if cap(q.bodies)-len(q.bodies) < len(r.Key)+len(r.Value) { // append would grow it by only a quarter
		q.bodies = slices.Grow(q.bodies, len(q.bodies))
	}
	q.bodies = kbin.AppendVarintBytes(kbin.AppendVarintBytes(q.bodies, r.Key), r.Value)
	if r.Origin == nil {
		q.bodies = kbin.AppendVarint(q.bodies, 0) // the number of headers
	} else {
		q.bodies = kbin.AppendVarintBytes(kbin.AppendVarintString(kbin.AppendVarint(q.bodies, 1), originHeader), r.Origin)
	}
	q.ends = append(q.ends, len(q.bodies))
}

func (o *Outbox) queue(topic string, partition int32) *queue {
	for _, q := range o.queues {
		if q.partition == partition && q.topic == topic {
			return q
		}
	}
	o.queues = append(o.queues, &queue{topic: topic, partition: partition})
	return o.queues[len(o.queues)-1]
}

func (q *queue) unsent() bool { return q.sent < len(q.ends) }

// appendUnsent appends the next records as a batch holds them, and counts them. They
// stay within a size, unless the first alone is over it.
func (q *queue) appendUnsent(dst []byte, size int) (_ []byte, count int32) {
	const mostOverhead = 12 // of a record's length, attributes, time and offset
	start, limit := 0, len(dst)+size
	if q.sent > 0 {
		start = q.ends[q.sent-1]
	}
	dst = slices.Grow(dst, min(size, len(q.bodies)-start+mostOverhead*(len(q.ends)-q.sent)))
	for _, end := range q.ends[q.sent:] {
		if count > 0 && len(dst)+mostOverhead+end-start > limit {
			break
		}
		dst = kbin.AppendVarint(dst, int32(2+kbin.VarintLen(count)+end-start))
		dst = append(dst, 0, 0)             // no attributes, and a timestamp delta of 0
		dst = kbin.AppendVarint(dst, count) // the offset within the batch
		dst = append(dst, q.bodies[start:end]...)
		start = end
		count++
	}
	return dst, count
}

// Produced says where a successful commit put the outbox's records in a partition: the
// offset of the first, the offset after the last, and how many there were.
func (o *Outbox) Produced(topic string, partition int32) (first, end, count int64) {
	q := o.queue(topic, partition)
	return q.first, q.end, int64(q.sent)
}

// Bytes returns the size of what is queued.
func (o *Outbox) Bytes() (n int) {
	for _, q := range o.queues {
		n += len(q.bodies)
	}
	return n
}

// mostKeptBytes is more than a partition's usual commit, and less than a large checkpoint.
const mostKeptBytes = 8 << 20

// Reset empties the outbox.
func (o *Outbox) Reset() {
	for _, q := range o.queues {
		if len(q.bodies) > mostKeptBytes {
			q.bodies = nil
		}
		q.bodies, q.ends, q.sent = q.bodies[:0], q.ends[:0], 0
	}
}
