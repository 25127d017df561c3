package simulate

import (
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"strconv"
	"time"

	"example.com/dyad/schemas"
)

// Engine is a matcher.Engine.
type Engine interface {
	Apply(event *schemas.Event, out *schemas.Batch)
}

const (
	riderShare   = 0.43 // of the requests; the others are drivers, and riders who were declined
	declineShare = 0.1
	cancelShare  = 0.05

	meanShift = 3 * 3600 // seconds
	meanBusy  = 830      // the seconds of a driver that a rider takes up, with some to spare

	drivingSpeed, cruisingSpeed = 8, 2 // metres a second
	pingEvery                   = 20 * time.Second
	answerAfter                 = 8 * time.Second // to an offer
)

// Dispatch returns the events of a ride company whose apps react to an engine's outcomes. Drivers
// ping their positions, decline some offers, and come back after each trip; some riders cancel.
// Another engine with the same settings makes the same matches of them. It can be iterated once.
func Dispatch(rate float64, o Options, engine Engine) iter.Seq[schemas.Event] {
	return func(yield func(schemas.Event) bool) {
		c := &company{
			rng: rand.New(rand.NewPCG(o.Seed, 2)), now: Start, riderRate: riderShare * rate,
			riders: make(map[string]schemas.Event), drivers: make(map[string]*driver),
		}
		riders, stop := iter.Pull(City(c.riderRate, o))
		defer stop()
		c.nextRider(riders)
		c.at(Start, c.signOn)
		var out schemas.Batch
		for requests := 0; requests < o.Count; {
			next := c.agenda[0]
			c.agenda, c.now, c.sent = c.agenda[1:], next.at, c.sent[:0]
			next.do()
			for _, e := range c.sent {
				out.Reset()
				engine.Apply(&e, &out)
				c.react(&out)
				if e.Type.IsRequest() {
					requests++
				}
				if !yield(e) {
					return
				}
			}
		}
	}
}

// company is the riders' and the drivers' apps.
type company struct {
	rng       *rand.Rand
	riderRate float64
	now       schemas.Time
	agenda    []action        // in time order
	sent      []schemas.Event // by the current action

	riders   map[string]schemas.Event // the last request of each who waits, by ID
	drivers  map[string]*driver       // those at work
	signedOn int
}

type action struct {
	at schemas.Time
	do func()
}

type driver struct {
	id        string
	at, to    schemas.Location
	attempt   int32
	busy      bool
	shiftEnds schemas.Time
}

func (c *company) at(t schemas.Time, do func()) {
	i := sort.Search(len(c.agenda), func(i int) bool { return c.agenda[i].at > t })
	c.agenda = slices.Insert(c.agenda, i, action{t, do})
}

func (c *company) in(seconds float64) schemas.Time {
	return c.now + schemas.Time(seconds*float64(schemas.Second))
}

func (c *company) send(e schemas.Event) {
	e.Time, e.Pool = c.now, schemas.DefaultPool
	c.sent = append(c.sent, e)
}

func (c *company) nextRider(next func() (schemas.Event, bool)) {
	rider, more := next()
	if !more {
		return
	}
	c.at(rider.Time, func() {
		rider.Side = "rider"
		c.riders[rider.ID] = rider
		c.send(rider)
		if c.rng.Float64() < cancelShare {
			c.at(c.in(60*c.rng.ExpFloat64()), func() { c.cancel(rider.ID) })
		}
		c.nextRider(next)
	})
}

func (c *company) cancel(id string) {
	if _, waits := c.riders[id]; waits {
		c.send(schemas.Event{Type: schemas.Cancel, ID: id})
	}
}

