package matcher

import (
	"container/heap"
	"math"
	"time"

	"example.com/dyad/internal/market"
	"example.com/dyad/schemas"
)

// timer wakes its owner: a request that waits, or a pool that may be idle.
// Timers due at one time fire by distance and then by seq, which gives ties to
// the nearer pair and then the older request.
type timer struct {
	due      schemas.Time
	distance float64 // of the pair that is due; +Inf for any other purpose
	seq      int64
	owner    interface{ fire() }
	position int // in the heap, plus one; 0 while it is not set
}

// timers is a heap.
type timers []*timer

// set makes t fire at due, or not at all if that is market.Never.
func (h *timers) set(t *timer, due schemas.Time, distance float64) {
	t.due, t.distance = due, distance
	switch {
	case due >= market.Never:
		if t.position > 0 {
			heap.Remove(h, t.position-1)
		}
	case t.position > 0:
		heap.Fix(h, t.position-1)
	default:
		heap.Push(h, t)
	}
}

func (h *timers) stop(t *timer) { h.set(t, market.Never, 0) }

func (h timers) Len() int { return len(h) }

func (h timers) Less(i, j int) bool {
	a, b := h[i], h[j]
	switch {
	case a.due != b.due:
		return a.due < b.due
	case a.distance != b.distance:
		return a.distance < b.distance
	}
	return a.seq < b.seq
}

func (h timers) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].position, h[j].position = i+1, j+1
}

func (h *timers) Push(x any) {
	t := x.(*timer)
	*h = append(*h, t)
	t.position = len(*h)
}

func (h *timers) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	t.position = 0
	return t
}

// after returns the first tick of the clock that is at least so many seconds
// after t, or market.Never.
func after(t schemas.Time, seconds float64) schemas.Time {
	if ticks := math.Ceil(seconds * float64(schemas.Second)); ticks < float64(market.Never-t) {
		return t + schemas.Time(ticks)
	}
	return market.Never
}

// roundUp returns the first multiple of period that is not before t.
func roundUp(t schemas.Time, period time.Duration) schemas.Time {
	step := schemas.Time(0).Add(period)
	return min(t+(step-t%step)%step, market.Never)
}
