package worker_test

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/settings"
	"example.com/dyad/internal/worker"
	"example.com/dyad/schemas"
)

func TestRestartsDecideAsOneRunWould(t *testing.T) {
	kafkatest.Each(t, func(t *testing.T, c *kafkatest.Cluster) {
		r, events := newRig(t, c, 1, deadline), withUpdates(market(900))
		for part := range slices.Chunk(events, 320) {
			r.send(part)
			must(t, r.drain())
		}
		r.agree(events)
		committed, err := c.Admin.FetchOffsets(t.Context(), c.Group)
		if offset, _ := committed.Lookup(c.Requests, 0); err != nil || offset.At != int64(len(events)) {
			t.Errorf("the group's offset is %d (%v), want %d", offset.At, err, len(events))
		}
	})
}

// Segments are small, so checkpoints go up between commits, and each is larger
// than a Kafka record may be. The worker dies before its last commit.
func TestAnEmptyDiskTakesOverLargeStateFromAShortJournal(t *testing.T) {
	kafkatest.Each(t, func(t *testing.T, c *kafkatest.Cluster) {
		r, events := newRig(t, c, 1, "output.roll_age=10ms"), market(1200)
		for i := range events[:200] {
			events[i].Side, events[i].Seeks, events[i].Data = "crowd", []string{"nobody"}, `"`+strings.Repeat("x", 10_000)+`"`
		}
		r.set = append(r.set, "rates.refresh=1000h") // no timer, so the idle clock changes nothing
		var dead crash
		dead.seen = map[string]int{}
		o := r.options()
		dead.arm(&o)
		w := r.start(o)
		for part := range slices.Chunk(events[:800], 200) {
			r.sendUntilTrimmed(part)
		}
		dead.mu.Lock()
		dead.dead = true
		dead.mu.Unlock()
		r.send(events[800:])
		if err := w.wait(); !errors.Is(err, errCrash) {
			t.Fatal(err)
		}
		first := outcomes(r.rows())
		r.audit()

		r.dir = t.TempDir()
		must(t, r.drain())
		want := r.expected(events)
		r.same("the topic", want, r.topic())
		r.same("both folders", want, slices.Compact(slices.Sorted(slices.Values(append(first, outcomes(r.rows())...)))))
		if report := r.audit(); len(report.Notes) != 1 || report.Pending < 190 {
			t.Errorf("want the crowd still waiting and a note on the missing past; got %d and %q", report.Pending, report.Notes)
		}
	})
}

// sendUntilTrimmed sends events, and waits until the journal has dropped all that it had before.
func (r *rig) sendUntilTrimmed(events []schemas.Event) {
	r.t.Helper()
	ends, _ := r.Admin.ListEndOffsets(r.t.Context(), r.Group+".state")
	r.send(events)
	r.awaitTrimAfter(ends[r.Group+".state"][0].Offset)
}

// awaitTrimAfter waits until the journal starts after an offset.
func (r *rig) awaitTrimAfter(offset int64) {
	r.t.Helper()
	kafkatest.Eventually(r.t, fmt.Sprintf("the journal drops offset %d", offset), func() bool {
		starts, _ := r.Admin.ListStartOffsets(r.t.Context(), r.Group+".state")
		return starts[r.Group+".state"][0].Offset > offset
	})
}

// The second segment ends by its size, too soon after a large checkpoint to get one.
func TestAJournalIsTrimmedAfterItsLastRows(t *testing.T) {
	t.Parallel()
	r, events := embeddedRig(t, 1, "output.roll_bytes=1KiB", "output.roll_age=2s", "rates.refresh=1000h"), market(60)
	for i := range events[:50] {
		events[i].Side, events[i].Seeks, events[i].Data = "crowd", []string{"nobody"}, `"`+strings.Repeat("x", 1000)+`"`
	}
	r.start(r.options())
	r.awaitTrimAfter(0) // a takeover ends by dropping its claim, which is the first record
	r.sendUntilTrimmed(events[:50])
	r.sendUntilTrimmed(events[50:])
}

func TestWaitingRequestsSurviveChangedSettings(t *testing.T) {
	t.Parallel()
	r, events := embeddedRig(t, 1), market(600)
	r.send(events[:200])
	must(t, r.drain())

	// This worker's rows are published, but it dies before their checkpoint.
	r.set = []string{"policy.name=greedy", "space.seconds_per_unit=0.01"}
	r.send(events[200:400])
	err := r.drain(func(o *worker.Options) {
		o.Fault = func(step string) error {
			if step == "begin the transaction" && regexp.MustCompile(`"r3\d\d"`).MatchString(strings.Join(r.topic(), "")) {
				return errCrash
			}
			return nil
		}
	})
	r.mustFail(err, "crash")

	r.set = []string{"space.kind=vector"}
	r.mustFail(r.drain(), "its space was geo and would now be vector", "put its space and group settings back")

	r.set = []string{"rules.max_wait=5s"}
	r.send(append(events[400:], schemas.Event{Type: schemas.Cancel, ID: "none", Time: events[len(events)-1].Time.Add(time.Minute)}))
	must(t, r.drain())
	r.same("the files", r.topic(), outcomes(r.rows()))
	if report := r.audit(); report.Requests != 600 || report.Pending != 0 || len(report.Pools) != 9 {
		t.Errorf("%d requests priced in %d pools and %d pending, want 600 in 3 pools under 3 settings", report.Requests, len(report.Pools), report.Pending)
	}
}

