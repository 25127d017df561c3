package kafka

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
	"golang.org/x/sync/errgroup"
)

// Producer writes records and waits until all in-sync replicas have them. After any
// error it must be discarded, since its sequence numbers and its transaction are
// then in an unknown state. It is not safe for concurrent use.
type Producer struct {
	client *Client
	// Fault injects failures in tests. If not nil, it is called before and after each
	// step of a commit, and an error from it becomes that step's error.
	Fault func(step string) error

	transaction string // its transactional ID, if it has one
	id          int64  // the producer ID; -1 in a plain producer, whose retries may repeat records
	epoch       int16
	sequences   map[route]int32 // the sequence number of each partition's next record
}

// EmbeddedCluster is the prefix of the embedded broker's cluster ID. The rest of the
// ID is new at each start.
const EmbeddedCluster = "dyad-embedded-"

const transactionTimeout = time.Minute

// NewPlainProducer returns a producer that needs nothing special of the
// cluster, and may write a batch twice when it has to retry.
func (c *Client) NewPlainProducer() *Producer {
	return &Producer{client: c, id: -1, epoch: -1, sequences: make(map[route]int32)}
}

// NewProducer returns a producer whose retries never repeat records. With a
// transactional ID, each commit is a transaction; any earlier producer with
// that ID is fenced, and its open transaction aborted.
func (c *Client) NewProducer(ctx context.Context, transaction string) (*Producer, error) {
	p := c.NewPlainProducer()
	request := kmsg.NewPtrInitProducerIDRequest()
	to := route{}
	if transaction != "" {
		cluster, err := c.ClusterID(ctx)
		if err != nil {
			return nil, err
		}
		// If the embedded broker is killed during a transaction, it hides later commits
		// under the same transactional ID. So each of its starts gets a new one.
		if boot, embedded := strings.CutPrefix(cluster, EmbeddedCluster); embedded {
			transaction += "-" + boot
		}
		p.transaction = transaction
		request.TransactionalID = &transaction
		request.TransactionTimeoutMillis = int32(transactionTimeout.Milliseconds())
		to = p.coordinator()
	}
	response, err := call(ctx, c, to, request, func(r *kmsg.InitProducerIDResponse) error { return kerr.ErrorForCode(r.ErrorCode) })
	if err != nil {
		return nil, wrapf(err, "start a producer with transactional ID %q", transaction)
	}
	p.id, p.epoch = response.ProducerID, response.ProducerEpoch
	return p, nil
}

// Transactional reports whether commits are atomic.
func (p *Producer) Transactional() bool { return p.transaction != "" }

func (p *Producer) coordinator() route {
	return route{role: transactionCoordinator, name: p.transaction}
}

// Offsets is how far a member of a group has read a topic.
type Offsets struct {
	Member   Member
	Topic    string
	Progress map[int32]Progress
}

// Commit writes an outbox, and then any offsets. A transactional producer does
// both or neither. The offsets may be nil.
//
// It first waits out any throttle time, and then sends all without a pause, so a
// quota cannot make the transaction time out. The brokers charge that to the next commit.
func (p *Producer) Commit(ctx context.Context, o *Outbox, offsets *Offsets) error {
	for wait := p.client.Throttled(); wait > 0; wait = p.client.Throttled() {
		if err := Pause(ctx, wait); err != nil {
			return wrapf(err, "wait for the brokers' quota")
		}
	}
	if !p.Transactional() {
		if err := p.step("produce", func() error { return p.produce(ctx, o) }); err != nil || offsets == nil {
			return err
		}
		return p.step("commit offsets", func() error { return p.commitOffsets(ctx, offsets) })
	}
	if err := p.step("begin the transaction", func() error { return p.addPartitions(ctx, o) }); err != nil {
		return err
	}
	var both errgroup.Group
	both.Go(func() error { return p.step("produce", func() error { return p.produce(ctx, o) }) })
	if offsets != nil {
		both.Go(func() error { return p.step("add offsets", func() error { return p.addOffsets(ctx, offsets) }) })
	}
	if err := both.Wait(); err != nil {
		// Trying again would not help, so no next producer will abort this transaction soon.
		// Left open, it would hide what others write to its partitions until it timed out.
		if _, hopeless := errors.AsType[*TooLargeError](err); hopeless {
			_ = p.end(ctx, false)
		}
		return err
	}
	if offsets != nil { // not beside the records, since it is checked as they are
		if err := p.step("commit offsets", func() error { return p.commitOffsetsInTransaction(ctx, offsets) }); err != nil {
			return err
		}
	}
	return p.step("end the transaction", func() error { return p.end(ctx, true) })
}

// step runs one step of a commit, with any injected failure, and names the step in its error.
func (p *Producer) step(name string, do func() error) (err error) {
	if p.Fault != nil {
		err = p.Fault(name)
	}
	if err == nil {
		err = do()
	}
	if err == nil && p.Fault != nil {
		err = p.Fault("hear the answer to " + name)
	}
	return wrapf(err, "%s", name)
}

func (p *Producer) commitOffsets(ctx context.Context, o *Offsets) error {
	topic := kmsg.OffsetCommitRequestTopic{Topic: o.Topic}
	for partition, progress := range o.Progress {
		topic.Partitions = append(topic.Partitions, kmsg.OffsetCommitRequestTopicPartition{
			Partition: partition, Offset: progress.Next, LeaderEpoch: -1, Metadata: &progress.Metadata,
		})
	}
	request := kmsg.NewPtrOffsetCommitRequest()
	request.Group, request.Generation, request.MemberID = o.Member.Group, o.Member.Generation, o.Member.ID
	request.Topics = append(request.Topics, topic)
	_, err := call(ctx, p.client, route{role: groupCoordinator, name: o.Member.Group}, request, func(r *kmsg.OffsetCommitResponse) (err error) {
		for _, t := range r.Topics {
			for _, partition := range t.Partitions {
				err = cmp.Or(err, kerr.ErrorForCode(partition.ErrorCode))
			}
		}
		return err
	})
	if errors.Is(err, kerr.RebalanceInProgress) { // the next owner commits them
		return nil
	}
	return err
}
