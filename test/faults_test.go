//go:build unix

package test

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/settings"
	"example.com/dyad/internal/web/status"
	"example.com/dyad/schemas"
)

var (
	faultCount = flag.Int("faults", 8, "how many faults TestFaults causes")
	faultSeed  = flag.Uint64("seed", 1, "which faults TestFaults causes, and under which of its plans")
)

// plans are those of the seeds 1 to 6, and then again of 7 to 12 and so on.
var plans = []plan{
	{delivery: settings.ExactlyOnce, bucket: true},
	{delivery: settings.AtLeastOnce, upgrade: true},
	{delivery: settings.ExactlyOnce, rekey: true, upgrade: true},
	{delivery: settings.AtLeastOnce, rekey: true, bucket: true},
	{delivery: settings.ExactlyOnce, upgrade: true},
	{delivery: settings.ExactlyOnce, rekey: true, bucket: true},
}

const (
	loadPerTick = 6
	loadTick    = 20 * time.Millisecond
)

// load sends requests, resends, cancels, updates and requeues at a steady rate until ctx ends.
func (d *deployment) load(ctx context.Context) error {
	client, rng := d.Client(kgo.DefaultProduceTopic(d.Requests)), rand.New(rand.NewPCG(*faultSeed, 1))
	ticker := time.NewTicker(loadTick)
	defer ticker.Stop()
	for n := 100; ctx.Err() == nil; <-ticker.C {
		for range loadPerTick {
			n++
			id, fields := n, `"type":"request"`
			switch kind := rng.IntN(20); {
			case kind < 2:
				id = n - rng.IntN(100)
			case kind < 4:
				id, fields = n-rng.IntN(100), `"type":"cancel"`
			case d.upgraded.Load() < 4: // release 1 has no other types
			case kind < 9:
				id, fields = n-rng.IntN(100), `"type":"update"`
			case kind < 12: // most are of IDs that have had their outcome, and some come twice
				id, fields = max(0, n-rng.IntN(2000)), fmt.Sprintf(`"type":"requeue","attempt":%d`, 2+rng.IntN(2))
			}
			pool := fmt.Sprint("p", id%18)
			if i := id % 18; i < len(groupPools) && !d.upgrade {
				pool, fields = groupPools[i].name, fields+ticketOf(id).fields()
			}
			client.Produce(d.t.Context(), &kgo.Record{Key: []byte(pool), Value: fmt.Appendf(nil, `{%s,"id":"r%d","pool":"%s","vector":[%d]}`, fields, id, pool, rng.IntN(200))}, nil)
		}
	}
	return client.Flush(d.t.Context())
}

// countAttempts counts the outcomes of each attempt in JSON messages. A first attempt is named by its ID.
func countAttempts(t *testing.T, outcomes []string) map[string]int {
	count := make(map[string]int)
	for _, value := range outcomes {
		var m map[string]any
		must(t, json.Unmarshal([]byte(value), &m))
		members, _ := m["members"].([]any)
		for _, member := range members {
			attempt, _ := member.(map[string]any)["attempt"].(float64)
			count[attemptName(member.(map[string]any)["id"].(string), int32(attempt))]++
		}
		for _, prefix := range []string{"", "a_", "b_"} {
			if id, named := m[prefix+"id"].(string); named {
				attempt, _ := m[prefix+"attempt"].(float64)
				count[attemptName(id, int32(attempt))]++
			}
		}
	}
	return count
}

func attemptName(id string, attempt int32) string {
	if attempt == 0 {
		return id
	}
	return fmt.Sprint(id, "#", attempt)
}

// acceptedAttempts returns the attempts in a run's events, after checking that every record
// that was sent is an event or a reject, and only one event. It also counts events by type.
func (d *deployment) acceptedAttempts(rows *schemas.Batch) (attempts []string, byType map[schemas.EventType]int) {
	byType, events, rejects := make(map[schemas.EventType]int), make(map[schemas.Position]int), make(map[schemas.Position]int)
	for _, e := range rows.Events {
		if e.Type.FromClient() { // a restart has the position of the record after it
			events[e.Position]++
		}
		byType[e.Type]++
		if e.Type.IsRequest() {
			attempts = append(attempts, attemptName(e.ID, e.Attempt))
		}
	}
	for _, r := range rows.Rejects {
		rejects[r.Position]++
		if !slices.Contains([]schemas.Reason{schemas.Duplicate, schemas.CancelTooLate, schemas.CancelUnknown, schemas.UpdateTooLate}, r.Reason) {
			d.t.Fatalf("seed %d: %v is rejected: %s", *faultSeed, r.Position, r.Detail)
		}
	}
	mayRepeat := d.rekey && d.delivery == settings.AtLeastOnce // a record can then be copied twice
	for _, record := range d.ReadAll(d.Requests) {
		at := schemas.Position{Source: d.Requests, Partition: record.Partition, Offset: record.Offset}
		if events[at]+rejects[at] == 0 || max(events[at], rejects[at]) > 1 && !mayRepeat {
			d.t.Fatalf("seed %d: %v is %d events and %d rejects", *faultSeed, at, events[at], rejects[at])
		}
	}
	return attempts, byType
}

