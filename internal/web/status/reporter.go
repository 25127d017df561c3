package status

import (
	"cmp"
	"time"

	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

// Reporter makes the pool messages of one engine. Its counts are not stored, so they
// start again with each owner of a partition. It is not safe for concurrent use.
type Reporter struct {
	engine    *matcher.Engine
	partition int32
	began     time.Time
	pools     map[string]*tally
	nextAt    time.Time // no report is made before this
}

const (
	// A pool that has changed is reported after leastPause, or later if many have.
	leastPause, pausePerPool = 500 * time.Millisecond, time.Millisecond
	// RepeatEvery is how often a pool is reported while it has counts or anybody waits.
	RepeatEvery = 10 * time.Second

	// mostRejectedPools bounds the memory that bad records can take with the pools that they name.
	mostRejectedPools = 1000
)

// NewReporter returns a reporter whose first report has all pools in which requests wait.
func NewReporter(engine *matcher.Engine, partition int32, now time.Time) *Reporter {
	r := &Reporter{engine: engine, partition: partition, began: now, pools: make(map[string]*tally)}
	for name := range engine.Pools() {
		for range engine.Waiting(name) {
			r.changed(name).exists = true
			break
		}
	}
	return r
}

func (r *Reporter) changed(pool string) *tally {
	t := r.pools[pool]
	if t == nil {
		t = new(tally)
		r.pools[pool] = t
	}
	t.changed = true
	return t
}

// Observe counts rows that the engine has produced.
func (r *Reporter) Observe(rows *schemas.Batch, now time.Time) {
	for i := range rows.Events {
		if e := &rows.Events[i]; e.Type.IsRequest() {
			r.changed(e.Pool).arrived(e, now)
		} else if e.Status == schemas.Updated {
			r.changed(e.Pool).moved(e)
		}
	}
	for i := range rows.Matches {
		r.changed(rows.Matches[i].Pool).matched(&rows.Matches[i], now)
	}
	for group, members := range rows.EachGroup() {
		r.changed(group.Pool).grouped(group, members, now)
	}
	for i := range rows.Unmatched {
		r.changed(rows.Unmatched[i].Pool).left(&rows.Unmatched[i], now)
	}
	for i := range rows.Rejects {
		if pool := cmp.Or(rows.Rejects[i].Pool, schemas.DefaultPool); r.pools[pool] != nil || len(r.pools) < mostRejectedPools {
			r.changed(pool).rejected(rows.Rejects[i].Reason, now)
		}
	}
}

// Due returns the messages that are due. With last, that is all that has changed, however soon.
func (r *Reporter) Due(now time.Time, last bool) (due []*Pool) {
	if now.Before(r.nextAt) && !last {
		return nil
	}
	for name, t := range r.pools {
		if !t.changed && now.Sub(t.reportedAt) < RepeatEvery {
			continue
		}
		t.changed, t.reportedAt = false, now
		p := t.summary(now, r.began)
		p.Pool = name
		if t.exists {
			p.Partition = &r.partition
		}
		t.draw(p, r.engine.Waiting(name), now)
		if p.Waiting+p.Requests+p.Matches+p.Unmatched+p.Rejected == 0 { // this message says so, and is the last
			delete(r.pools, name)
		}
		due = append(due, p)
	}
	r.nextAt = now.Add(max(leastPause, time.Duration(len(due))*pausePerPool))
	return due
}
