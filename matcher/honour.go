package matcher

import (
	"cmp"
	"maps"
	"slices"

	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// Honour brings the snapshot up to date with all the rows that its engine went
// on to produce, taking them as facts. This is how to recover where replaying
// the events could decide otherwise: under other settings, or another version.
// Learned rates are dropped.
func (s *Snapshot) Honour(rows *schemas.Batch) {
	if len(rows.Events) == 0 {
		return
	}
	f := facts{pools: make(map[string]storedPool), waiting: make(map[idKey]*storedRequest), pinged: make(map[idKey]schemas.Time)}
	for _, p := range s.state.Pools {
		f.pools[p.Name] = storedPool{Name: p.Name, Kind: p.Kind, Dims: p.Dims}
		for _, r := range p.Waiting {
			f.waiting[keyOf(p.Name, r.Event.ID)] = &storedRequest{Event: r.Event, Heard: r.Heard, CancelsFrom: r.CancelsFrom}
		}
	}
	for i := range rows.Events {
		f.event(&rows.Events[i])
	}
	for _, m := range rows.Matches {
		f.outcome(m.Pool, m.A, m.Reason, m.MatchedAt)
		f.outcome(m.Pool, m.B, m.Reason, m.MatchedAt)
	}
	for group, members := range rows.EachGroup() {
		for i := range members {
			f.outcome(group.Pool, members[i].Partner, group.Reason, group.MatchedAt)
		}
	}
	for _, u := range rows.Unmatched {
		f.outcome(u.Pool, schemas.Partner{ID: u.ID, Seq: u.Seq, Attempt: u.Attempt}, u.Reason, u.LeftAt)
	}
	last := &rows.Events[len(rows.Events)-1]
	s.state.Clock, s.state.Seq = int64(last.TakenAt), last.Seq+1
	s.ids, s.state.Pools = f.idsAfter(s.ids), f.poolsWithWaiting()
}

// facts is what [Snapshot.Honour] has gathered.
type facts struct {
	pools   map[string]storedPool    // without their requests
	waiting map[idKey]*storedRequest // the latest request of each ID, until its outcome is read
	ids     []idRecord
	pinged  map[idKey]schemas.Time // the last update that came too late
}

func (f *facts) event(e *schemas.Event) {
	key := keyOf(e.Pool, e.ID)
	switch {
	case e.Type.IsRequest():
		f.waiting[key] = &storedRequest{Event: storeEvent(e)}
		delete(f.pinged, key)
		if e.Status == schemas.ByOrigin {
			f.pools[e.Pool] = storedPool{Name: e.Pool, Kind: string(space.Geo)}
		}
	case e.Status == schemas.Updated && f.waiting[key] != nil:
		r := f.waiting[key]
		request := r.Event.event()
		market.ApplyUpdate(&request, e)
		r.Event, r.Heard = storeEvent(&request), storeHeard(market.HeardIn(e))
	case e.Status == schemas.UpdateTooLate:
		f.pinged[key] = e.TakenAt
	case e.Type == schemas.Cancel && (e.ID == "" || e.Status == schemas.CancelTooLate):
		f.ids = append(f.ids, lateCancel(e))
	case e.Status == schemas.CancelUnknown:
		f.ids = append(f.ids, idRecord{key: key, at: e.TakenAt, status: cancelledEarly})
	}
}

func (f *facts) outcome(pool string, who schemas.Partner, reason schemas.Reason, at schemas.Time) {
	key := keyOf(pool, who.ID)
	if r := f.waiting[key]; r != nil && r.Event.Seq == who.Seq {
		delete(f.waiting, key)
	}
	f.ids = append(f.ids, outcomeRecord(key, who.Attempt, reason, at))
}

// idsAfter returns the earlier records followed by the new ones, oldest first. An ID's later
// attempt comes later, and one that is still pinged is renewed.
func (f *facts) idsAfter(earlier []idRecord) []idRecord {
	byAge := func(a, b idRecord) int { return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.attempt(), b.attempt())) }
	slices.SortStableFunc(f.ids, byAge)
	all := slices.Concat(earlier, f.ids)
	for _, record := range slices.Backward(all) {
		if at, pinged := f.pinged[record.key]; pinged {
			f.ids = append(f.ids, idRecord{key: record.key, at: at, status: record.status | pingedFlag})
			delete(f.pinged, record.key)
		}
	}
	slices.SortStableFunc(f.ids, byAge)
	return append(earlier, f.ids...)
}

func (f *facts) poolsWithWaiting() []storedPool {
	bySeq := func(a, b *storedRequest) int { return cmp.Compare(a.Event.Seq, b.Event.Seq) }
	for _, r := range slices.SortedFunc(maps.Values(f.waiting), bySeq) {
		p := f.pools[r.Event.Pool]
		p.Name, p.Waiting = r.Event.Pool, append(p.Waiting, *r)
		f.pools[p.Name] = p
	}
	return slices.SortedFunc(maps.Values(f.pools), func(a, b storedPool) int { return cmp.Compare(a.Name, b.Name) })
}
