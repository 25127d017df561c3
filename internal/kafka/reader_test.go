package kafka_test

import (
	"fmt"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/dyad/internal/kafka"
	"example.com/dyad/internal/kafka/kafkatest"
)

func TestAReaderThatResumesCountsEachRemovedRecordOnce(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Embedded(t)
	c := kafkatest.At(t, broker.Address)
	c.Create(c.Requests, 1, "cleanup.policy=compact")
	const sent = 20
	for i := range sent { // every second one replaces the one before
		c.Produce([]*kgo.Record{kgo.KeyStringRecord(fmt.Sprint((i+1)/2), "value")})
	}
	broker.Compact()
	client, err := kafka.Connect(t.Context(), kafka.Cluster{Brokers: []string{broker.Address}})
	kafkatest.Must(t, err)
	defer client.Close()

	var read, removed int64
	for next := int64(0); next < sent; {
		reader := client.NewReader(kafka.Topic{Name: c.Requests}, 0, next)
		reader.Limit = 2
		records, err := reader.Fetch(t.Context(), 0)
		kafkatest.Must(t, err)
		read, removed, next = read+int64(len(records)), removed+reader.Removed, reader.Next
	}
	if removed == 0 || read+removed != sent {
		t.Errorf("of %d records, %d were read and %d counted as removed", sent, read, removed)
	}
}