// signOn starts a driver's shift, and schedules the next. The fleet builds up as the first riders take it.
func (c *company) signOn() {
	c.signedOn++
	d := &driver{
		id: "d" + strconv.Itoa(c.signedOn), at: inCity(c.rng).Location, to: inCity(c.rng).Location,
		shiftEnds: c.in(meanShift * c.rng.ExpFloat64()),
	}
	c.drivers[d.id] = d
	c.offer(d)
	c.at(c.now.Add(pingEvery), func() { c.ping(d) })

	gap := meanShift / (c.riderRate * meanBusy)
	if float64(len(c.drivers)) < c.riderRate*meanBusy {
		gap = 1 / (1.2 * c.riderRate)
	}
	c.at(c.in(gap*c.rng.ExpFloat64()), c.signOn)
}

// offer says that a driver is free: by a request the first time, and then by a requeue.
func (c *company) offer(d *driver) {
	d.attempt, d.busy = d.attempt+1, false
	e := schemas.Event{Type: schemas.Request, ID: d.id, User: d.id, Side: "driver", Location: d.at}
	if d.attempt > 1 {
		e.Type, e.Attempt = schemas.Requeue, d.attempt
	}
	c.send(e)
}

// ping moves a driver on. At the end of a shift half of the drivers sign off, and the others only fall silent.
func (c *company) ping(d *driver) {
	if c.now >= d.shiftEnds && !d.busy {
		delete(c.drivers, d.id)
		if c.rng.IntN(2) == 0 {
			c.send(schemas.Event{Type: schemas.Cancel, User: d.id})
		}
		return
	}
	speed := float64(cruisingSpeed)
	if d.busy {
		speed = drivingSpeed
	}
	share := min(1, speed*pingEvery.Seconds()/metres(d.at, d.to))
	d.at.Lat, d.at.Lon = roundDegrees(d.at.Lat+share*(d.to.Lat-d.at.Lat)), roundDegrees(d.at.Lon+share*(d.to.Lon-d.at.Lon))
	c.send(schemas.Event{Type: schemas.Update, ID: d.id, Location: d.at})
	c.at(c.now.Add(pingEvery), func() { c.ping(d) })
}

func metres(a, b schemas.Location) float64 {
	return 1000 * math.Hypot(kmPerDegreeLat*(a.Lat-b.Lat), kmPerDegreeLon*(a.Lon-b.Lon))
}

func (c *company) react(out *schemas.Batch) {
	for _, m := range out.Matches {
		rider, driverID := c.riders[m.A.ID], m.B.ID
		if rider.ID == "" {
			rider, driverID = c.riders[m.B.ID], m.A.ID
		}
		delete(c.riders, m.A.ID)
		delete(c.riders, m.B.ID)
		if rider.ID != "" {
			c.answer(rider, driverID)
		}
	}
	for _, m := range out.Members {
		c.endWithoutTrip(m.ID)
	}
	for _, u := range out.Unmatched {
		c.endWithoutTrip(u.ID)
	}
}

// endWithoutTrip is for a request that the settings sent away, or put in a group. A driver soon comes back.
func (c *company) endWithoutTrip(id string) {
	delete(c.riders, id)
	if d := c.drivers[id]; d != nil {
		d.busy = true
		c.at(c.now.Add(time.Minute), func() { c.offer(d) })
	}
}

// answer starts a trip, or requeues the rider if the driver declines or has gone.
func (c *company) answer(rider schemas.Event, driverID string) {
	d := c.drivers[driverID]
	if d != nil && c.rng.Float64() >= declineShare {
		d.busy, d.to = true, inCity(c.rng).Location
		c.at(c.in((metres(d.at, rider.Location)+metres(rider.Location, d.to))/drivingSpeed), func() {
			d.at, d.to = d.to, inCity(c.rng).Location
			c.offer(d)
		})
		return
	}
	if d != nil {
		d.busy = true
		c.at(c.now.Add(answerAfter), func() { c.offer(d) })
	}
	c.at(c.now.Add(answerAfter), func() {
		rider.Type, rider.Attempt, rider.WaitingSince = schemas.Requeue, max(rider.Attempt, 1)+1, new(rider.Time)
		rider.Avoid = append(slices.Clip(rider.Avoid), driverID)
		c.riders[rider.ID] = rider
		c.send(rider)
	})
}
