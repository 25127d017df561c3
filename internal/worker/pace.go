package worker

import (
	"sync/atomic"
	"time"
)

// pace is how many rows a commit should have. Large commits are the cheapest, but under
// a quota they would hold outcomes back for minutes. So the size starts small, grows,
// and halves after a commit that a quota made slow, or that came near a timeout.
// Other slow commits do not shrink it: to a distant broker, small ones take as long.
// The committer sets it, and the stages before it read it.
type pace struct {
	limit  atomic.Int64
	slowAt time.Time // when the size was last halved
}

const (
	leastRows = 64
	firstRows = 1024
	mostRows  = 16_384

	slowUnderQuota = time.Second
	tooSlowToGrow  = 5 * time.Second  // twice this is still within the timeout of one request
	tooSlow        = 20 * time.Second // a third of the timeout of a transaction
	// A broker lets a client burst for about ten seconds before it throttles it, so
	// quick commits soon after a slow one do not show that there is room.
	cautiousFor = 30 * time.Second
)

func newPace() *pace {
	p := new(pace)
	p.limit.Store(firstRows)
	return p
}

func (p *pace) rows() int { return int(p.limit.Load()) }

// begin is called as a commit begins. What it returns is called with the commit's size, if that succeeds.
// throttle gives what is left of the brokers' throttle time, which a commit waits out first, or leaves to the next.
func (p *pace) begin(throttle func() time.Duration) (committed func(rows int)) {
	began, waits := time.Now(), throttle() > 0
	return func(rows int) { p.adjust(rows, time.Since(began), waits || throttle() > 0) }
}

func (p *pace) adjust(rows int, took time.Duration, throttled bool) {
	limit := p.rows()
	switch {
	case took > tooSlow, throttled && took > slowUnderQuota:
		limit, p.slowAt = limit/2, time.Now()
	case took > tooSlowToGrow:
	case rows < limit/2: // it did not test the limit
	case time.Since(p.slowAt) < cautiousFor:
		limit += limit / 32
	default:
		limit *= 2
	}
	p.limit.Store(int64(min(max(limit, leastRows), mostRows)))
}
