package broker_test

import (
	"crypto/rand"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/dyad/internal/kafka/broker"
	"example.com/dyad/internal/kafka/kafkatest"
)

func TestRetentionCutsAllTopicsButThoseWithTheirOwn(t *testing.T) {
	c := kafkatest.At(t, kafkatest.Embedded(t, broker.Retention(16<<10, 10*time.Millisecond)).Address)
	c.Create("state", 1, "retention.bytes=-1")
	c.Create("cut", 1)
	for range 20 {
		value := make([]byte, 4<<10)
		_, _ = rand.Read(value)
		c.Produce([]*kgo.Record{{Topic: "state", Value: value}, {Topic: "cut", Value: value}})
	}
	start := func(topic string) int64 {
		offsets, err := c.Admin.ListStartOffsets(t.Context(), topic)
		kafkatest.Must(t, err)
		return offsets[topic][0].Offset
	}
	kafkatest.Eventually(t, "the oldest records are gone", func() bool { return start("cut") >= 16 })
	if cut, state := start("cut"), start("state"); cut == 20 || state != 0 {
		t.Errorf("the topics start at %d and %d", cut, state)
	}
}
