package warnings

import (
	"time"

	"github.com/rs/zerolog"
)

// What a worker takes for enough evidence. Times are on the pool's own clock, from the
// first request that showed the fault. docs/warnings.md states these values.
const (
	enoughRequests = 20
	enoughTime     = 10 * time.Minute
	// enoughTimeWithOneSide is long, because one side may gather well before a market opens to the other.
	enoughTimeWithOneSide = 6 * time.Hour
)

// certainty is how sure a check is that a rule is not working.
type certainty int

const (
	healthy  certainty = iota
	possible           // a healthy market can look like this; noted at the end, but not as a warning
	likely             // a warning at the end, unless later requests clear it
	certain            // a warning now
)

// finding is the result of one check in one pool.
type finding struct {
	certainty certainty
	count     int64 // the requests that it concerns
}

// check looks for one kind of fault. A worker calls find for every pool of every
// batch, so it must be quick. It may compare pools only if ended.
type check struct {
	find     func(w *Watcher, p *pool, ended bool) finding
	describe func(w *Watcher, p *pool) string // the cause and the remedy
}

var checks = []check{
	{(*Watcher).findUnusedAvoid, (*Watcher).describeUnusedAvoid},
	{(*Watcher).findUnknownSeeks, (*Watcher).describeUnknownSeeks},
	{(*Watcher).findMissingSide, (*Watcher).describeMissingSide},
	{(*Watcher).findUnknownAttribute, (*Watcher).describeUnknownAttribute},
	{(*Watcher).findUnreadSeats, (*Watcher).describeUnreadSeats},
	{(*Watcher).findTooFewSides, (*Watcher).describeTooFewSides},
	{(*Watcher).findUnfitParties, (*Watcher).describeUnfitParties},
	{(*Watcher).findSplitPool, (*Watcher).describeSplitPool},
	{(*Watcher).findUnusedSettings, (*Watcher).describeUnusedSettings},
}

// report runs the checks that have not been reported yet. Each gives at most one line,
// which describes the worst pool, and counts the requests of all that have the fault.
func (w *Watcher) report(among []*pool, ended bool) {
	for i, c := range checks {
		if w.reported[i] {
			continue
		}
		var all summary
		for _, p := range among {
			f := c.find(w, p, ended)
			if f.certainty == certain || ended && f.certainty != healthy {
				all.add(p, f)
			}
		}
		if all.worst == nil {
			continue
		}
		w.reported[i] = true
		level, message := zerolog.WarnLevel, c.describe(w, all.worst)
		if !all.warning {
			level, message = zerolog.InfoLevel, "possibly no fault, but "+message
		}
		line := w.options.Log.WithLevel(level).Str("pool", all.worst.name).Int64("count", all.count)
		if all.pools > 1 {
			line = line.Int("pools", all.pools)
		}
		line.Msg(message)
	}
}

// summary adds up the findings of one check. Those that call for a warning displace the others.
type summary struct {
	warning           bool
	pools             int
	count, worstCount int64
	worst             *pool
}

func (s *summary) add(p *pool, f finding) {
	warning := f.certainty >= likely
	if s.warning && !warning {
		return
	}
	if warning && !s.warning {
		*s = summary{warning: true}
	}
	s.pools++
	s.count += f.count
	if f.count > s.worstCount {
		s.worst, s.worstCount = p, f.count
	}
}
