package gateway

import (
	"container/list"
	"encoding/json"
	"time"
)

// key names a request.
type key struct{ pool, id string }

// The statuses of a request.
const (
	received  = "received"
	waiting   = "waiting"
	matched   = "matched"
	unmatched = "unmatched"
	rejected  = "rejected"
)

// view is what a client is told of a request. Its status is empty if the request is unknown.
type view struct {
	ID      string `json:"id"`
	Pool    string `json:"pool"`
	Attempt int32  `json:"attempt,omitempty"`
	Status  string `json:"status"`

	TakenAt         time.Time `json:"taken_at,omitzero"`
	ExpectedWait    float64   `json:"expected_wait,omitempty"`
	ExpectedWaitP80 float64   `json:"expected_wait_p80,omitempty"`

	Outcome json.RawMessage `json:"outcome,omitempty"`

	Reason string `json:"reason,omitempty"`
	Detail string `json:"detail,omitempty"`

	partition   *int32 // of the request topic, that has this attempt; nil if that is unknown
	isCancelled bool
	shared      *sharedOutcome // nil unless the outcome is a group
}

// sharedOutcome counts the memory of a group's outcome once, for as long as any member's ticket has it.
type sharedOutcome struct {
	bytes   int
	tickets int // guarded by tickets.mu
}

func receivedView(k key, attempt int32) view {
	v := view{ID: k.id, Pool: k.pool, Status: received}
	if attempt > 1 {
		v.Attempt = attempt
	}
	return v
}

func (v view) isFinal() bool {
	return v.Status == matched || v.Status == unmatched || v.Status == rejected
}

// number returns the attempt, which a view leaves out for the first.
func (v view) number() int32 { return max(v.Attempt, 1) }

// ticket is all that is known of one ID. The topics are read side by side, so news of it comes in any order.
type ticket struct {
	key
	taken    view      // the latest attempt that the engine took: waiting, matched or unmatched
	seq      int64     // of that attempt
	takenAt  time.Time // when Kafka got that news
	rejected *rejection
	sent     sending // the last request or requeue that this gateway has published
	cancel   sending // the last cancel that it has published since

	at      time.Time // of the latest news
	bytes   int
	in      *list.List
	element *list.Element
}

// sending is a message that Kafka has. It is zero for none.
type sending struct {
	attempt   int32 // from 1
	partition int32
	began     time.Time
}

type rejection struct {
	view
	heardAt     time.Time
	isDuplicate bool
}

// duplicateGrace is how long a duplicate does not count. It is usually a resend, whose first copy's outcome is about to be read.
const duplicateGrace = 5 * time.Second

func (t *ticket) isEmpty() bool {
	return t.taken.Status == "" && t.rejected == nil && t.sent.attempt == 0 && t.cancel.attempt == 0
}

// look returns the view of an attempt, or with attempt 0 of the latest. It also says
// when that view will change by itself, if ever.
func (t *ticket) look(attempt int32, now time.Time) (_ view, changesAt time.Time) {
	if attempt == 0 && !t.takenAt.After(t.sent.began) { // the engine's later word stands, since it may have refused what was sent
		attempt = t.sent.attempt
	}
	switch r := t.rejected; {
	case t.taken.Status != "" && t.taken.number() >= attempt:
		return t.taken, time.Time{}
	case r == nil || r.number() < attempt:
		if t.sent.attempt >= max(attempt, 1) { // otherwise another gateway may have published it
			v := receivedView(t.key, t.sent.attempt)
			v.partition = new(t.sent.partition)
			return v, time.Time{}
		}
	case r.isDuplicate && now.Sub(r.heardAt) < duplicateGrace:
		return receivedView(t.key, r.Attempt), r.heardAt.Add(duplicateGrace)
	case !r.isDuplicate || r.number() > 1: // a duplicate of the first shows that the request was taken, but not what became of it
		return r.view, time.Time{}
	}
	return view{}, time.Time{}
}
