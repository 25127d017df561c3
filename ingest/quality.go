package ingest

import (
	"time"

	"example.com/dyad/schemas"
)

// qualityCheck looks for data that is valid but probably a mistake: stray dates, far
// outliers, coarse times, repeated IDs and vectors that are none. It must be given the events in time
// order. It only warns, and never changes an event.
type qualityCheck struct {
	*config
	requests int64
	last     schemas.Time // of the latest request

	periods []period

	ties       int64 // requests with the same time as the one before
	resolution int   // index of the coarsest of resolutions that divides every time; len(resolutions) if none does

	outliersByPool map[string]*outlierFinder // for the first maxCheckedPools pools
	lastPool       string
	lastFinder     *outlierFinder // that of lastPool, to save a map lookup; nil if the pool is not checked

	vectors vectorSample

	checkIDs bool            // the ID column was detected, so it may not identify requests
	ids      map[string]bool // the distinct IDs of the first idSample requests
}

// period is a run of requests in which no gap is longer than periodGap.
type period struct {
	requests    int64
	first, last schemas.Time
	start       schemas.Position
}

const (
	periodGap       = 180 * 86_400 * schemas.Second
	idSample        = 2048
	maxCheckedPools = 256
)

// resolutions are the steps that times may have been rounded to. Each divides the
// one before it. Half an hour also catches hourly times in a zone with a half-hour
// offset.
var resolutions = [...]time.Duration{24 * time.Hour, time.Hour, 30 * time.Minute, 15 * time.Minute, 5 * time.Minute, time.Minute, time.Second}

func (q *qualityCheck) add(e *schemas.Event) {
	if e.Type != schemas.Request {
		return
	}
	switch {
	case q.requests == 0 || e.Time-q.last > periodGap:
		q.periods = append(q.periods, period{first: e.Time, start: e.Position})
	case e.Time == q.last:
		q.ties++
	}
	for q.resolution < len(resolutions) && e.Time%schemas.Time(resolutions[q.resolution].Microseconds()) != 0 {
		q.resolution++
	}
	current := &q.periods[len(q.periods)-1]
	current.requests++
	current.last = e.Time
	q.requests++
	q.last = e.Time

	if q.Kind == "" {
		q.vectors.add(&e.Location)
	}
	if q.outliersByPool == nil {
		q.outliersByPool = map[string]*outlierFinder{}
		q.ids = map[string]bool{}
	}
	if q.checkIDs && q.requests <= idSample {
		q.ids[e.ID] = true
	}
	if e.Pool != q.lastPool {
		q.lastPool = e.Pool
		q.lastFinder = q.outliersByPool[e.Pool]
		if q.lastFinder == nil && len(q.outliersByPool) < maxCheckedPools {
			q.lastFinder = &outlierFinder{}
			q.outliersByPool[e.Pool] = q.lastFinder
		}
	}
	if q.lastFinder != nil {
		q.lastFinder.add(e)
	}
}

func (q *qualityCheck) report() {
	if q.requests == 0 {
		return
	}
	q.reportStrays()
	q.reportOutliers()
	q.vectors.report(q.config)

	// Waits are seldom under a minute, so times in whole seconds distort them only if nearly all requests tie.
	if share := float64(q.ties) / float64(q.requests); q.resolution < len(resolutions) && q.ties >= 10 &&
		(share > 0.95 || share > 0.1 && resolutions[q.resolution] >= time.Minute) {
		q.Log.Warn().Int64("count", q.ties).Stringer("resolution", resolutions[q.resolution]).
			Msg("times are so coarse that these requests tie with the one before, which makes waits look shorter than they were; export finer times if there are any")
	}
	if sampled := min(q.requests, idSample); q.checkIDs && int64(len(q.ids)) < sampled*3/4 {
		q.Log.Warn().Int64("count", sampled-int64(len(q.ids))).
			Msgf("many of the first %d requests repeat an ID, and count as duplicates; if the ID is not that of a request, set input.id to another column, or to -", sampled)
	}
}

// reportStrays warns of periods that hold very few of the requests: at most 1%, or
// in a short log one or two. If together they hold over a fifth, the log is just
// sparse.
func (q *qualityCheck) reportStrays() {
	var strays, rest []period
	var count int64
	for _, p := range q.periods {
		if p.requests*100 <= q.requests || p.requests <= 2 && p.requests*5 <= q.requests {
			strays = append(strays, p)
			count += p.requests
		} else {
			rest = append(rest, p)
		}
	}
	if count > 0 && count*5 <= q.requests {
		q.Log.Warn().Int64("count", count).Stringer("first", strays[0].start).
			Msgf("stray dates such as %s lie months or years from the rest, which run from %s to %s; --from and --to leave them out",
				strays[0].first, rest[0].first, rest[len(rest)-1].last)
	}
}

func (q *qualityCheck) reportOutliers() {
	var count int64
	var farthest observation
	for _, f := range q.outliersByPool {
		// A small pool has not filled its sample, so it is not calibrated yet.
		f.calibrate()
		if f.outliers*20 > f.requests { // over 5% is a second cluster, not a few mistakes
			continue
		}
		count += f.outliers
		if far := f.farthest; far.excess > farthest.excess || far.excess == farthest.excess && far.at.Offset < farthest.at.Offset {
			farthest = far
		}
	}
	if count > 0 {
		q.Log.Warn().Int64("count", count).Stringer("farthest", farthest.at).
			Msgf("locations such as %s lie far from the rest of their pool, and their matches may swamp the costs; remove them, or set rules.max_distance or cost.penalty", farthest.location)
	}
}
