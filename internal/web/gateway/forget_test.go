package gateway

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	waitingNews = `{"type":"waiting","pool":"p","id":%q,"seq":1}`
	leftNews    = `{"type":"unmatched","pool":"p","id":%q,"seq":1}`
)

func TestARequestWhoseOutcomeWasForgottenDoesNotWait(t *testing.T) {
	for name, age := range map[string]time.Duration{"for want of memory": time.Minute, "with the window": 61 * time.Minute} {
		g := offline(10 * ticketBytes)
		g.hear(2*time.Hour, waitingNews, "patient")
		for i := range 20 {
			g.hear(age, leftNews, fmt.Sprint(i))
		}
		g.hear(age-5*time.Millisecond, waitingNews, "0") // in the same commit
		g.hear(0, waitingNews, "new")
		if got := fmt.Sprint(g.statusOf("0", 0, 0), ",", g.statusOf("patient", 0, 0), ",", g.statusOf("new", 0, 0)); got != ",waiting,waiting" {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func (m *market) record(age time.Duration, news, id string) *kgo.Record {
	topic := m.Outcomes
	if news == waitingNews {
		topic = m.Group + ".status"
	}
	return &kgo.Record{Topic: topic, Timestamp: time.Now().Add(-age), Value: fmt.Appendf(nil, news, id)}
}

func TestARequestWhoseOutcomeIsCutOffAtTheStartDoesNotWait(t *testing.T) {
	m := marketWithoutWorker(t, "gateway.memory_bytes=1MiB")
	records := []*kgo.Record{m.record(3*time.Minute, waitingNews, "left"), m.record(2*time.Minute, leftNews, "left"), m.record(0, waitingNews, "new")}
	for range 2 << 20 / ticketBytes { // all of one ID, so nothing is evicted
		records = append(records, m.record(time.Minute, leftNews, "other"))
	}
	m.Produce(append(records, m.record(time.Minute, leftNews, "last")))
	g := m.startGateway()
	g.expect("GET p/requests/left", "404")
	g.expect("GET p/requests/new", `200|"status":"waiting"`)
	g.expect("GET p/requests/last", `200|"status":"unmatched"`)
}

func TestAGapInTheOutcomesEndsStreamsAndWaits(t *testing.T) {
	m := marketWithoutWorker(t)
	m.Produce([]*kgo.Record{m.record(time.Minute, waitingNews, "a")})
	g := m.startGateway()
	g.expect("GET p/requests/a", `200|"status":"waiting"`)
	g.client.Timeout = time.Minute
	stream, err := g.open("GET p/events")
	must(t, err)
	defer stream.Body.Close()

	_, err = m.Admin.DeleteTopic(t.Context(), m.Outcomes)
	must(t, err)
	m.Create(m.Outcomes, 1)
	if events, err := io.ReadAll(stream.Body); err != nil || !strings.Contains(string(events), "event: gap\n") {
		t.Errorf("the stream has %q, and ends with %v", events, err)
	}
	g.await("GET p/requests/a", "404")
}