// statusMessages lists the messages about requests on the status topic, sorted.
func (d *deployment) statusMessages() (all []string) {
	for _, record := range d.ReadAll(d.Group + ".status") {
		if !bytes.HasPrefix(record.Value, []byte(`{"type":"pool"`)) {
			all = append(all, string(record.Value))
		}
	}
	return d.sorted(all)
}

func (d *deployment) statusOf(rows *schemas.Batch) (all []string) {
	for _, value := range status.Messages(rows) {
		all = append(all, string(value))
	}
	return d.sorted(all)
}

// sorted sorts messages, and drops the repeats that the mode of delivery allows.
func (d *deployment) sorted(messages []string) []string {
	if slices.Sort(messages); d.delivery == settings.AtLeastOnce {
		return slices.Compact(messages)
	}
	return messages
}

// finish lets every request have its outcome, stops the workers, and returns the run's summary.
func (d *deployment) finish() (summary result) {
	t, published := d.t, 0
	kafkatest.Eventually(t, "every request has an outcome", func() bool {
		lag, err := d.Admin.Lag(t.Context(), d.Group)
		before := published
		time.Sleep(maxWait + time.Second)
		published = len(outcomeMessages(d.Cluster))
		if err != nil || !lag.Ok() || lag[d.Group].Lag.Total() > 0 || published > before {
			return false
		}
		for _, worker := range d.workers {
			must(t, worker.signal(syscall.SIGTERM))
		}
		summary = run(t, d.settings(), "run", "--exit-at-end", "--out", d.dir) // finishes the files of any worker whose last commit failed
		if summary.Pending > 0 {                                               // the outcomes had only paused, as in a slow takeover
			d.workers[0].start()
		}
		return summary.Pending == 0
	})
	return summary
}

// TestFaults has a long form: go test ./test -run TestFaults -v -timeout 30m -faults 50 -seed 2
func TestFaults(t *testing.T) {
	d := newDeployment(t, plans[(*faultSeed+5)%uint64(len(plans))], *faultSeed)
	loading, stopLoad := context.WithTimeout(t.Context(), time.Duration(*faultCount+10)*time.Minute/2)
	defer stopLoad()
	loaded := make(chan error, 1)
	go func() { loaded <- d.load(loading) }()

	caused := d.causeFaults(*faultCount)
	stopLoad()
	must(t, <-loaded)

	summary := d.finish()
	outcomes, rows := d.sorted(outcomeMessages(d.Cluster)), readRun(t, d.dir)
	used := countAttempts(t, outcomes)
	requests, byType := d.acceptedAttempts(rows)
	for _, attempt := range requests {
		if used[attempt] != 1 {
			t.Fatalf("seed %d: request %s has %d outcomes", *faultSeed, attempt, used[attempt])
		}
	}
	if len(used) != len(requests) || summary.Requests != len(requests) || !slices.Equal(outcomes, messages(rows)) {
		t.Fatalf("seed %d: %d requests taken and %d with an outcome; the files differ from the topic, with %+v", *faultSeed, len(requests), len(used), summary)
	}
	if !d.upgrade && !slices.Equal(d.statusMessages(), d.statusOf(rows)) {
		t.Fatalf("seed %d: the status topic has %d messages about requests, and the files call for %d", *faultSeed, len(d.statusMessages()), len(d.statusOf(rows)))
	}
	if !d.upgrade {
		t.Log(checkGroups(t, outcomes))
	}
	if byType[schemas.Update] == 0 || byType[schemas.Requeue] == 0 {
		t.Fatalf("seed %d: the events are only %v", *faultSeed, byType)
	}
	if audit := run(t, nil, "audit", d.dir, "--budget", "5s"); !audit.OK || !audit.Replayed && !d.upgrade {
		t.Fatalf("seed %d: the audit gives %+v", *faultSeed, audit)
	}
	t.Logf("under %+v, %v over the events %v; %s", d.plan, caused, byType, d.takeovers())
}

// takeovers sums up how long the workers' logs say that their takeovers took.
func (d *deployment) takeovers() string {
	var millis []int
	for _, worker := range d.workers {
		for line := range strings.Lines(worker.log()) {
			var entry struct {
				Took *int `json:"took_ms"`
			}
			if json.Unmarshal([]byte(line), &entry) == nil && entry.Took != nil {
				millis = append(millis, *entry.Took)
			}
		}
	}
	slices.Sort(millis)
	n := len(millis)
	return fmt.Sprintf("%d takeovers: median %d ms, p95 %d ms, longest %d ms", n, millis[n/2], millis[n*95/100], millis[n-1])
}
