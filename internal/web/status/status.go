// Package status defines the messages of the status topic, which docs/clients.md describes.
//
// Those of type waiting and rejected follow from rows alone, so they are delivered as
// surely as outcomes. Those of type pool are a worker's view at a moment (reporter.go).
package status

import (
	"bytes"
	"cmp"
	"encoding/json"
	"iter"
	"time"

	"example.com/dyad/schemas"
)

// The types of message.
const (
	TypeWaiting  = "waiting"
	TypeRejected = "rejected"
	TypePool     = "pool"
)

// Waiting says that a request was taken, and has to wait.
type Waiting struct {
	Type    string    `json:"type"`
	ID      string    `json:"id"`
	Pool    string    `json:"pool"`
	Attempt int32     `json:"attempt,omitempty"`
	Seq     int64     `json:"seq"`
	TakenAt time.Time `json:"taken_at"`
	// Partition is where its record was read. Older workers leave it out.
	Partition *int32 `json:"partition,omitempty"`

	ExpectedWait    float64 `json:"expected_wait"`
	ExpectedWaitP80 float64 `json:"expected_wait_p80"`
}

// Rejected is a row of the rejects table.
type Rejected struct {
	Type      string         `json:"type"`
	Source    string         `json:"source"`
	Partition int32          `json:"partition"`
	Offset    int64          `json:"offset"`
	Reason    schemas.Reason `json:"reason"`
	Detail    string         `json:"detail"`
	ID        string         `json:"id,omitempty"`
	Pool      string         `json:"pool,omitempty"`
	Record    string         `json:"record"` // with any bytes that are not UTF-8 replaced
}

// Pool is a pool's counts and recent waits.
type Pool struct {
	Type string    `json:"type"`
	Pool string    `json:"pool"`
	Time time.Time `json:"time"`
	// Partition is where the engine reads the pool. It is absent if only rejects have named the pool.
	Partition *int32 `json:"partition,omitempty"`

	Waiting       int            `json:"waiting"`
	WaitingBySide map[string]int `json:"waiting_by_side"`
	// WaitingSeats is the seats of those who wait. It is absent unless one of them is a party.
	WaitingSeats int `json:"waiting_seats,omitempty"`

	// The counts are of about the last minute, whose exact length is Seconds.
	Seconds          float64                `json:"seconds"`
	Requests         int                    `json:"requests"`
	Matches          int                    `json:"matches"` // pairs and groups
	Unmatched        int                    `json:"unmatched"`
	Rejected         int                    `json:"rejected"`
	RejectedByReason map[schemas.Reason]int `json:"rejected_by_reason"`

	// The waits are those of the latest requests that were matched, and absent if there are none.
	WaitMedian *float64 `json:"wait_median,omitempty"`
	WaitP80    *float64 `json:"wait_p80,omitempty"`

	Map *Map `json:"map,omitempty"`
}

// Map is a sample of a pool's waiting requests, and its latest matches. It names nobody.
type Map struct {
	// OnEarth says that X and Y are a longitude and a latitude, and that a radius is in
	// metres. Otherwise they are the first two numbers of a vector.
	OnEarth bool    `json:"on_earth"`
	Waiting []Dot   `json:"waiting"`
	Matches []Line  `json:"matches"`
	Groups  []Group `json:"groups,omitempty"`
}

// Dot is a request that waits.
type Dot struct {
	At     Point   `json:"at"`
	Radius float32 `json:"radius"`
	Side   string  `json:"side,omitempty"`
}

// Line is a pair, made Age seconds before the message.
type Line struct {
	A   Point   `json:"a"`
	B   Point   `json:"b"`
	Age float32 `json:"age"`
}

// Group is where the members of each team of a group were. It was made Age seconds before the message.
type Group struct {
	Teams [][]Point `json:"teams"`
	Age   float32   `json:"age"`
}

// Point is x and y.
type Point [2]float32

// Messages yields the key and the value of a message for each request that had to
// wait, and each reject. A value is valid until the next is yielded.
func Messages(rows *schemas.Batch) iter.Seq2[string, []byte] {
	return func(yield func(pool string, value []byte) bool) {
		var buffer bytes.Buffer
		for i := range rows.Events {
			e := &rows.Events[i]
			if e.ExpectedWaitP80 > 0 && !yield(e.Pool, encode(&buffer, &Waiting{
				TypeWaiting, e.ID, e.Pool, e.Attempt, e.Seq, e.TakenAt.UTC(), &e.Position.Partition, e.ExpectedWait, e.ExpectedWaitP80,
			})) {
				return
			}
		}
		for i := range rows.Rejects {
			r := &rows.Rejects[i]
			if !yield(cmp.Or(r.Pool, schemas.DefaultPool), encode(&buffer, &Rejected{
				TypeRejected, r.Position.Source, r.Position.Partition, r.Position.Offset, r.Reason, r.Detail, r.ID, r.Pool, string(r.Record),
			})) {
				return
			}
		}
	}
}

func encode(buffer *bytes.Buffer, message any) []byte {
	buffer.Reset()
	encoder := json.NewEncoder(buffer)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(message) // its numbers are finite, and its times in range
	return bytes.TrimSuffix(buffer.Bytes(), []byte("\n"))
}

// JSON returns the message's value.
func (p *Pool) JSON() []byte { return encode(new(bytes.Buffer), p) }
