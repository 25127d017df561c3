package worker

import (
	"context"
	"encoding/hex"
	"errors"
	"sync/atomic"
	"time"

	"example.com/dyad/internal/kafka"
	"example.com/dyad/internal/store/journal"
	"example.com/dyad/schemas"
	"example.com/dyad/sink"
)

// committer writes to Kafka. Nothing leaves the process before the journal has
// it, and that is the whole guarantee. In order:
//
//  1. The rows, with the input position, go to the journal. With transactions,
//     the outcomes and the group's offset go in the same one. Without, they
//     follow once the journal's offsets show that no other owner has written,
//     and recovery sends the outcomes of the last rows again.
//  2. The fileWriter adds the rows to hidden files.
//  3. The journal records the begin of the next segment. Only then are the files
//     published, so their content is fixed, whoever ends up writing them.
//  4. Once a later checkpoint is whole in the journal too, what precedes its
//     segment is deleted.
//
// A crash before 1 loses nothing, since the input is read again. After 1,
// recovery takes up the remaining steps.
type committer struct {
	*partition
	producer           *kafka.Producer
	writer             *journal.Writer
	outbox             kafka.Outbox
	outcomePartitionOf func(key []byte) int32 // the partition of the outcome topic for a pool
	statusPartitionOf  func(key []byte) int32
	start, end         int64 // the journal offsets of the last flush

	sizes *sizes
	floor *atomic.Int64 // the fileWriter's

	held heldSettings

	encoded chan *upload // from the goroutine that encodes a checkpoint
	upload  *upload
}

// commitEvery is the least time between commits. Each costs the brokers a few
// replicated writes, whatever its size.
const commitEvery = 5 * time.Millisecond

var errFenced = errors.New("another worker has written to this partition's state")

func (c *committer) run(ctx context.Context, commits <-chan *commit, committed chan<- *commit) error {
	committing, filing := c.steps.watch("committing partition %d to Kafka", c.number), c.steps.watch("writing the files of partition %d", c.number)
	for {
		next := &commit{} // with nothing else to do, an upload goes on by itself
		var idle <-chan time.Time
		if c.upload != nil {
			idle = time.After(commitEvery)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-idle:
		case c.upload = <-c.encoded:
			if c.upload.err != nil {
				return c.upload.err
			}
			continue
		case next = <-commits:
			if next == nil {
				return ctx.Err()
			}
		}
		began, paced, done := time.Now(), c.pace.begin(c.Client.Throttled), committing()
		err := c.commit(ctx, next)
		if done(); err != nil {
			return err
		}
		c.metrics.commit.Observe(time.Since(began).Seconds())
		if next.rows != nil {
			paced(next.rows.Len())
			c.works()
		}
		done = filing()
		err = c.handOn(ctx, next, committed)
		if done(); err != nil {
			return err
		}
		time.Sleep(commitEvery - time.Since(began))
	}
}

// Finishing a segment's files takes as long as many small commits, and must not hold those up.
// So the committer may get far ahead of the fileWriter in commits, but not in rows.
const (
	mostUnwrittenRows    = 4 * mostRows
	mostUnwrittenCommits = 256
)

// handOn passes a commit to the fileWriter.
func (c *committer) handOn(ctx context.Context, done *commit, committed chan<- *commit) error {
	if err := c.unwritten.Acquire(ctx, done.weight()); err != nil {
		return err
	}
	committed <- done // never blocks: even the lightest commits use up unwritten before the channel is full
	return nil
}

func (c *committer) commit(ctx context.Context, next *commit) error {
	c.writer.Floor = c.floor.Load()
	for _, p := range next.pools {
		c.addStatusMessage(p.Pool, p.JSON())
	}
	if next.begin != nil {
		return c.begin(ctx, next)
	}
	// Part of an upload goes before the rows, never after them: recovery takes any
	// entry after rows as proof that their outcomes were delivered.
	if u := c.upload; u != nil && c.writer.Continue(u.parts, uploadShare(next.rows)) {
		next.checkpointed, c.upload = c.complete(u.checkpointed), nil
		defer c.sizes.uploading.Store(false)
	}
	if next.rows == nil {
		return c.flush(ctx, nil)
	}
	size := int64(c.writer.Rows(next.rows, next.position, !c.producer.Transactional()))
	c.sizes.rows.Add(size)
	c.sizes.files.Add(size + fileBytesPerRow*int64(next.rows.Len()))
	c.held.since += size
	if !c.producer.Transactional() {
		if err := c.flush(ctx, nil); err != nil {
			return err
		}
	}
	if err := c.deliver(ctx, next.rows, next.position); err != nil {
		return err
	}
	c.metrics.count(next.rows)
	c.monitor.rejected(next.rows.Rejects)
	c.warnings.Observe(next.rows.Events)
	return nil
}

// offsetMetadata marks the group's offsets as Dyad's, and names the topic that they are of.
func offsetMetadata(topicID []byte) string { return "dyad:" + hex.EncodeToString(topicID) }

// deliver commits the outbox with the outcomes and the status of some rows, and the group's
// offset. Recovery goes by the journal; the offset is for those who watch lag.
func (c *committer) deliver(ctx context.Context, rows *schemas.Batch, at journal.Position) error {
	var key []byte
	for pool, value := range sink.Messages(rows) {
		key = append(key[:0], pool...)
		c.outbox.Add(c.topics.outcomes.Name, c.outcomePartitionOf(key), kafka.Record{Key: key, Value: value})
	}
	c.addStatus(rows)
	defer c.outbox.Reset()
	return c.producer.Commit(ctx, &c.outbox, c.offsets(at))
}

func (c *committer) offsets(at journal.Position) *kafka.Offsets {
	progress := map[int32]kafka.Progress{c.number: {Next: at.Next, Metadata: offsetMetadata(at.TopicID)}}
	return &kafka.Offsets{Member: c.member, Topic: at.Topic, Progress: progress}
}

// flush commits journal records with no outcomes, and any offsets.
func (c *committer) flush(ctx context.Context, offsets *kafka.Offsets) error {
	defer c.outbox.Reset()
	if err := c.producer.Commit(ctx, &c.outbox, offsets); err != nil {
		return err
	}
	start, end, count := c.outbox.Produced(c.topics.state.Name, c.number)
	if !c.producer.Transactional() && c.end > 0 && end != c.end+count {
		return errFenced
	}
	c.start, c.end = start, end
	return nil
}