// Under the new settings a's deadline is the very moment of the restart, and c's is long past.
// The first worker to have them dies just after it has begun their segment.
func TestAShortenedDeadlineFallsAtTheRestart(t *testing.T) {
	t.Parallel()
	r := embeddedRig(t, 1, "policy.name=greedy", "space.kind=geo")
	r.sendJSON(`{"id":"c","time":1,"lat":50,"lon":1,"dest_lat":3,"dest_lon":3}`,
		`{"id":"a","time":10,"lat":1,"lon":1}`, `{"id":"b","time":15,"lat":1.001,"lon":1}`)
	must(t, r.drain())
	r.set = []string{"policy.name=greedy"}
	r.mustFail(r.drain(), "set space.kind=geo")

	r.set = []string{"policy.name=greedy", "space.kind=geo", "rules.max_wait=5s", "cost.penalty=100"}
	r.mustFail(r.drain((&crash{step: "hear the answer to end the transaction", n: 2, seen: map[string]int{}}).arm), "crash")
	must(t, r.drain())
	if report := r.audit(); report.Requests != 3 || len(r.rows().Matches) != 1 {
		t.Errorf("want a matched with b and c expired, got %q", r.topic())
	}
}

func (r *rig) gaps() (n int) {
	for _, e := range r.rows().Events {
		if e.Type == schemas.Gap {
			n++
		}
	}
	return n
}

func TestLostInputStopsThePartitionUntilAccepted(t *testing.T) {
	kafkatest.Each(t, func(t *testing.T, c *kafkatest.Cluster) {
		r, events := newRig(t, c, 1), market(400)
		r.send(events[:100])
		must(t, r.drain())
		r.send(events[100:200])
		var lost kadm.Offsets
		lost.AddOffset(c.Requests, 0, 150, -1)
		_, err := c.Admin.DeleteRecords(t.Context(), lost)
		must(t, err)
		r.mustFail(r.drain(), "offsets 100 to 149 fell out of retention", "--accept-gap")
		must(t, r.drain(acceptGap))

		// The new topic is longer than the old, so offsets alone would not tell.
		_, err = c.Admin.DeleteTopic(t.Context(), c.Requests)
		must(t, err)
		c.Create(c.Requests, 1)
		r.send(events[200:])
		r.mustFail(r.drain(), "deleted and created again", "--accept-gap")
		must(t, r.drain(acceptGap))
		must(t, r.drain())

		r.same("the topic", decisions(t, r.expected(slices.Concat(events[:100], events[150:]))), decisions(t, r.topic()))
		if notes := r.audit().Notes; r.gaps() != 2 || len(notes) != 2 {
			t.Errorf("%d gaps recorded and notes %q, want 2 of each", r.gaps(), notes)
		}
	})
}

func TestLostOrForeignStateIsRefused(t *testing.T) {
	t.Parallel()
	r := embeddedRig(t, 1)
	r.send(market(50))
	must(t, r.drain())
	state := r.Group + ".state"

	must(t, r.Client().ProduceSync(t.Context(), &kgo.Record{Topic: state, Value: []byte("not a journal record, though long enough")}).FirstErr())
	r.mustFail(r.drain(), state, "fails its checksum")

	_, err := r.Admin.DeleteTopic(t.Context(), state)
	must(t, err)
	r.mustFail(r.drain(), "give --out a new folder")
	r.dir = t.TempDir()
	r.mustFail(r.drain(), "its state in "+state+" is gone")
	must(t, r.drain(acceptGap))
	if r.gaps() != 1 {
		t.Errorf("%d gaps recorded, want 1", r.gaps())
	}

	r.Configure(state, "retention.ms=1000000")
	r.mustFail(r.drain(), "retention.ms=1000000", "set it to -1")
}

func TestAStoppedPartitionLeavesTheOthersRunning(t *testing.T) {
	t.Parallel()
	r := embeddedRig(t, 2, "kafka.delivery="+settings.AtLeastOnce)
	must(t, r.drain())
	var all []*kgo.Record
	for i := range 8 {
		all = append(all, &kgo.Record{Partition: int32(i / 4), Value: fmt.Appendf(nil, `{"pool":"p%d","vector":[1]}`, i/4)})
	}
	r.Produce(all, kgo.RecordPartitioner(kgo.ManualPartitioner()))
	var lost kadm.Offsets
	lost.AddOffset(r.Requests, 0, 2, -1)
	_, err := r.Admin.DeleteRecords(t.Context(), lost)
	must(t, err)

	w := r.start(r.options())
	kafkatest.Eventually(t, "partition 1 has matched and partition 0 has stopped", func() bool {
		_, metrics := get(w, "/metrics")
		return strings.Contains(metrics, "dyad_matches_total 2\n") && strings.Contains(metrics, `dyad_partition_stopped{partition="0"} 1`)
	})
	r.awaitReadiness(w, 503, "partition 0: offsets 0 to 1 fell out of retention")
}
