package gateway

import (
	"container/list"
	"encoding/json"
	"slices"
	"sync"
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
}

func (v view) isFinal() bool {
	return v.Status == matched || v.Status == unmatched || v.Status == rejected
}

// ticket is all that is known of one ID. The topics are read side by side, so news
// of it comes in any order. An attempt of 0 is the first.
type ticket struct {
	key
	taken    view      // the latest attempt that the engine took: waiting, matched or unmatched
	seq      int64     // of that attempt
	takenAt  time.Time // when Kafka got that news
	rejected *rejection
	sent     int32 // the latest attempt that this gateway has published

	at      time.Time // of the latest news
	bytes   int
	in      *list.List
	element *list.Element
}

func (t *ticket) isEmpty() bool { return t.taken.Status == "" && t.rejected == nil && t.sent == 0 }

type rejection struct {
	view
	heardAt time.Time
	// countsFrom is later for a duplicate. That is usually a resend, whose first copy's outcome is about to be read.
	countsFrom time.Time
}

const duplicateGrace = 5 * time.Second

// tickets are the recent requests. It is safe for concurrent use.
type tickets struct {
	window   time.Duration
	maxBytes int

	mu    sync.Mutex
	all   map[key]*ticket
	bytes int
	// Each list has the ticket with the oldest news first. Those that wait outlast the window, and go last when memory is short.
	waiting, others list.List
	watchers        map[key][]chan struct{}
	// An outcome that Kafka got up to forgottenUntil may have been forgotten, or never read.
	forgottenUntil time.Time
}

func newTickets(window time.Duration, maxBytes int) *tickets {
	return &tickets{window: window, maxBytes: maxBytes, all: make(map[key]*ticket), watchers: make(map[key][]chan struct{})}
}

// look returns the view of an attempt, or with attempt 0 of the latest. It also says
// when that view will change by itself, if ever.
func (ts *tickets) look(k key, attempt int32, now time.Time) (_ view, changesAt time.Time) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	ts.evict(now)
	t := ts.all[k]
	if t == nil {
		return view{}, time.Time{}
	}
	if attempt == 0 {
		attempt = t.sent
	}
	reaches := func(v view) bool { return v.Status != "" && max(v.Attempt, 1) >= attempt }
	switch r := t.rejected; {
	case reaches(t.taken):
		return t.taken, time.Time{}
	case r != nil && reaches(r.view) && !now.Before(r.countsFrom):
		return r.view, time.Time{}
	case r != nil && reaches(r.view):
		changesAt = r.countsFrom
	case attempt > max(t.sent, 1): // another gateway may have published it
		return view{}, time.Time{}
	}
	v := view{ID: k.id, Pool: k.pool, Status: received}
	if attempt > 1 {
		v.Attempt = attempt
	}
	return v, changesAt
}

// received notes that Kafka has a message whose publishing began at some time. A
// request or a requeue may be the correction of one that was rejected.
func (ts *tickets) received(k key, attempt int32, isRequest bool, began time.Time) {
	ts.change(k, time.Now(), func(t *ticket) {
		t.sent = max(t.sent, attempt, 1)
		if t.rejected != nil && t.rejected.heardAt.Before(began) && (isRequest || t.taken.Status == "") {
			t.rejected = nil
		}
	})
}

// renumberedAfter is the time after which news with a lower Seq is newer all the same: the pool has moved, or its state was lost.
const renumberedAfter = time.Minute

// taken notes that an attempt waits, or has had its outcome.
func (ts *tickets) taken(v view, seq int64, at time.Time) {
	ts.change(key{v.Pool, v.ID}, at, func(t *ticket) {
		isNewer := t.taken.Status == "" || seq > t.seq || seq == t.seq && v.isFinal() || seq < t.seq && at.Sub(t.takenAt) > renumberedAfter
		switch {
		case !isNewer:
		case v.Status == waiting && ts.mayHaveEnded(at):
			*t = ticket{key: t.key}
		default:
			t.taken, t.seq, t.takenAt = v, seq, at
		}
	})
}

// rejected notes the reject of an attempt.
func (ts *tickets) rejected(v view, isDuplicate bool, at time.Time) {
	r := &rejection{view: v, heardAt: time.Now()}
	if isDuplicate {
		r.countsFrom = r.heardAt.Add(duplicateGrace)
	}
	ts.change(key{v.Pool, v.ID}, at, func(t *ticket) { t.rejected = r })
}

// ticketBytes is what a ticket takes beside its texts, with its places in the map and in a list.
const ticketBytes = 560

func (ts *tickets) change(k key, at time.Time, change func(*ticket)) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	t := ts.all[k]
	if t == nil {
		t = &ticket{key: k}
	} else {
		ts.remove(t)
	}
	if change(t); t.isEmpty() {
		return
	}
	if at.After(t.at) {
		t.at = at
	}
	t.bytes, t.in = ticketBytes+2*(len(k.pool)+len(k.id))+len(t.taken.Outcome), &ts.others
	if t.rejected != nil {
		t.bytes += ticketBytes/2 + len(t.rejected.Detail)
	}
	if t.taken.Status == waiting {
		t.in = &ts.waiting
	}
	ts.all[k], ts.bytes, t.element = t, ts.bytes+t.bytes, t.in.PushBack(t)
	ts.evict(time.Now())
	for _, changed := range ts.watchers[k] {
		select {
		case changed <- struct{}{}:
		default:
		}
	}
}

func (ts *tickets) remove(t *ticket) {
	delete(ts.all, t.key)
	t.in.Remove(t.element)
	ts.bytes -= t.bytes
}

// watch returns a channel that gets a signal after each change of a ticket, until stop is called.
func (ts *tickets) watch(k key) (changed chan struct{}, stop func()) {
	changed = make(chan struct{}, 1)
	ts.mu.Lock()
	defer ts.mu.Unlock()
	ts.watchers[k] = append(ts.watchers[k], changed)
	return changed, func() {
		ts.mu.Lock()
		defer ts.mu.Unlock()
		if ts.watchers[k] = slices.DeleteFunc(ts.watchers[k], func(c chan struct{}) bool { return c == changed }); len(ts.watchers[k]) == 0 {
			delete(ts.watchers, k)
		}
	}
}

func (ts *tickets) size() (count, bytes int) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	return len(ts.all), ts.bytes
}
