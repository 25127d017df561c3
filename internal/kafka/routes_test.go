package kafka_test

import (
	"fmt"
	"net"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"example.com/dyad/internal/kafka"
	"example.com/dyad/internal/kafka/kafkatest"
)

// staleBroker starts a broker that says the same of every topic, and takes itself for the whole cluster.
func staleBroker(t *testing.T, partitions, leader int32, code int16) string {
	stale := kafkatest.Embedded(t)
	address, err := net.ResolveTCPAddr("tcp", stale.Address)
	kafkatest.Must(t, err)
	stale.ControlKey(int16(kmsg.Metadata), func(request kmsg.Request) (kmsg.Response, error, bool) {
		stale.KeepControl()
		response := request.ResponseKind().(*kmsg.MetadataResponse)
		response.Brokers = []kmsg.MetadataResponseBroker{{Host: address.IP.String(), Port: int32(address.Port)}}
		for _, asked := range request.(*kmsg.MetadataRequest).Topics {
			topic := kmsg.MetadataResponseTopic{Topic: asked.Topic, ErrorCode: code}
			for i := range partitions {
				topic.Partitions = append(topic.Partitions, kmsg.MetadataResponseTopicPartition{Partition: i, Leader: leader})
			}
			response.Topics = append(response.Topics, topic)
		}
		return response, nil, true
	})
	return stale.Address
}

func TestABrokerWithStaleMetadataIsNotAskedForEver(t *testing.T) {
	t.Parallel()
	const partitions = 2 // as many as there are brokers, so one turn for each failure would come full circle
	c := kafkatest.At(t, kafkatest.Embedded(t).Address)
	c.Create(c.Requests, partitions)
	read := func(client *kafka.Client) error {
		_, err := client.OffsetAt(t.Context(), c.Requests, 0, kafka.Latest)
		return err
	}
	write := func(client *kafka.Client) error {
		var outbox kafka.Outbox
		for i := range int32(partitions) {
			outbox.Add(c.Requests, i, kafka.Record{Value: fmt.Append(nil, i)})
		}
		return client.NewPlainProducer().Commit(t.Context(), &outbox, nil)
	}
	describe := func(client *kafka.Client) error {
		_, err := client.Expect(t.Context(), c.Requests)
		return err
	}
	for _, test := range []struct {
		name, stale string
		do          func(*kafka.Client) error
	}{
		{"an old leader, to read from", staleBroker(t, partitions, 0, 0), read},
		{"an old leader, to write to", staleBroker(t, partitions, 0, 0), write},
		{"no leader", staleBroker(t, partitions, -1, 0), read},
		{"no topic", staleBroker(t, 0, 0, kerr.UnknownTopicOrPartition.Code), describe},
	} {
		client, err := kafka.Connect(t.Context(), kafka.Cluster{Brokers: []string{test.stale, c.Brokers}})
		kafkatest.Must(t, err)
		if err := test.do(client); err != nil {
			t.Errorf("%s: %v", test.name, err)
		}
		client.Close()
	}
}
