package worker_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/dyad/internal/kafka"
	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/settings"
	"example.com/dyad/internal/worker"
)

// sendPair sends two requests that match at once, and waits for that match.
func (r *rig) sendPair(pool string) {
	r.t.Helper()
	request := fmt.Sprintf(`{"pool":%q,"vector":[1]}`, pool)
	r.sendJSON(request, request)
	kafkatest.Eventually(r.t, "pool "+pool+" has a match", func() bool { return strings.Contains(strings.Join(r.topic(), ""), `"`+pool+`"`) })
}

// The brokers advertise their own addresses, so the proxy is only the way in.
func TestTheAdvertisedBrokersServeWhenThoseInTheSettingsFail(t *testing.T) {
	for name, fail := range map[string]func(*kafkatest.Proxy){"frozen": (*kafkatest.Proxy).Freeze, "dead": (*kafkatest.Proxy).Close} {
		t.Run(name, func(t *testing.T) {
			kafkatest.Each(t, func(t *testing.T, c *kafkatest.Cluster) {
				seed := kafkatest.NewProxy(t, "127.0.0.1:0", c.Brokers)
				r := newRig(t, c, 1, "kafka.brokers="+seed.Address)
				o := r.options() // connects
				fail(seed)
				w := r.start(o)
				r.sendPair("after")
				must(t, w.stop())

				r.set = []string{"kafka.brokers=" + seed.Address + "," + c.Brokers}
				r.start(r.options())
				r.sendPair("anew")
			})
		})
	}
}

func TestBatchesShrinkToATopicsLimit(t *testing.T) {
	kafkatest.Each(t, func(t *testing.T, cluster *kafkatest.Cluster) {
		for limit, delivery := range map[int]string{512 << 10: settings.ExactlyOnce, 20 << 10: settings.AtLeastOnce} {
			r, events := newRig(t, kafkatest.At(t, cluster.Brokers), 1, deadline, "kafka.delivery="+delivery), market(3000)
			for i := range events {
				events[i].Data = `"` + strings.Repeat("x", 1000) + `"`
			}
			for _, topic := range []string{r.Outcomes, r.Group + ".state"} {
				r.Create(topic, 1, fmt.Sprint("max.message.bytes=", limit), "retention.ms=-1")
			}
			r.send(events)
			must(t, r.drain())
			r.agree(events)
			if strings.Contains(r.log.String(), "rejoining") {
				t.Errorf("with a limit of %d bytes the worker had to recover", limit)
			}
		}
	})
}

func TestARecordThatCanNeverFitStopsThePartitionWithItsFix(t *testing.T) {
	kafkatest.Each(t, func(t *testing.T, c *kafkatest.Cluster) {
		r := newRig(t, c, 1)
		r.Create(r.Outcomes, 1, "max.message.bytes=4096")
		request := `{"vector":[1],"data":"` + strings.Repeat("x", 4000) + `"}`
		r.sendJSON(request, request)
		err := r.drain()
		r.mustFail(err, "topic "+r.Outcomes+" refuses a record of 8", "raise its max.message.bytes", "and start again")
		if strings.Contains(err.Error(), "ACL") {
			t.Errorf("the error blames ACLs: %v", err)
		}
		r.Configure(r.Outcomes, "max.message.bytes=16384")
		must(t, r.drain())
		r.same("the files", r.topic(), outcomes(r.rows()))

		r.Configure(r.Group+".state", "max.message.bytes=4096")
		r.mustFail(r.drain(), "max.message.bytes=4096", "raise it to 17408")
	})
}

func TestTheRekeyedTopicTakesLargeRequestsWhateverTheBrokersDefault(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Embedded(t, kfake.BrokerConfigs(map[string]string{"message.max.bytes": "100000"}))
	r := newRig(t, kafkatest.At(t, broker.Address), 1, "kafka.rekey=true")
	r.Configure(r.Requests, "max.message.bytes=1000000")
	r.sendJSON(`{"vector":[1],"data":"`+strings.Repeat("x", 950_000)+`"}`, `{"id":"a","vector":[1]}`, `{"id":"b","vector":[1]}`)
	must(t, r.drain())
	if got := r.fates(); got != "a+b" {
		t.Errorf("got %s", got)
	}
	r.Configure(r.Group+".rekeyed", "max.message.bytes=100000")
	r.examine("warning|.rekeyed has max.message.bytes=100000|raise it to 1048576", "warning|1 of the latest 3|too_large")
}

func TestCompactionIsWarnedOfAndWhatItRemovedIsRecorded(t *testing.T) {
	t.Parallel()
	r := newRig(t, kafkatest.Apache(t), 1)
	r.Configure(r.Requests, "cleanup.policy=compact", "segment.ms=100", "min.cleanable.dirty.ratio=0.01")
	r.Create(r.Outcomes, 1, "cleanup.policy=compact,delete")
	sent := 0
	send := func(n int) {
		records := make([]*kgo.Record, n)
		for i := range records {
			records[i] = kgo.KeyStringRecord("pool", `{"vector":[1]}`)
		}
		r.Produce(records)
		sent += n
	}
	send(1000)
	kafkatest.Eventually(t, "the first records are compacted", func() bool {
		time.Sleep(200 * time.Millisecond)
		send(1) // ends a log segment, which the cleaner may then take
		return len(r.ReadAll(r.Requests)) < sent-900
	})
	must(t, r.drain())

	read, removed := 0, 0
	for _, e := range r.rows().Events {
		var n int
		if _, err := fmt.Sscanf(e.Data, `"compaction removed %d records`, &n); err == nil {
			removed += n
		} else if e.Type.IsRequest() {
			read++
		}
	}
	if removed < 900 || read+removed != sent || len(r.audit().Notes) == 0 {
		t.Errorf("of %d requests, %d were read and %d are recorded as removed; the audit notes %q", sent, read, removed, r.audit().Notes)
	}
	for _, want := range []string{r.Requests + " has cleanup.policy=compact,", r.Outcomes + " has cleanup.policy=compact,delete", "before they were read"} {
		if !strings.Contains(r.log.String(), want) {
			t.Errorf("the log lacks %q", want)
		}
	}
}

