package gateway

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"

	"example.com/dyad/internal/kafka"
)

func offline(memory int) *Gateway {
	return &Gateway{tickets: newTickets(time.Hour, memory), streams: new(streams)}
}

func (g *Gateway) hear(age time.Duration, format string, args ...any) {
	g.take(&kafka.Record{Millis: time.Now().Add(-age).UnixMilli(), Value: fmt.Appendf(nil, format, args...)})
}

func (g *Gateway) statusOf(id string, attempt int32, after time.Duration) string {
	v, _ := g.tickets.look(key{"p", id}, attempt, time.Now().Add(after))
	return v.Status
}

// The two topics are read side by side, and without transactions a message can come twice.
func TestNewsInAnyOrderGivesOneAnswer(t *testing.T) {
	story := []string{
		`{"type":"rejected","pool":"p","id":"a","reason":"bad_field","record":"{\"id\":\"a\"}"}`,
		`{"type":"waiting","pool":"p","id":"a","seq":1}`,
		`{"type":"rejected","pool":"p","id":"a","reason":"duplicate","record":"{\"id\":\"a\"}"}`,
		`{"type":"match","pool":"p","a_id":"a","a_seq":1,"b_id":"b","b_seq":2}`,
		`{"type":"waiting","pool":"p","id":"a","attempt":2,"seq":3}`,
		`{"type":"unmatched","pool":"p","id":"a","attempt":2,"seq":3}`,
		`{"type":"rejected","pool":"p","id":"a","reason":"cancel_too_late"}`,
		`{"type":"group","pool":"p","id":"a","seq":9}`,
		`not JSON`,
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		g := offline(1 << 20)
		order := append(rng.Perm(len(story)), rng.IntN(len(story)))
		for _, i := range order {
			g.hear(0, "%s", story[i])
		}
		if got := fmt.Sprint(g.statusOf("a", 0, time.Minute), " ", g.statusOf("b", 0, 0), " ", g.statusOf("a", 3, 0)); got != "unmatched matched " {
			t.Fatalf("in the order %v: %q", order, got)
		}
	}
}

func TestADuplicateCountsOnlyIfNoOutcomeFollows(t *testing.T) {
	g := offline(1 << 20)
	g.hear(0, `{"type":"rejected","pool":"p","id":"a","reason":"duplicate"}`)
	if now, later := g.statusOf("a", 0, 0), g.statusOf("a", 0, 2*duplicateGrace); now != received || later != rejected {
		t.Errorf("it is %s, and later %s", now, later)
	}
}

func TestOnlyThoseWhoWaitOutlastTheWindow(t *testing.T) {
	g := offline(1 << 20)
	g.hear(time.Minute, `{"type":"waiting","pool":"p","id":"waits","seq":1}`)
	g.hear(time.Minute, `{"type":"unmatched","pool":"p","id":"left","seq":2}`)
	if got := fmt.Sprint(g.statusOf("left", 0, 58*time.Minute), ",", g.statusOf("left", 0, time.Hour), ",", g.statusOf("waits", 0, time.Hour)); got != "unmatched,,waiting" {
		t.Errorf("got %s", got)
	}
}

func TestTheHeapStaysWithinTheMemorySetting(t *testing.T) {
	const memory, count = 16 << 20, 60_000
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	g, before := offline(memory), heap()
	for i := range count {
		age := time.Duration(count-i) * time.Millisecond
		g.hear(age, `{"type":"waiting","pool":"p","id":"waits%d","seq":1}`, i)
		g.hear(age, `{"type":"unmatched","pool":"p","id":"left%d","seq":2,"data":%q}`, i, strings.Repeat("x", i%500))
	}
	if used := heap() - before; used > memory || used < memory/2 {
		t.Errorf("the heap has grown by %d bytes", used)
	}
	if got := fmt.Sprint(g.statusOf("left0", 0, 0), ",", g.statusOf(fmt.Sprint("left", count-1), 0, 0), ",", g.statusOf(fmt.Sprint("waits", count-1), 0, 0)); got != ",unmatched,waiting" {
		t.Errorf("got %s", got)
	}
}
