package gateway

import (
	"context"
	"errors"
	"sync"
	"time"

	"example.com/dyad/internal/kafka"
)

// publisher writes to the request topic. Each partition has a lane of its own, so one
// that is down holds up no other. What comes while a lane is writing goes in its next batch.
//
// Its retries may repeat a record, as a client's may. The engine takes a request or a requeue once.
type publisher struct {
	ctx     context.Context // ends the lanes
	client  *kafka.Client
	topic   string
	running *sync.WaitGroup

	mu    sync.Mutex
	lanes map[int32]chan *parcel
}

// parcel is a message that a call waits for.
type parcel struct {
	*message
	call context.Context
	done chan error
}

const publishTimeout = 5 * time.Second

var errNoAnswer = errors.New("it did not answer within " + publishTimeout.String())

// publish returns nil once all in-sync replicas of the partitions have the message.
func (p *publisher) publish(ctx context.Context, partitions []int32, m *message) error {
	ctx, cancel := context.WithTimeout(ctx, publishTimeout)
	defer cancel()
	sent := &parcel{m, ctx, make(chan error, len(partitions))}
	for _, partition := range partitions {
		select {
		case p.lane(partition) <- sent:
		case <-ctx.Done():
		}
	}
	for range partitions {
		select {
		case err := <-sent.done:
			if err != nil {
				return err
			}
		case <-ctx.Done():
			return errNoAnswer
		}
	}
	return nil
}

func (p *publisher) lane(partition int32) chan *parcel {
	p.mu.Lock()
	defer p.mu.Unlock()
	lane := p.lanes[partition]
	if lane == nil {
		if p.lanes == nil {
			p.lanes = make(map[int32]chan *parcel)
		}
		lane = make(chan *parcel, maxWrites)
		p.lanes[partition] = lane
		p.running.Go(func() { p.drain(partition, lane) })
	}
	return lane
}

func (p *publisher) drain(partition int32, lane <-chan *parcel) {
	for {
		select {
		case <-p.ctx.Done():
			return
		case first := <-lane:
			batch := []*parcel{first}
			for range len(lane) {
				batch = append(batch, <-lane)
			}
			p.write(partition, batch)
		}
	}
}

func (p *publisher) write(partition int32, batch []*parcel) {
	var outbox kafka.Outbox
	var written []*parcel
	for _, b := range batch {
		if b.call.Err() == nil { // or its caller has been told to send it again
			outbox.Add(p.topic, partition, kafka.Record{Key: []byte(b.pool), Value: b.value})
			written = append(written, b)
		}
	}
	// This ends before the calls do, so that they can be told the cause.
	ctx, cancel := context.WithTimeout(p.ctx, publishTimeout-time.Second)
	defer cancel()
	err := p.client.NewPlainProducer().Commit(ctx, &outbox, nil)
	_, _, taken := outbox.Produced(p.topic, partition)
	_, tooLarge := errors.AsType[*kafka.TooLargeError](err)
	for i, b := range written {
		switch {
		case i < int(taken):
			b.done <- nil
		case tooLarge && i > int(taken): // the fault of the one before
			p.write(partition, written[i:])
			return
		default:
			b.done <- err
		}
	}
}
