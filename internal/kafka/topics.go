package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// Topic is a topic as it exists.
type Topic struct {
	Name       string
	ID         [16]byte // new each time that the topic is created; zero before Kafka 2.8
	Partitions int32
}

// Numbers lists the topic's partitions.
func (t Topic) Numbers() []int32 {
	all := make([]int32, t.Partitions)
	for i := range all {
		all[i] = int32(i)
	}
	return all
}

// ErrNoTopic means that a topic does not exist.
var ErrNoTopic = errors.New("it does not exist")

// metadata asks about one topic, or about none if the name is empty.
func (c *Client) metadata(ctx context.Context, topic string) (*kmsg.MetadataResponse, error) {
	request := kmsg.NewPtrMetadataRequest()
	request.Topics = []kmsg.MetadataRequestTopic{}
	if topic != "" {
		request.Topics = append(request.Topics, kmsg.MetadataRequestTopic{Topic: &topic})
	}
	return c.askMetadata(ctx, request)
}

func (c *Client) askMetadata(ctx context.Context, request *kmsg.MetadataRequest) (*kmsg.MetadataResponse, error) {
	return callOnce(ctx, c, route{}, request, func(r *kmsg.MetadataResponse) error {
		c.discover(r.Brokers)
		return checkEntryCount(r.Topics, len(request.Topics))
	})
}

// checkEntryCount checks that a response has as many entries as the request asked about.
func checkEntryCount[T any](entries []T, asked int) error {
	if len(entries) != asked {
		return fmt.Errorf("the broker gave %d answers to %d questions", len(entries), asked)
	}
	return nil
}

// ClusterID returns the cluster's ID, which is empty if it has none.
func (c *Client) ClusterID(ctx context.Context) (id string, err error) {
	err = c.retry(ctx, func() error {
		response, err := c.metadata(ctx, "")
		if err == nil && response.ClusterID != nil {
			id = *response.ClusterID
		}
		return err
	})
	return id, err
}

// Describe returns a topic, or ErrNoTopic.
func (c *Client) Describe(ctx context.Context, name string) (Topic, error) {
	return c.describe(ctx, name, permanent{ErrNoTopic})
}

// Expect is Describe for a topic that has been seen before. It asks for a few seconds
// before it believes that the topic is gone, since one broker's view may be behind.
func (c *Client) Expect(ctx context.Context, name string) (Topic, error) {
	topic, err := c.Describe(ctx, name)
	for attempt := 0; errors.Is(err, ErrNoTopic) && attempt < 12; attempt++ {
		if err = Pause(ctx, 250*time.Millisecond); err == nil {
			topic, err = c.Describe(ctx, name)
		}
	}
	return topic, err
}

// describe returns ifMissing for a topic that does not exist. Unless that error is
// permanent, it first retries, to wait for a topic that is being created.
func (c *Client) describe(ctx context.Context, name string, ifMissing error) (topic Topic, err error) {
	err = c.retry(ctx, func() error {
		response, err := c.metadata(ctx, name)
		if err != nil {
			return err
		}
		t := response.Topics[0]
		topic = Topic{name, t.TopicID, int32(len(t.Partitions))}
		if t.ErrorCode == kerr.UnknownTopicOrPartition.Code {
			c.askAnother() // this broker's view may be behind
			return ifMissing
		}
		return kerr.ErrorForCode(t.ErrorCode)
	})
	return topic, wrapf(err, "topic %s", name)
}

// TopicSpec is a topic to create.
type TopicSpec struct {
	Name        string
	Partitions  int32
	Replication int // 0 for the cluster's default
	Configs     map[string]string
}

// Ensure returns a topic, creating it if it does not exist.
func (c *Client) Ensure(ctx context.Context, spec TopicSpec) (topic Topic, created bool, err error) {
	topic, err = c.Describe(ctx, spec.Name)
	if !errors.Is(err, ErrNoTopic) {
		return topic, false, err
	}
	if err = c.create(ctx, spec, false); err != nil && !errors.Is(err, kerr.TopicAlreadyExists) {
		return topic, false, err
	}
	created = err == nil
	topic, err = c.describe(ctx, spec.Name, ErrNoTopic) // retries until the new topic is in the broker's metadata
	return topic, created, err
}

// create creates a topic, or only has the cluster check that it could.
func (c *Client) create(ctx context.Context, spec TopicSpec, onlyCheck bool) error {
	wanted := kmsg.CreateTopicsRequestTopic{
		Topic: spec.Name, NumPartitions: spec.Partitions, ReplicationFactor: int16(cmp.Or(spec.Replication, -1)),
	}
	var command strings.Builder
	fmt.Fprintf(&command, "kafka-topics.sh --bootstrap-server %s --create --topic %s --partitions %d", c.credentials.Brokers[0], spec.Name, spec.Partitions)
	for _, key := range slices.Sorted(maps.Keys(spec.Configs)) {
		wanted.Configs = append(wanted.Configs, kmsg.CreateTopicsRequestTopicConfig{Name: key, Value: new(spec.Configs[key])})
		fmt.Fprintf(&command, " --config %s=%s", key, spec.Configs[key])
	}
	request := kmsg.NewPtrCreateTopicsRequest()
	request.Topics = append(request.Topics, wanted)
	request.TimeoutMillis, request.ValidateOnly = 10_000, onlyCheck
	_, err := call(ctx, c, route{role: controller}, request, func(r *kmsg.CreateTopicsResponse) error {
		if err := checkEntryCount(r.Topics, 1); err != nil {
			return err
		}
		return errorWithMessage(r.Topics[0].ErrorCode, r.Topics[0].ErrorMessage)
	})
	if err != nil {
		return fmt.Errorf("topic %s does not exist, and cannot be created: %w; create it with: %s", spec.Name, err, &command)
	}
	return nil
}

// Configs returns the settings of a topic.
func (c *Client) Configs(ctx context.Context, topic string) (map[string]string, error) {
	request := kmsg.NewPtrDescribeConfigsRequest()
	request.Resources = []kmsg.DescribeConfigsRequestResource{
		{ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: topic},
	}
	response, err := call(ctx, c, route{}, request, func(r *kmsg.DescribeConfigsResponse) error {
		if err := checkEntryCount(r.Resources, 1); err != nil {
			return err
		}
		return kerr.ErrorForCode(r.Resources[0].ErrorCode)
	})
	if err != nil {
		return nil, wrapf(err, "read the settings of topic %s", topic)
	}
	configs := make(map[string]string)
	for _, config := range response.Resources[0].Configs {
		if config.Value != nil {
			configs[config.Name] = *config.Value
		}
	}
	return configs, nil
}

// DeleteBefore drops a partition's records before an offset.
func (c *Client) DeleteBefore(ctx context.Context, topic string, partition int32, offset int64) error {
	request := kmsg.NewPtrDeleteRecordsRequest()
	request.TimeoutMillis = 2000
	request.Topics = []kmsg.DeleteRecordsRequestTopic{
		{Topic: topic, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Partition: partition, Offset: offset}}},
	}
	_, err := callOnce(ctx, c, route{leader, topic, partition}, request, func(r *kmsg.DeleteRecordsResponse) error {
		for _, t := range r.Topics {
			for _, p := range t.Partitions {
				return kerr.ErrorForCode(p.ErrorCode)
			}
		}
		return checkEntryCount(r.Topics, 1)
	})
	return wrapf(err, "delete old records of topic %s partition %d", topic, partition)
}
