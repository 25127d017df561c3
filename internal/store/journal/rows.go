package journal

import (
	"cmp"
	"encoding/binary"
	"fmt"

	"example.com/dyad/schemas"
)

// This file is the format of rows from version 2 on; coder.go says how a field becomes bytes.
// Any change here, even to a guess, needs a higher [schemas.JournalVersion] and a reader for the old one.

// appendRows adds two fields to an entry: the masks and the values. It reuses the coder's memory.
func (c *coder) appendRows(entry []byte, rows *schemas.Batch) []byte {
	if c.numbers == nil {
		c.numbers = make(map[string]int)
	}
	clear(c.numbers)
	c.masks, c.values = c.masks[:0], c.values[:0]
	c.batch(rows)
	return appendField(appendField(entry, c.masks), c.values)
}

// decodeRows reads what appendRows wrote into an empty batch.
func decodeRows(fields [][]byte, rows *schemas.Batch) error {
	if len(fields) != 2 {
		return fmt.Errorf("its rows have %d fields", len(fields))
	}
	c := &coder{reading: true, masks: fields[0], values: fields[1]}
	c.batch(rows)
	if len(c.masks)+len(c.values) > 0 {
		c.fail()
	}
	return c.err
}

// batch codes the events first, so that outcomes can be guessed from them.
func (c *coder) batch(b *schemas.Batch) {
	table(c, &b.Events, c.event)
	outcomes := outcomeCoder{c, b.Events}
	table(c, &b.Matches, outcomes.match)
	table(c, &b.Unmatched, outcomes.unmatched)
	table(c, &b.Rejects, c.reject)
	table(c, &b.Radii, c.radius)
	table(c, &b.Groups, c.group)
	table(c, &b.Members, outcomes.member)
}

// In each row the fields that are usually stored come first, which keeps its mask short.

func (c *coder) event(e, before *schemas.Event) {
	c.text(&e.ID, "")
	integer(c, &e.Time, before.Time)
	c.number(&e.ExpectedWait, 0)
	c.number(&e.ExpectedWaitP80, 0)
	c.location(&e.Location, &before.Location)
	name(c, &e.Pool, before.Pool)
	integer(c, &e.TakenAt, e.Time)
	c.flag(&e.Late)
	name(c, &e.Type, before.Type)
	name(c, &e.Status, "")
	name(c, &e.Side, before.Side)
	c.text(&e.User, "")
	c.text(&e.Data, "")
	integer(c, &e.Seq, before.Seq+1)
	c.position(&e.Position, &before.Position)
	if !c.stored(e.Seeks != nil || e.Avoid != nil || e.Attributes != "" || e.Requires != "" || e.MaxWait != 0 ||
		isSet(e.Priority) || e.Seats != 0 || e.Attempt != 0 || e.WaitingSince != nil || e.Future || e.Stale) {
		return
	}
	list(c, &e.Seeks, c.numbered)
	list(c, &e.Avoid, c.spell)
	c.text(&e.Attributes, "")
	c.text(&e.Requires, "")
	integer(c, &e.MaxWait, 0)
	c.decimal(&e.Priority, 0)
	integer(c, &e.Seats, 0)
	integer(c, &e.Attempt, 0)
	c.flag(&e.Future)
	c.flag(&e.Stale)
	if c.stored(e.WaitingSince != nil) {
		set(c, &e.WaitingSince, new(schemas.Time))
		integer(c, e.WaitingSince, e.Time)
	}
}

func (c *coder) location(l, before *schemas.Location) {
	c.decimal(&l.Lat, 0)
	c.decimal(&l.Lon, 0)
	name(c, &l.Kind, before.Kind)
	if c.stored(isSet(l.DestLat) || isSet(l.DestLon) || l.Vector != nil || l.Point != "") {
		c.decimal(&l.DestLat, 0)
		c.decimal(&l.DestLon, 0)
		list(c, &l.Vector, c.float)
		c.text(&l.Point, "")
	}
}

func (c *coder) position(p, before *schemas.Position) {
	integer(c, &p.Offset, before.Offset+1)
	integer(c, &p.Partition, before.Partition)
	name(c, &p.Source, before.Source)
}

func (c *coder) reject(r, before *schemas.Reject) {
	c.text(&r.ID, "")
	c.text(&r.Detail, before.Detail)
	c.bytes(&r.Record)
	name(c, &r.Reason, before.Reason)
	name(c, &r.Pool, before.Pool)
	c.position(&r.Position, &before.Position)
}

func (c *coder) radius(r, before *schemas.Radius) {
	integer(c, &r.Time, before.Time)
	c.number(&r.Radius, 0)
	c.number(&r.BallRate, 0)
	c.number(&r.Rate, r.BallRate)
	c.location(&r.Location, &before.Location)
	name(c, &r.Pool, before.Pool)
	name(c, &r.Side, before.Side)
}

