package live

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"example.com/dyad/internal/intake"
	"example.com/dyad/internal/kafkaio"
	"example.com/dyad/schemas"
)

// rekey copies the request topic into one keyed by pool. One worker does it for
// all partitions, the owner of partition 0, since only one reader can put them
// in time order. It has no state but the group's offsets.
func (g *generation) rekey(ctx context.Context) error {
	err := g.copyByPool(ctx)
	if gap, is := errors.AsType[stopped](explainGap(err)); is {
		return fatal(gap) // no partition gets any input without it
	}
	return err
}

// recountEvery is how often re-keying looks for new partitions.
const recountEvery = 5 * time.Second

func (g *generation) copyByPool(ctx context.Context) error {
	producer, err := g.newProducer(ctx, "rekey")
	if err != nil {
		return err
	}
	requests, partitionOf := g.topics.requests, g.topics.input.Partitioner()
	sources, committed, err := g.openRequests(ctx)
	if err != nil {
		return err
	}
	merger := intake.Merge(ctx, sources, false)
	defer merger.Close()

	var outbox kafkaio.Outbox
	var key, origin []byte
	copyRecord := func(item intake.Item) {
		value := item.Record.Value
		switch key = append(key[:0], schemas.DefaultPool...); {
		case item.Event != nil && item.Event.Type == schemas.Gap:
			value = []byte("input was lost here, and --accept-gap accepted that: " + item.Event.Data) // becomes a reject
		case item.Event != nil:
			key = append(key[:0], item.Event.Pool...)
		}
		origin = intake.AppendOrigin(origin[:0], item.Partition, item.Record)
		// One too large to copy becomes a reject, rather than holding up the rest.
		outbox.Add(g.topics.input.Name, partitionOf(key),
			kafkaio.Record{Key: key[:min(len(key), 2048)], Value: value[:min(len(value), kafkaio.MaxValueBytes)], Origin: origin})
	}
	for counted := time.Now(); ; outbox.Reset() {
		if err := merger.Next(ctx, copyRecord); err != nil {
			return err
		}
		moved := make(map[int32]kafkaio.Progress)
		for i := range requests.Partitions {
			topic, next := merger.Position(int(i))
			if now := (kafkaio.Progress{Next: next, Metadata: offsetNote(topic.ID[:])}); now != committed[i] {
				moved[i], committed[i] = now, now
			}
		}
		if len(moved) > 0 {
			if err := g.commitCopies(ctx, producer, &outbox, moved); err != nil {
				return fmt.Errorf("re-keying: %w", err)
			}
		}
		if time.Since(counted) > recountEvery {
			if now, err := g.Client.Describe(ctx, requests.Name); err == nil && now.Partitions != requests.Partitions {
				return fmt.Errorf("topic %s now has %d partitions", now.Name, now.Partitions)
			}
			counted = time.Now()
		}
	}
}

// commitCopies finishes a commit that it has begun, even if the generation
// ends: a transaction left open would hide all later copies until it times out.
func (g *generation) commitCopies(ctx context.Context, p *kafkaio.Producer, o *kafkaio.Outbox, moved map[int32]kafkaio.Progress) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTimeout)
	defer cancel()
	return p.Commit(ctx, o, &kafkaio.Offsets{Member: g.member, Topic: g.topics.requests.Name, Progress: moved})
}

func (g *generation) requestProgress(ctx context.Context) (map[int32]kafkaio.Progress, error) {
	all := make([]int32, g.topics.requests.Partitions)
	for i := range all {
		all[i] = int32(i)
	}
	return g.Client.Committed(ctx, g.kafka.Group, g.topics.requests.Name, all...)
}

func (g *generation) openRequests(ctx context.Context) ([]*intake.Partition, map[int32]kafkaio.Progress, error) {
	committed, err := g.requestProgress(ctx)
	if err != nil {
		return nil, nil, err
	}
	start := int64(kafkaio.Earliest) // of a partition that was added
	if len(committed) == 0 {
		start = g.startOf(g.topics.requests)
	}
	options := g.intakeOptions(g.Log.Level(zerolog.WarnLevel)) // the partitions say what was detected
	sources := make([]*intake.Partition, g.topics.requests.Partitions)
	for i := range g.topics.requests.Partitions {
		topic := g.topics.requests
		progress, resumes := committed[i]
		if id, ours := strings.CutPrefix(progress.Metadata, offsetNote(nil)); ours {
			was, _ := hex.DecodeString(id) // if it is not hex, the reader finds another topic, and stops
			copy(topic.ID[:], was)
		}
		if !resumes {
			progress.Next, err = g.Client.OffsetAt(ctx, topic.Name, i, start)
		}
		if err == nil {
			sources[i], err = intake.NewPartition(g.Client.NewReader(topic, i, progress.Next), schemas.MinTime, options)
		}
		if err != nil {
			return nil, nil, err
		}
	}
	return sources, committed, nil
}

// rekeyCaughtUp reports whether all that the request topic holds has been copied.
func (g *generation) rekeyCaughtUp(ctx context.Context) (bool, error) {
	ends := make([]int64, g.topics.requests.Partitions)
	for i := range ends {
		var err error
		if ends[i], err = g.Client.OffsetAt(ctx, g.topics.requests.Name, int32(i), kafkaio.Latest); err != nil {
			return false, err
		}
	}
	committed, err := g.requestProgress(ctx)
	for i, end := range ends {
		if committed[int32(i)].Next < end {
			return false, err
		}
	}
	return true, err
}
