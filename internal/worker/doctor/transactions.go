package doctor

import (
	"context"
	"fmt"
	"time"

	"example.com/dyad/internal/kafka"
)

// mostTransactionWait bounds how long the doctor waits for open transactions to end.
const mostTransactionWait = 10 * time.Second

// checkTransactions warns of a transaction that stays open in the request topic, since workers cannot read past it.
func (e *exam) checkTransactions(ctx context.Context, topic kafka.Topic) error {
	patience := min(e.kafka.SessionTimeout, mostTransactionWait)
	type ends struct{ stable, high int64 }
	first := make([]ends, topic.Partitions)
	for i := range topic.Partitions {
		var err error
		// In this order, records that come between the two do not look like an open transaction.
		if first[i].high, err = e.client.HighWatermark(ctx, topic.Name, i); err != nil {
			return err
		}
		if first[i].stable, err = e.client.OffsetAt(ctx, topic.Name, i, kafka.Latest); err != nil {
			return err
		}
	}
	deadline := time.Now().Add(patience)
	for i, was := range first {
		for was.stable < was.high {
			stable, err := e.client.OffsetAt(ctx, topic.Name, int32(i), kafka.Latest)
			if err != nil {
				return err
			}
			if stable != was.stable {
				break
			}
			if time.Now().After(deadline) {
				e.add(Warning, fmt.Sprintf("topic %s partition %d has had a transaction open for over %s, so workers cannot read offsets %d to %d",
					topic.Name, i, patience, was.stable, was.high-1),
					"have its producer commit sooner, or lower that producer's transaction.timeout.ms; kafka-transactions.sh describe-producers shows which it is")
				break
			}
			if err := kafka.Pause(ctx, 100*time.Millisecond); err != nil {
				return err
			}
		}
	}
	return nil
}