func (c *coder) matchID(id *schemas.MatchID, guess schemas.MatchID) {
	if order := binary.LittleEndian; c.stored(*id != guess) {
		order.PutUint64(guess[:], c.word(order.Uint64(id[:])))
		order.PutUint64(guess[8:], c.word(order.Uint64(id[8:])))
	}
	set(c, id, guess)
}

func (c *coder) group(g, before *schemas.Group) {
	c.matchID(&g.ID, before.ID)
	integer(c, &g.MatchedAt, before.MatchedAt)
	c.number(&g.Distance, 0)
	c.number(&g.ConnectionCost, 0)
	c.number(&g.DelayCost, 0)
	c.number(&g.TeamGap, 0)
	name(c, &g.Reason, before.Reason)
	name(c, &g.Pool, before.Pool)
	name(c, &g.Common, before.Common)
	integer(c, &g.Size, before.Size)
	integer(c, &g.Teams, before.Teams)
	c.number(&g.TotalCost, g.ConnectionCost+g.DelayCost)
}

// outcomeCoder codes the rows that repeat parts of a request, whose event is often in the same batch.
type outcomeCoder struct {
	*coder
	events []schemas.Event
}

var noEvent schemas.Event

// eventOf returns the event with a Seq, or an empty one. A batch's events are numbered in a row.
func (c outcomeCoder) eventOf(seq int64) *schemas.Event {
	if len(c.events) > 0 && uint64(seq-c.events[0].Seq) < uint64(len(c.events)) {
		return &c.events[seq-c.events[0].Seq]
	}
	return &noEvent
}

// partner codes all but the Seq, which must have come before. leftAt serves to guess the wait, and is 0 if not known.
func (c outcomeCoder) partner(p *schemas.Partner, leftAt schemas.Time) {
	e, wait := c.eventOf(p.Seq), 0.0
	if e != &noEvent {
		wait = leftAt.SecondsSince(e.TakenAt)
	}
	c.number(&p.Radius, 0)
	c.text(&p.ID, e.ID)
	c.decimal(&p.Wait, wait)
	if c.stored(p.Data != e.Data || p.Side != e.Side || p.Attempt != e.Attempt || isSet(p.Accepts)) {
		c.text(&p.Data, e.Data)
		name(c.coder, &p.Side, e.Side)
		integer(c.coder, &p.Attempt, e.Attempt)
		c.number(&p.Accepts, 0)
	} else if c.reading {
		p.Data, p.Side, p.Attempt = e.Data, e.Side, e.Attempt
	}
}

func (c outcomeCoder) match(m, before *schemas.Match) {
	c.matchID(&m.ID, before.ID)
	integer(c.coder, &m.B.Seq, before.B.Seq)
	integer(c.coder, &m.A.Seq, m.B.Seq-1)
	second := c.eventOf(m.B.Seq) // most matches are made as it arrives
	integer(c.coder, &m.MatchedAt, max(second.TakenAt, before.MatchedAt))
	c.number(&m.Distance, 0)
	c.nearly(&m.ConnectionCost, m.Distance*(before.ConnectionCost/before.Distance))
	name(c.coder, &m.Reason, before.Reason)
	c.partner(&m.A, m.MatchedAt)
	c.partner(&m.B, m.MatchedAt)
	name(c.coder, &m.Pool, cmp.Or(second.Pool, before.Pool))
	name(c.coder, &m.Common, before.Common)
	c.number(&m.DelayCost, m.A.Wait+m.B.Wait)
	c.number(&m.TotalCost, m.ConnectionCost+m.DelayCost)
}

func (c outcomeCoder) unmatched(u, before *schemas.Unmatched) {
	integer(c.coder, &u.Seq, before.Seq+1)
	integer(c.coder, &u.LeftAt, before.LeftAt)
	p := schemas.Partner{ID: u.ID, Seq: u.Seq, Wait: u.Wait, Radius: u.Radius, Data: u.Data, Attempt: u.Attempt, Side: u.Side, Accepts: u.Accepts}
	c.partner(&p, u.LeftAt)
	if c.reading {
		u.ID, u.Wait, u.Radius, u.Data, u.Attempt, u.Side, u.Accepts = p.ID, p.Wait, p.Radius, p.Data, p.Attempt, p.Side, p.Accepts
	}
	name(c.coder, &u.Reason, before.Reason)
	name(c.coder, &u.Pool, before.Pool)
	c.number(&u.PenaltyCost, before.PenaltyCost)
	c.number(&u.DelayCost, u.Wait)
	c.number(&u.TotalCost, u.DelayCost+u.PenaltyCost)
}

func (c outcomeCoder) member(m, before *schemas.Member) {
	c.matchID(&m.MatchID, before.MatchID)
	integer(c.coder, &m.Seq, before.Seq+1)
	integer(c.coder, &m.Team, before.Team)
	integer(c.coder, &m.Seats, before.Seats)
	c.partner(&m.Partner, 0)
}
