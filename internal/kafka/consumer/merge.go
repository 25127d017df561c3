package consumer

import (
	"context"
	"sync"

	"example.com/dyad/internal/kafka"
	"example.com/dyad/schemas"
)

// Merger reads several partitions in order of event time, keeping the order
// within each. On a backlog the order is exact, because nothing is given out
// while a partition that is behind has yet to show its next record.
type Merger struct {
	inputs  []*input
	fetched chan *input
	stop    context.CancelFunc
	running sync.WaitGroup
}

// input is one partition. Its goroutine owns chunk and err from a signal on
// refill until it sends the input on fetched.
type input struct {
	partition *Partition
	refill    chan struct{}
	chunk     Chunk
	err       error

	full          bool // the merger has the chunk
	event, reject int  // the next of each to give out
	caughtUp      bool // as of the last chunk
	topic         kafka.Topic
	next          int64
}

// Item is one record, and the event or the reject that it became.
type Item struct {
	Partition int32
	Record    kafka.Record
	Event     *schemas.Event
	Reject    *schemas.Reject
}

// Merge starts reading. With toEnd, a partition is read only until it has caught up.
func Merge(ctx context.Context, partitions []*Partition, toEnd bool) *Merger {
	m := &Merger{fetched: make(chan *input, len(partitions))}
	ctx, m.stop = context.WithCancel(ctx)
	for _, p := range partitions {
		in := &input{partition: p, refill: make(chan struct{}, 1), topic: p.Reader.Topic, next: p.Reader.Next}
		m.inputs = append(m.inputs, in)
		m.running.Go(func() {
			defer p.Close()
			for {
				in.err = p.Fetch(ctx, &in.chunk)
				done := in.err != nil || toEnd && in.chunk.CaughtUp
				m.fetched <- in
				if done {
					return
				}
				select {
				case <-ctx.Done():
					return
				case <-in.refill:
				}
			}
		})
	}
	return m
}

// Close stops reading, and closes the partitions.
func (m *Merger) Close() {
	m.stop()
	m.running.Wait()
}

// Next waits for a fetch, and visits the items that can then be given out. An
// item is valid during the call.
func (m *Merger) Next(ctx context.Context, visit func(Item)) error {
	for first := true; first || len(m.fetched) > 0; first = false {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case in := <-m.fetched:
			if in.err != nil {
				return in.err
			}
			in.full, in.event, in.reject, in.caughtUp, in.topic = true, 0, 0, in.chunk.CaughtUp, in.chunk.Topic
		}
	}
	for {
		var earliest *input
		blocked := false
		for _, in := range m.inputs {
			in.refillIfEmpty()
			blocked = blocked || !in.full && !in.caughtUp
			if in.full && (earliest == nil || in.time() < earliest.time()) {
				earliest = in
			}
		}
		if blocked || earliest == nil {
			return nil
		}
		visit(earliest.take())
	}
}

// CaughtUp reports whether all that was committed at the last fetches has been given out.
func (m *Merger) CaughtUp() bool {
	for _, in := range m.inputs {
		if in.full || !in.caughtUp {
			return false
		}
	}
	return true
}

// Position returns the i-th partition's topic, and the offset after what has been given out.
func (m *Merger) Position(i int) (kafka.Topic, int64) { return m.inputs[i].topic, m.inputs[i].next }

func (in *input) refillIfEmpty() {
	if in.full && in.event == len(in.chunk.Records) && in.reject == len(in.chunk.Rejected) {
		in.full, in.next = false, in.chunk.Next
		in.refill <- struct{}{}
	}
}

func (in *input) rejectIsNext() bool {
	c := &in.chunk
	return in.reject < len(c.Rejected) && (in.event == len(c.Records) || c.Rejected[in.reject].Offset < c.Records[in.event].Offset)
}

// time places the input's next item. One without a time to believe goes at once,
// so that it holds up nothing behind it.
func (in *input) time() schemas.Time {
	if in.rejectIsNext() || in.chunk.Rows.Events[in.event].Future {
		return schemas.MinTime
	}
	return in.chunk.Rows.Events[in.event].Time
}

func (in *input) take() Item {
	item := Item{Partition: in.partition.Reader.Partition}
	if in.rejectIsNext() {
		item.Record, item.Reject = in.chunk.Rejected[in.reject], &in.chunk.Rows.Rejects[in.reject]
		in.reject++
	} else {
		item.Record, item.Event = in.chunk.Records[in.event], &in.chunk.Rows.Events[in.event]
		in.event++
	}
	in.next = item.Record.Offset + 1
	return item
}
