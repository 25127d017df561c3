package matcher

import (
	"slices"
	"time"

	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/model/rates"
	"example.com/dyad/internal/model/traits"
	"example.com/dyad/schemas"
)

// The types of this file are the snapshot format. gob matches fields by name,
// and restores one that it does not find as zero, so no field here may be renamed
// or change its type. They are built from basic types alone, so that renaming
// anything outside this file is safe. TestStoredFieldsNeverChange checks both.
//
// A field may be added if its zero value is right for earlier snapshots. Raise
// schemas.SnapshotVersion with it, or an older worker would drop it in silence.
//
// Times are microseconds since the Unix epoch. From version 2, those of marks and
// arrivals are on the arrival clock; see [rates.Pace].
type (
	storedEngine struct {
		Clock int64
		Seq   int64
		Pools []storedPool
	}
	storedPool struct {
		Name    string
		Kind    string // of its space; empty if its first waiting request is to decide
		Dims    int    // the numbers in a place
		Waiting []storedRequest

		// Plan is the fingerprint of the pool's settings. The fields below, and the
		// radius and the timer of each waiting request, hold only under the same settings.
		Plan       uint64
		Radii      int64
		LastLeft   int64
		Ties       storedTies
		Memory     storedMemory
		SilenceAt  int64         // when its silence timer is due
		Groups     []storedClass // the classes, under their name in version 1
		Details    []storedDetail
		Recent     []storedRecent
		Estimator  storedEstimator
		ExtraSeats float64
	}
	storedEstimator struct {
		Requests, First, Last int64
		Samples, Steps        int64
		Gap, LastGap          float64
		Means                 []float64
		Median, P80           storedPercentile
		Trials                []storedTrial
	}
	storedPercentile struct {
		Level, ImminentLevel float64
		Weights              []float64
	}
	storedTrial struct {
		Imminent            bool
		Seq, Start          int64
		Base, Longest, Due  float64
		Features, Direction []float64
	}
	storedDetail struct {
		Seq                  int64
		Attributes, Requires string
		User                 uint32
		Avoid                []uint32
		Position             []float64
	}
	storedRecent struct {
		Seq                  int64
		Class                int // an index into Groups
		Attributes, Requires string
		Ground               []float64
	}
	storedTies struct {
		LastArrival int64
		Expected    int
	}
	storedMemory struct {
		Pace  storedPace
		Marks []storedMark
		Added int
		Needy int // LongWindows, under its name in version 1
	}
	storedPace struct {
		Arrivals, Instants        int64
		Last, Clock, Closed       int64
		Starts                    []storedStart
		Gap, InstantGap, Silence  float64
		MatchCost, LongGap, Pause float64
	}
	storedStart struct {
		Open, Arrivals, Instants int64
	}
	storedMark struct {
		Seq, Time int64
	}
	storedClass struct {
		Profile    storedProfile
		Arrivals   []storedArrival
		Places     []float64 // of the arrivals, end to end
		ExtraSeats int       // the size of its parties, less one
	}
	storedProfile struct {
		Side  string
		Seeks []string
	}
	storedArrival struct {
		Seq, Time int64
		Reach     float64
		Pressure  float32
	}
	storedRequest struct {
		Event                      storedEvent
		Radius                     float64
		Distance                   float64 // that of its timer
		WakeAt, RefreshAt, LeaveAt int64
		Drift, Unsuited            float64
		// These hold under any settings. Each is nil while it is as on arrival.
		Heard       *storedHeard
		CancelsFrom *storedTime
	}
	storedHeard struct {
		Dated, At int64
	}
	storedTime struct { // gob would drop a pointer to a plain zero
		At int64
	}
	storedEvent struct {
		Type, ID, Pool       string
		Time                 int64
		Location             storedLocation
		User, Side           string
		Seeks, Avoid         []string
		MaxWait              int64 // nanoseconds
		Data                 string
		Position             storedPosition
		Future               bool
		Seq, TakenAt         int64
		Late                 bool
		Status               string
		Priority             float64
		Attempt, Seats       int32
		WaitingSince         *storedTime
		Stale                bool
		Attributes, Requires string

		ExpectedWait, ExpectedWaitP80 float64
	}
	storedLocation struct {
		Kind                       string
		Lat, Lon, DestLat, DestLon float64
		Vector                     []float64
		Point                      string
	}
	storedPosition struct {
		Source    string
		Partition int32
		Offset    int64
	}
)

func storeEvent(e *schemas.Event) storedEvent {
	l, at := &e.Location, &e.Position
	stored := storedEvent{
		Type: string(e.Type), ID: e.ID, Pool: e.Pool, Time: int64(e.Time),
		Location: storedLocation{
			Kind: string(l.Kind), Lat: l.Lat, Lon: l.Lon, DestLat: l.DestLat, DestLon: l.DestLon, Vector: l.Vector, Point: l.Point,
		},
		User: e.User, Side: e.Side, Seeks: e.Seeks, Avoid: e.Avoid, MaxWait: int64(e.MaxWait), Data: e.Data,
		Position: storedPosition{Source: at.Source, Partition: at.Partition, Offset: at.Offset},
		Future:   e.Future, Seq: e.Seq, TakenAt: int64(e.TakenAt), Late: e.Late, Status: string(e.Status),
		Priority: e.Priority, Attempt: e.Attempt, Seats: e.Seats, Stale: e.Stale, Attributes: e.Attributes, Requires: e.Requires,
		ExpectedWait: e.ExpectedWait, ExpectedWaitP80: e.ExpectedWaitP80,
	}
	if e.WaitingSince != nil {
		stored.WaitingSince = &storedTime{int64(*e.WaitingSince)}
	}
	return stored
}

