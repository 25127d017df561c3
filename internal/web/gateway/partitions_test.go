package gateway

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/dyad/internal/kafka"
	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/web/status"
)

func TestAPoolStaysOnThePartitionWhereOtherProducersPutIt(t *testing.T) {
	m := embeddedMarket(t, "kafka.partitions=8")
	g := m.startGateway()
	librdkafka := func(pool string) int32 {
		return int32(kafkago.CRC32Balancer{}.Balance(kafkago.Message{Key: []byte(pool)}, 0, 1, 2, 3, 4, 5, 6, 7))
	}
	send := func(pool string, partition int32) {
		m.Produce([]*kgo.Record{{Partition: partition, Key: []byte(pool), Value: fmt.Appendf(nil, `{"pool":%q,"vector":[1]}`, pool)}}, kgo.RecordPartitioner(kgo.ManualPartitioner()))
		g.await("GET "+pool, fmt.Sprintf(`200|"partition":%d`, partition))
	}
	for pool, partition := range map[string]int32{"north": librdkafka("north"), "east": librdkafka("east"), "south": librdkafka("south"), "own": (librdkafka("own") + 3) % 8} {
		send(pool, partition)
		g.expect("POST "+pool+`/requests {"id":"second","vector":[1]}`, "202")
		g.expect("GET "+pool+"/requests/second?wait=50s", `200|"status":"matched"`)
	}
	for _, pool := range []string{"new", "newer", "newest"} {
		g.expect("POST "+pool+`/requests {"vector":[1]}`, "202")
		g.await("GET "+pool, fmt.Sprintf(`200|"partition":%d`, librdkafka(pool)))
	}
}

func TestRequestsOfASplitPoolCanBeUpdatedAndCancelled(t *testing.T) {
	m := embeddedMarket(t, "kafka.partitions=2", "rules.opposite_sides=true")
	g := m.startGateway()
	for partition, id := range []string{"first", "stray"} {
		value := fmt.Appendf(nil, `{"id":%q,"pool":"p",`+rider+`}`, id)
		m.Produce([]*kgo.Record{{Partition: int32(partition), Value: value}}, kgo.RecordPartitioner(kgo.ManualPartitioner()))
		g.await("GET p/requests/"+id, `200|"status":"waiting"`)
	}
	kafkatest.Eventually(t, "both parts are reported", func() bool {
		_, all, _ := g.pools.place("p", *g.follower.requests.Load(), time.Now())
		return len(all) == 2
	})
	const driver = `POST p/requests {"id":"d","side":"driver","lat":52.23,"lon":21.01}`
	g.expect(driver, "409|split_pool|kafka.rekey")
	for _, call := range []string{`POST p/requests {"id":"stray",` + rider + `}`, "PATCH p/requests/first", "PATCH p/requests/stray", "DELETE p/requests/unknown", "DELETE p/requests/stray"} {
		g.expect(call, "202")
	}
	got := map[string][2]int{}
	for _, record := range m.ReadAll(m.Requests) {
		id := strings.Split(string(record.Value), `"`)[3]
		counts := got[id]
		counts[record.Partition]++
		got[id] = counts
	}
	if fmt.Sprint(got) != "map[first:[2 0] stray:[0 4] unknown:[1 1]]" {
		t.Errorf("the partitions have these records of each ID: %v", got)
	}
	g.await(driver, "202")
	g.expect("GET p/requests/d?wait=50s", `200|"a_id":"first"`)
}

func TestASplitPoolGoesToThePartThatMatters(t *testing.T) {
	type part struct{ waiting, requests int }
	for parts, want := range map[[3]part]string{
		{{1, 0}, {0, 1}}:          "0",
		{{0, 2}, {1, 0}}:          "1",
		{{0, 1}, {0, 2}}:          "1",
		{{1, 1}, {3, 5}}:          "1",
		{{0, 8}, {1, 1}}:          "0",
		{{1, 1}, {1, 1}, {9, 20}}: "2",
		{{1, 1}, {3, 4}}:          "unclear",
	} {
		for _, order := range [][]int32{{0, 1, 2, 1}, {2, 1, 0, 0}} {
			var logged bytes.Buffer
			ps, now := newPools(time.Hour, zerolog.New(&logged)), time.Now()
			for _, i := range order {
				ps.report(&status.Pool{Pool: "p", Time: now, Partition: &i, Waiting: parts[i].waiting, Requests: parts[i].requests})
			}
			main, _, isClear := ps.place("p", kafka.Topic{Partitions: 3}, now)
			got := fmt.Sprint(main)
			if !isClear {
				got = "unclear"
			}
			if shown := *ps.get("p", now).Partition; got != want || shown != main || strings.Count(logged.String(), "several partitions") != 1 {
				t.Errorf("%v in the order %v: got %s, want %s; it shows %d, and has logged %s", parts, order, got, want, shown, &logged)
			}
		}
	}
}

// Otherwise two gateways would put one pool on two partitions.
func TestAnOldGatewayPlacesPoolsAsANewOneDoes(t *testing.T) {
	old, fresh := newPools(time.Hour, zerolog.Nop()), newPools(time.Hour, zerolog.Nop())
	requests, now, names := kafka.Topic{Partitions: 64}, time.Now(), []string{"north", "east", "south"}
	for _, name := range names {
		old.report(&status.Pool{Pool: name, Time: now.Add(-2 * time.Hour), Partition: new(requests.PartitionBy(kafka.Partitioners[1], name))})
	}
	old.report(&status.Pool{Pool: "east", Time: now, Rejected: 1})
	for _, name := range append(names, "new") {
		got, _, _ := old.place(name, requests, now)
		if want, _, _ := fresh.place(name, requests, now); got != want {
			t.Errorf("%s goes to %d, want %d", name, got, want)
		}
	}
}
