package kafka

import (
	"cmp"
	"context"
	"errors"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// The special times of [Client.OffsetAt].
const (
	Latest   = -1 // the end of what is committed
	Earliest = -2
)

// The isolation levels.
const (
	readUncommitted = 0
	readCommitted   = 1
)

var errPartitionMissing = errors.New("the broker's response leaves out the partition")

// OffsetAt returns the offset of the first record whose timestamp is at least
// millis, or the end of the partition if there is none. millis may also be Latest or
// Earliest.
func (c *Client) OffsetAt(ctx context.Context, topic string, partition int32, millis int64) (int64, error) {
	offset, err := c.listOffset(ctx, topic, partition, millis, readCommitted)
	if err == nil && offset < 0 && millis >= 0 {
		return c.OffsetAt(ctx, topic, partition, Latest)
	}
	return offset, err
}

// HighWatermark returns the offset after a partition's last record, committed or not.
func (c *Client) HighWatermark(ctx context.Context, topic string, partition int32) (int64, error) {
	return c.listOffset(ctx, topic, partition, Latest, readUncommitted)
}

func (c *Client) listOffset(ctx context.Context, topic string, partition int32, millis int64, isolation int8) (offset int64, err error) {
	wanted := kmsg.NewListOffsetsRequestTopicPartition()
	wanted.Partition, wanted.Timestamp = partition, millis
	request := kmsg.NewPtrListOffsetsRequest()
	request.IsolationLevel = isolation
	request.Topics = []kmsg.ListOffsetsRequestTopic{{Topic: topic, Partitions: []kmsg.ListOffsetsRequestTopicPartition{wanted}}}
	_, err = call(ctx, c, route{leader, topic, partition}, request, func(r *kmsg.ListOffsetsResponse) error {
		for _, t := range r.Topics {
			for _, p := range t.Partitions {
				offset = p.Offset
				return kerr.ErrorForCode(p.ErrorCode)
			}
		}
		return errPartitionMissing
	})
	return offset, wrapf(err, "list the offsets of topic %s partition %d", topic, partition)
}

// Progress is a group's committed position in a partition.
type Progress struct {
	Next     int64 // the offset of the next record to read
	Metadata string
}

// Committed returns a group's progress in those partitions of a topic where it has any.
// It waits for transactions that are about to move it, so it is the place to resume from.
func (c *Client) Committed(ctx context.Context, group, topic string, partitions ...int32) (map[int32]Progress, error) {
	return c.fetchOffsets(ctx, group, topic, partitions, true)
}

// CommittedSoFar is like Committed, but does not wait, so it also answers while the group is busy.
func (c *Client) CommittedSoFar(ctx context.Context, group, topic string, partitions ...int32) (map[int32]Progress, error) {
	return c.fetchOffsets(ctx, group, topic, partitions, false)
}

func (c *Client) fetchOffsets(ctx context.Context, group, topic string, partitions []int32, stable bool) (map[int32]Progress, error) {
	request := kmsg.NewPtrOffsetFetchRequest()
	request.Group, request.RequireStable = group, stable
	request.Topics = []kmsg.OffsetFetchRequestTopic{{Topic: topic, Partitions: partitions}}
	found := make(map[int32]Progress)
	_, err := call(ctx, c, route{role: groupCoordinator, name: group}, request, func(r *kmsg.OffsetFetchResponse) error {
		for _, t := range r.Topics {
			for _, p := range t.Partitions {
				if p.ErrorCode != 0 {
					return kerr.ErrorForCode(p.ErrorCode)
				}
				if p.Offset >= 0 {
					found[p.Partition] = Progress{p.Offset, *cmp.Or(p.Metadata, new(""))}
				}
			}
		}
		return kerr.ErrorForCode(r.ErrorCode)
	})
	if errors.Is(err, kerr.GroupIDNotFound) { // how the embedded broker says that nothing is committed
		err = nil
	}
	return found, wrapf(err, "read the offsets of group %s", group)
}