func (s *storedEvent) event() schemas.Event {
	l, at := &s.Location, &s.Position
	e := schemas.Event{
		Type: schemas.EventType(s.Type), ID: s.ID, Pool: s.Pool, Time: schemas.Time(s.Time),
		Location: schemas.Location{
			Kind: schemas.LocationKind(l.Kind), Lat: l.Lat, Lon: l.Lon, DestLat: l.DestLat, DestLon: l.DestLon, Vector: l.Vector, Point: l.Point,
		},
		User: s.User, Side: s.Side, Seeks: s.Seeks, Avoid: s.Avoid, MaxWait: time.Duration(s.MaxWait), Data: s.Data,
		Position: schemas.Position{Source: at.Source, Partition: at.Partition, Offset: at.Offset},
		Future:   s.Future, Seq: s.Seq, TakenAt: schemas.Time(s.TakenAt), Late: s.Late, Status: schemas.Reason(s.Status),
		Priority: s.Priority, Attempt: s.Attempt, Seats: s.Seats, Stale: s.Stale, Attributes: s.Attributes, Requires: s.Requires,
		ExpectedWait: s.ExpectedWait, ExpectedWaitP80: s.ExpectedWaitP80,
	}
	if s.WaitingSince != nil {
		e.WaitingSince = new(schemas.Time(s.WaitingSince.At))
	}
	return e
}

func storeDetail(d *arrivalDetail) storedDetail {
	stored := storedDetail{Seq: d.seq, User: d.user, Avoid: d.avoid, Position: slices.Clone(d.position[:])}
	stored.Attributes, stored.Requires = d.traits.Text()
	return stored
}

func (s *storedDetail) detail() arrivalDetail {
	d := arrivalDetail{seq: s.Seq, user: s.User, avoid: s.Avoid}
	d.traits, _ = traits.Parse(s.Attributes, s.Requires) // they were checked on arrival
	copy(d.position[:], s.Position)
	return d
}

func storeHeard(h market.Heard) *storedHeard { return &storedHeard{int64(h.Dated), int64(h.At)} }

func (s *storedHeard) heard() market.Heard {
	return market.Heard{Dated: schemas.Time(s.Dated), At: schemas.Time(s.At)}
}

func storeProfile(p market.Profile) storedProfile { return storedProfile{Side: p.Side, Seeks: p.Seeks} }

func (s *storedProfile) profile() market.Profile { return market.Profile{Side: s.Side, Seeks: s.Seeks} }

func storeMemory(m *rates.Memory) storedMemory {
	stored := storedMemory{Pace: storePace(&m.Pace), Added: m.Added, Needy: m.LongWindows}
	for _, mark := range m.Marks {
		stored.Marks = append(stored.Marks, storedMark{Seq: mark.Seq, Time: int64(mark.Time)})
	}
	return stored
}

func (s *storedMemory) memory() rates.Memory {
	m := rates.Memory{Pace: s.Pace.pace(), Added: s.Added, LongWindows: s.Needy}
	for _, mark := range s.Marks {
		m.Marks = append(m.Marks, rates.Mark{Seq: mark.Seq, Time: schemas.Time(mark.Time)})
	}
	return m
}

func storePace(p *rates.Pace) storedPace {
	stored := storedPace{
		Arrivals: p.Arrivals, Instants: p.Instants, Last: int64(p.Last), Clock: int64(p.Clock), Closed: int64(p.Closed),
		Gap: p.Gap, InstantGap: p.InstantGap, Silence: p.Silence, MatchCost: p.MatchCost, LongGap: p.LongGap, Pause: p.Pause,
	}
	for _, start := range p.Starts {
		stored.Starts = append(stored.Starts, storedStart{Open: int64(start.Open), Arrivals: start.Arrivals, Instants: start.Instants})
	}
	return stored
}

func (s *storedPace) pace() rates.Pace {
	p := rates.Pace{
		Arrivals: s.Arrivals, Instants: s.Instants, Last: schemas.Time(s.Last), Clock: schemas.Time(s.Clock), Closed: schemas.Time(s.Closed),
		Gap: s.Gap, InstantGap: s.InstantGap, Silence: s.Silence, MatchCost: s.MatchCost, LongGap: s.LongGap, Pause: s.Pause,
	}
	for _, start := range s.Starts {
		p.Starts = append(p.Starts, rates.Start{Open: schemas.Time(start.Open), Arrivals: start.Arrivals, Instants: start.Instants})
	}
	return p
}
