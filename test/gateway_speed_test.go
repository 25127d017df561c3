//go:build linux

package test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	heldPolls     = 5000
	gatewayPairs  = 1000 // a second
	kafkaPairs    = 100
	pairGap       = 100 * time.Millisecond // between the two of a pair
	gatewayWarmUp = 10 * time.Second
	gatewayFor    = 30 * time.Second
)

// pairing is one way to send pairs that match at once. Its delays are from when the
// second of a pair is due until its match is read, so a sender that falls behind counts.
type pairing struct {
	began     time.Time
	perSecond int
	mu        sync.Mutex
	delays    []float64 // in milliseconds
}

func (p *pairing) count() int { return int((gatewayWarmUp + gatewayFor).Seconds()) * p.perSecond }

func (p *pairing) firstDue(n int) time.Time {
	return p.began.Add(time.Duration(n) * time.Second / time.Duration(p.perSecond))
}

// send starts a function for each pair, when that is due, and waits for them all.
func (p *pairing) send(pair func(n int)) {
	var all sync.WaitGroup
	for n := range p.count() {
		time.Sleep(time.Until(p.firstDue(n)))
		all.Go(func() { pair(n) })
	}
	all.Wait()
}

func (p *pairing) awaitSecond(n int) { time.Sleep(time.Until(p.firstDue(n).Add(pairGap))) }

func (p *pairing) matched(n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if due := p.firstDue(n); due.Sub(p.began) >= gatewayWarmUp {
		p.delays = append(p.delays, time.Since(due.Add(pairGap)).Seconds()*1000)
	}
}

func (p *pairing) percentile(rank int) float64 {
	slices.Sort(p.delays)
	return p.delays[len(p.delays)*rank/100]
}

// BenchmarkGateway has one gateway hold 5,000 long polls and take 2,000 requests a second, each
// pair with a long poll of its own. A Kafka client sends pairs to the same worker at the same time.
func BenchmarkGateway(b *testing.B) {
	c := benchCluster(b, 1)
	set, dir := append(c.Settings(), "kafka.status_topic="+c.Group+".status", "rules.max_distance=0.5"), b.TempDir()
	newProcess(b, func() *exec.Cmd { return dyad(b, set, "run", "--out", dir) })
	a, _ := startGateway(b, "", set, "serve")
	body := func(pool, role string, n int) string {
		return fmt.Sprintf(`{"id":"%s%d","pool":%q,"vector":[%[2]d]}`, role, n, pool)
	}
	call := func(method, path, body, want string) {
		if _, text := a.call(method, "/v1/pools/"+path, body); !strings.Contains(text, want) && !b.Failed() {
			b.Errorf("%s %s: %s", method, path, text)
		}
	}
	var held atomic.Int64
	for n := range heldPolls {
		call(http.MethodPost, "held/requests", body("held", "a", n), "received")
	}
	for n := range heldPolls {
		go func() {
			held.Add(1)
			defer held.Add(-1)
			a.call(http.MethodGet, fmt.Sprintf("/v1/pools/held/requests/a%d?wait=55s", n), "")
		}()
		time.Sleep(200 * time.Microsecond)
	}

	client := c.Client(kgo.DefaultProduceTopic(c.Requests), kgo.ProducerLinger(0), kgo.ConsumeTopics(c.Outcomes), kgo.FetchIsolationLevel(kgo.ReadCommitted()))
	gateway, direct := &pairing{began: time.Now(), perSecond: gatewayPairs}, &pairing{began: time.Now(), perSecond: kafkaPairs}
	var all sync.WaitGroup
	all.Go(func() {
		gateway.send(func(n int) {
			call(http.MethodPost, "http/requests", body("http", "a", n), "received")
			go func() {
				gateway.awaitSecond(n)
				call(http.MethodPost, "http/requests", body("http", "b", n), "received")
			}()
			call(http.MethodGet, fmt.Sprintf("http/requests/a%d?wait=30s", n), "", `"status":"matched"`)
			gateway.matched(n)
		})
	})
	all.Go(func() {
		direct.send(func(n int) {
			client.Produce(b.Context(), kgo.KeyStringRecord("kafka", body("kafka", "a", n)), nil)
			direct.awaitSecond(n)
			client.Produce(b.Context(), kgo.KeyStringRecord("kafka", body("kafka", "b", n)), nil)
		})
	})
	for seen := 0; seen < direct.count(); {
		client.PollFetches(b.Context()).EachRecord(func(r *kgo.Record) {
			if string(r.Key) != "kafka" {
				return
			}
			var match struct {
				A string `json:"a_id"`
			}
			var n int
			must(b, json.Unmarshal(r.Value, &match))
			_, err := fmt.Sscanf(match.A, "a%d", &n)
			must(b, err)
			direct.matched(n)
			seen++
		})
	}
	all.Wait()
	if held.Load() != heldPolls {
		b.Errorf("only %d long polls were held to the end", held.Load())
	}
	b.ReportMetric(gateway.percentile(50), "median-ms")
	b.ReportMetric(direct.percentile(50), "baseline-median-ms")
	b.ReportMetric(gateway.percentile(99)-direct.percentile(99), "added-p99-ms")
	reportAgainstBaseline(b, "p99-ms", gateway.percentile(99), direct.percentile(99))
}
