// Package rates turns arrival rates, known or learned from recent arrivals,
// into radii (Definitions 9 and 24 of the paper) and into values.
//
// [Known] holds fixed rates. A [History] learns them, as the [Pace] of the pool times
// the share of its arrivals near a place. Either gives a radius, or the [Forecast]
// that a value starts from; [History.Queue] adds what a market of two sides needs.
package rates

import (
	"math"

	"example.com/dyad/internal/model/delay"
	"example.com/dyad/internal/model/kdtree"
	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// Evidence is the number of arrivals that a learned rate rests on. On the real
// logs, any number from 4 to 16 costs the same to within a percent on average.
const Evidence = 8

// History learns the rates of one pool. The caller owns the trees that hold its
// recent arrivals, one for each class of request. The Time of an arrival in them
// is on the arrival clock of [Pace].
//
// The rate of a ball is the number of arrivals in it during a window, divided
// by that window. Each ball has its own: Evidence times the wait that its
// radius is worth. So busy places react in seconds and quiet ones remember for
// hours, with no time scale to tune.
type History struct {
	Memory
	market  *market.Market
	buffers *Buffers
}

// Buffers is the memory that queries reuse. Any number of histories may share one.
type Buffers struct {
	nearest          nearest
	counter          counter
	samples          sampleSearch
	unsorted, offers [sampleSize]offer
}

// Memory is all that a history knows, besides the arrivals in the trees.
type Memory struct {
	Pace Pace

	Marks       []Mark // the first is where the history starts; one follows every markEvery arrivals
	Added       int    // arrivals since the last mark
	LongWindows int    // those of them whose window reached into the older half of the history
}

// Mark is a moment in a history.
type Mark struct {
	Seq  int64        // of the next arrival, or less
	Time schemas.Time // on the arrival clock
}

// The older half of a history is dropped when few windows reach into it, or
// when it is too long. Windows that would go further back are cut short.
const (
	markEvery      = 128
	minMarks       = 4
	maxMarks       = 1024
	fewLongWindows = markEvery / 8

	// A search of a wide space looks at every arrival in its window, so there the history is a bounded sample.
	maxWideMarks = 24
)

// NewHistory returns a history that starts now.
func NewHistory(m *market.Market, now schemas.Time, buffers *Buffers) *History {
	return &History{Memory: Memory{Pace: Pace{Last: now}, Marks: []Mark{{}}}, market: m, buffers: buffers}
}

// Arrival is what later requests learn from one that has just arrived.
type Arrival struct {
	Value    float64 // its radius, or its value without the pressure
	Pressure float64 // see [History.Queue]
	Window   float64 // the seconds of history that it needed

	Ref       int32 // by which a [Filter] will know it
	Selective bool  // it has requirements
	Crowded   bool  // what the caller keeps of the arrivals takes too much memory
}

// Add records the arrival that the pace has just observed, in the tree of its class.
// If forget is true, the caller must remove what is before cutoff from every tree.
func (h *History) Add(r *Request, a Arrival) (cutoff int64, forget bool) {
	pace := h.paceFor(r)
	pressure := float32(min(max(a.Pressure, -math.MaxFloat32), math.MaxFloat32))
	r.Own.Insert(r.At, kdtree.Item{Seq: r.Seq, Time: pace.clock, Reach: a.Value, Ref: a.Ref, Payload: pressure})
	half := len(h.Marks) / 2
	if a.Window >= pace.age(h.Marks[half].Time) {
		h.LongWindows++
		if a.Selective { // however few are picky, they need the history to learn from
			h.LongWindows += fewLongWindows
		}
	}
	h.Added++
	if h.Added < markEvery {
		return 0, false
	}
	full := len(h.Marks) >= maxMarks || len(h.Marks) >= maxWideMarks && h.market.Space.Wide()
	forget = full || len(h.Marks) >= minMarks && (h.LongWindows <= fewLongWindows || a.Crowded)
	if forget {
		h.Marks = append(h.Marks[:0], h.Marks[half:]...)
	}
	h.Marks = append(h.Marks, Mark{r.Seq + 1, pace.clock})
	h.Added, h.LongWindows = 0, 0
	return h.Marks[0].Seq, forget
}

// Request is the request whose radius or value is asked for.
type Request struct {
	At           space.Place
	Seq          int64 // its own arrival tells it nothing about partners
	Arrived, Now schemas.Time
	Delay        *delay.Weighted // the cost of its waiting
	Sources      []*kdtree.Tree  // the arrivals that it could have met
	Own          *kdtree.Tree    // those of its own class
	Filter       Filter          // nil if it could have met all of Sources that were near enough
	// Stretch makes every wait so many times as long, and every rate as much slower. It is
	// 1 where a request waits for one partner, and more where it waits for a group.
	Stretch float64
}

func (h *History) paceFor(r *Request) reading {
	pace := h.Pace.at(r.Now)
	pace.perTick *= r.Stretch
	return pace
}

// Filter tells which arrivals a request could have met. Only those count in its rates, so a
// picky request gets the wider radius that it needs.
type Filter interface {
	Admits(arrival *kdtree.Item, distance float64) bool
}

// span returns the seconds for which arrivals have been watched.
func (h *History) span(r *Request, pace *reading) float64 {
	return max(pace.age(h.Marks[0].Time), r.Now.SecondsSince(r.Arrived)*r.Stretch)
}
