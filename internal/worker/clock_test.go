package worker

import (
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"example.com/dyad/internal/kafka/consumer"
	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/settings"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

const (
	maxWait   = 10 * time.Second
	fetchStep = 100 * time.Millisecond
	// clockLag is the most that an idle clock is behind the wall clock.
	clockLag = idleGrace + fetchStep
	year     = 8760 * time.Hour
)

// clockRig feeds a decider as fetch would, on the simulated wall clock of synctest.
type clockRig struct {
	t      *testing.T
	config matcher.Config
	d      *decider
	sent   []schemas.Event
	rows   schemas.Batch
}

// clockTest runs a scenario, and then checks that the recorded events reproduce its outcomes.
func clockTest(t *testing.T, name string, scenario func(*clockRig)) {
	t.Run(name, func(t *testing.T) {
		s, err := settings.Load(settings.Sources{Flags: []string{"rules.max_wait=10s", "policy.name=greedy"}})
		kafkatest.Must(t, err)
		config, err := s.Matcher(matcher.Config{}, zerolog.Nop())
		kafkatest.Must(t, err)
		synctest.Test(t, func(t *testing.T) {
			r := &clockRig{t: t, config: config}
			r.takeOver(r.newEngine())
			scenario(r)
			if !reproduces(r.newEngine(), slices.Values([]*schemas.Batch{&r.rows})) {
				t.Error("the recorded events do not give the recorded outcomes")
			}
		})
	})
}

func (r *clockRig) newEngine() *matcher.Engine {
	engine, err := matcher.New(r.config)
	kafkatest.Must(r.t, err)
	return engine
}

func (r *clockRig) takeOver(engine *matcher.Engine) {
	r.d = &decider{partition: &partition{generation: &generation{Worker: new(Worker)}}, engine: engine, movedAt: time.Now()}
}

func (r *clockRig) restartAfter(down time.Duration) {
	time.Sleep(down)
	r.takeOver(r.d.engine)
}

// request returns a request that is dated some time ago. Those of one pool match at once.
func request(id, pool string, ago time.Duration) schemas.Event {
	return schemas.Event{
		Type: schemas.Request, ID: id, Pool: pool, Time: schemas.TimeOf(time.Now().Add(-ago)),
		Location: schemas.Location{Kind: schemas.Vector, Vector: []float64{1}},
	}
}

// fetch gives the decider one chunk, which reaches the end of the input.
func (r *clockRig) fetch(events ...schemas.Event) {
	chunk := &consumer.Chunk{CaughtUp: true, AsOf: time.Now(), Next: r.d.position.Next + int64(len(events))}
	chunk.Rows.Events = events
	if len(events) == 0 {
		time.Sleep(fetchStep)
	}
	r.d.take(chunk)
	for _, c := range r.d.queue {
		r.rows.Append(c.rows)
	}
	r.d.queue, r.sent = nil, append(r.sent, events...)
}

func (r *clockRig) silence(length time.Duration) {
	for range length / fetchStep {
		r.fetch()
	}
}

// waitsInFull checks that the only request that waits, which has just come, expires after maxWait of wall time.
func (r *clockRig) waitsInFull() {
	r.t.Helper()
	r.silence(maxWait - clockLag)
	if r.d.engine.Pending() != 1 {
		r.t.Fatalf("%d requests wait just before the deadline, want 1", r.d.engine.Pending())
	}
	r.silence(3 * clockLag)
	if r.d.engine.Pending() != 0 {
		r.t.Fatal("the request still waits after its deadline")
	}
}

// meetsAPartner checks that a late request meets one that is on time, and follows it.
func (r *clockRig) meetsAPartner(ago time.Duration) {
	r.t.Helper()
	r.fetch(request("late", "p", ago))
	r.silence(time.Second)
	r.fetch(request("partner", "p", 0))
	if !slices.ContainsFunc(r.rows.Matches, func(m schemas.Match) bool { return m.A.ID == "late" && m.B.ID == "partner" }) {
		r.t.Errorf("the two did not meet; unmatched: %+v", r.rows.Unmatched)
	}
}

// agreesWithAReplay checks the outcomes against an engine that gets only what was sent.
func (r *clockRig) agreesWithAReplay() {
	r.t.Helper()
	engine, want := r.newEngine(), new(schemas.Batch)
	for i := range r.sent {
		engine.Apply(&r.sent[i], want)
	}
	if len(r.rows.Events) != len(want.Events) || !slices.Equal(r.rows.Matches, want.Matches) || !slices.Equal(r.rows.Unmatched, want.Unmatched) {
		r.t.Errorf("%d events, %d matches and %d unmatched differ from a replay's %d, %d and %d",
			len(r.rows.Events), len(r.rows.Matches), len(r.rows.Unmatched), len(want.Events), len(want.Matches), len(want.Unmatched))
	}
}

// pair starts the clock, and leaves nobody waiting.
func (r *clockRig) pair(ago time.Duration) {
	r.silence(time.Second)
	r.fetch(request("x", "other", ago), request("y", "other", ago))
}

func TestALateRequestAfterASilenceGetsItsWholeWait(t *testing.T) {
	for _, ago := range []time.Duration{11 * time.Second, 20 * time.Second, time.Hour, year} {
		clockTest(t, "alone/"+ago.String(), func(r *clockRig) {
			r.pair(0)
			r.silence(12 * time.Second)
			r.fetch(request("late", "p", ago))
			r.waitsInFull()
		})
		clockTest(t, "with a partner/"+ago.String(), func(r *clockRig) {
			r.pair(0)
			r.silence(12 * time.Second)
			r.meetsAPartner(ago)
		})
	}
	for name, behind := range map[string]time.Duration{"live": 0, "in the past": year} {
		clockTest(t, "nobody waits/"+name, func(r *clockRig) {
			r.pair(behind)
			r.silence(12 * time.Second)
			r.fetch(request("late", "p", behind+20*time.Second))
			r.waitsInFull()
		})
		clockTest(t, "another waits/"+name, func(r *clockRig) {
			r.pair(behind)
			r.fetch(request("early", "other", behind))
			r.silence(6 * time.Second)
			r.fetch(request("late", "p", behind+20*time.Second))
			r.waitsInFull()
		})
	}
}

func TestALateFirstRequestMeetsItsPartner(t *testing.T) {
	for _, ago := range []time.Duration{3 * time.Second, 20 * time.Second, 2 * time.Minute} {
		clockTest(t, "of a partition/"+ago.String(), func(r *clockRig) {
			r.silence(time.Second)
			r.meetsAPartner(ago)
		})
		for _, down := range []time.Duration{15 * time.Second, time.Hour} {
			clockTest(t, "after a stop of "+down.String()+"/"+ago.String(), func(r *clockRig) {
				r.pair(0)
				r.restartAfter(down)
				r.silence(time.Second)
				r.meetsAPartner(ago)
			})
		}
	}
	clockTest(t, "in one fetch", func(r *clockRig) {
		r.silence(time.Second)
		r.fetch(request("late", "p", 2*time.Minute), request("partner", "p", 0))
		if len(r.rows.Matches) != 1 {
			r.t.Error("the two did not meet")
		}
	})
}

func TestLateRequestsDoNotHoldUpADeadline(t *testing.T) {
	for name, behind := range map[string]time.Duration{"live": 0, "in the past": year} {
		clockTest(t, name, func(r *clockRig) {
			r.pair(behind)
			r.fetch(request("early", "alone", behind))
			for i := range 22 {
				r.silence(time.Second / 2)
				r.fetch(request(strconv.Itoa(i), "p", behind+time.Minute))
			}
			if len(r.rows.Unmatched) != 1 {
				r.t.Errorf("want the early request expired, got %+v", r.rows.Unmatched)
			}
		})
	}
}

// logFrom returns requests over three pools, two seconds apart.
func logFrom(ago time.Duration, count int) []schemas.Event {
	events := make([]schemas.Event, count)
	for i := range events {
		events[i] = request(strconv.Itoa(i), strconv.Itoa(i%3), ago-time.Duration(i)*2*time.Second)
	}
	return events
}

func TestTheWallClockLeavesLogsAndBacklogsAlone(t *testing.T) {
	for name, gap := range map[string]time.Duration{"fast": fetchStep, "in real time": 2 * time.Second, "slowly": 3 * time.Second} {
		clockTest(t, "an old log fed "+name, func(r *clockRig) {
			for _, e := range logFrom(year, 30) {
				r.silence(gap)
				r.fetch(e)
			}
			r.agreesWithAReplay()
		})
	}
	clockTest(t, "an old log with a pause between equal dates", func(r *clockRig) {
		events := logFrom(year, 4)
		events[2].Time = events[1].Time
		for _, e := range events {
			r.silence(time.Second / 2)
			r.fetch(e)
		}
		r.agreesWithAReplay()
	})
	clockTest(t, "a log that runs up to the present", func(r *clockRig) {
		for _, e := range logFrom(10*time.Minute, 300) {
			r.silence(fetchStep)
			r.fetch(e)
		}
		r.agreesWithAReplay()
	})
	clockTest(t, "a recent log fed at once", func(r *clockRig) {
		r.silence(time.Second)
		for part := range slices.Chunk(logFrom(2*time.Minute, 60), 20) {
			r.fetch(part...)
		}
		r.agreesWithAReplay()
	})
	clockTest(t, "a backlog at the start", func(r *clockRig) {
		r.fetch(request("a", "p", 2*time.Minute), request("b", "p", 0))
		r.agreesWithAReplay()
	})
	clockTest(t, "a backlog after a stall", func(r *clockRig) {
		r.pair(0)
		time.Sleep(time.Minute)
		r.fetch(request("a", "p", 30*time.Second), request("b", "p", 0))
		r.agreesWithAReplay()
	})
	clockTest(t, "a stream with a short steady delay", func(r *clockRig) {
		for i := range 10 {
			r.silence(time.Second)
			r.fetch(request(strconv.Itoa(i), "p", 2*time.Second))
		}
		r.agreesWithAReplay()
	})
	clockTest(t, "exit at end", func(r *clockRig) {
		r.d.ExitAtEnd = true
		r.silence(time.Second)
		r.fetch(request("a", "p", 2*time.Minute))
		r.silence(time.Minute)
		r.fetch(request("b", "q", time.Hour), request("c", "p", 0))
		r.agreesWithAReplay()
	})
}