// After a broker's crash, a log can start at a record that had been deleted. Here the journal
// is copied before each trim, and put back from a record in each stretch of it.
func TestAJournalWhoseStartHasFallenBackIsSound(t *testing.T) {
	kafkatest.Each(t, func(t *testing.T, c *kafkatest.Cluster) {
		r, events := newRig(t, c, 1, deadline), market(900)
		state := r.Group + ".state"
		var whole []*kgo.Record
		for part := range slices.Chunk(events[:600], 300) {
			r.send(part)
			must(t, r.drain(func(o *worker.Options) {
				o.Fault = func(step string) error {
					if step == "hear the answer to end the transaction" {
						whole = append(whole, slices.DeleteFunc(r.ReadAll(state), func(record *kgo.Record) bool {
							return len(whole) > 0 && record.Offset <= whole[len(whole)-1].Offset
						})...)
					}
					return nil
				}
			}))
		}
		trimmed := len(whole) - len(r.ReadAll(state))
		if trimmed < 10 {
			t.Fatalf("only %d of %d records were trimmed", trimmed, len(whole))
		}
		for start := trimmed - 1; start > 0; start -= 1 + trimmed/6 {
			r.Replace(state, whole[start:])
			must(t, r.drain())
		}
		r.send(events[600:])
		must(t, r.drain())
		r.agree(events)
	})
}

func TestAHealthyBrokerGivesNoErrorToRetry(t *testing.T) {
	t.Parallel()
	c := kafkatest.Apache(t)
	client, err := kafka.Connect(t.Context(), kafka.Cluster{Brokers: []string{c.Brokers}})
	must(t, err)
	defer client.Close()
	c.Create(c.Requests, 1)
	c.Create(c.Outcomes, 4)
	producer, err := client.NewProducer(t.Context(), c.Group)
	must(t, err)
	var warm int64 // the first commit may wait for a coordinator to load
	for n := range int64(101) {
		var outbox kafka.Outbox
		for partition := range int32(4) {
			outbox.Add(c.Outcomes, partition, kafka.Record{Value: []byte("x")})
		}
		offsets := &kafka.Offsets{Member: kafka.Member{Group: c.Group}, Topic: c.Requests, Progress: map[int32]kafka.Progress{0: {Next: n}}}
		must(t, producer.Commit(t.Context(), &outbox, offsets))
		if n == 0 {
			warm = client.Retries()
		}
	}
	// Requests sent side by side make one commit in five retry. A busy broker may cause a stray one.
	if retried, written := client.Retries()-warm, len(c.ReadAll(c.Outcomes)); retried > 2 || written != 404 {
		t.Errorf("100 commits had %d errors to retry, and wrote %d records", retried, written)
	}
}

// Both brokers create a topic for a client that asks about it carelessly.
func TestADeletedRequestTopicStaysDeleted(t *testing.T) {
	kafkatest.Each(t, func(t *testing.T, c *kafkatest.Cluster) {
		r := newRig(t, c, 3)
		w := r.start(r.options())
		r.sendPair("before")
		_, err := c.Admin.DeleteTopic(t.Context(), c.Requests)
		must(t, err)
		r.mustFail(w.wait(), "topic "+c.Requests+": it does not exist any more")
		r.mustFail(r.drain(), "has run before", "--accept-gap")
		if topics, err := c.Admin.ListTopics(t.Context()); err != nil || topics.Has(c.Requests) {
			t.Fatalf("the topic is there again, or %v", err)
		}
		must(t, r.drain(acceptGap))
		c.AwaitPartitions(c.Requests, 3)
	})
}

// A group's offset in an open transaction may yet be committed, so it must be waited for.
func TestRekeyingResumesOnlyFromAStableOffset(t *testing.T) {
	t.Parallel()
	r := newRig(t, kafkatest.Apache(t), 1, "kafka.rekey=true")
	r.sendJSON(`{"id":"read before","vector":[1]}`, `{"id":"a","vector":[1]}`, `{"id":"b","vector":[1]}`)
	o := r.options()
	earlier, err := o.Client.NewProducer(t.Context(), r.Group+"-earlier")
	must(t, err)
	var w *running
	earlier.Fault = func(step string) error {
		if step == "end the transaction" {
			before := o.Client.Retries()
			w = r.start(o)
			kafkatest.Eventually(t, "the worker waits for the offset", func() bool { return o.Client.Retries() > before+20 })
		}
		return nil
	}
	must(t, earlier.Commit(t.Context(), new(kafka.Outbox),
		&kafka.Offsets{Member: kafka.Member{Group: r.Group}, Topic: r.Requests, Progress: map[int32]kafka.Progress{0: {Next: 1}}}))
	kafkatest.Eventually(t, "there is a match", func() bool { return len(r.topic()) > 0 })
	must(t, w.stop())
	if match := r.rows().Matches[0]; match.A.ID != "a" || match.B.ID != "b" {
		t.Errorf("%s met %s; want a and b", match.A.ID, match.B.ID)
	}
}
