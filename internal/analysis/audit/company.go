package audit

import (
	"cmp"
	"fmt"
	"slices"

	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/model/teams"
	"example.com/dyad/internal/store/stats"
	"example.com/dyad/schemas"
)

// company follows a request in a pool of groups, and the waiting parties that it could meet.
// It tells for how long those could not have filled a group, however near they were.
type company struct {
	group     market.Group
	regrouped schemas.Time // when group came into force; no shortage before that is told of
	own       int64        // the request's Seq
	since     schemas.Time
	seats     map[int64]int // by Seq, of those who wait
	changes   []resizing
}

// resizing is a party that comes, changes its size or leaves. A size of 0 is not there.
type resizing struct {
	at       schemas.Time
	from, to int
	isOwn    bool
}

func newCompany(group market.Group, request *schemas.Event) *company {
	return &company{group: group, own: request.Seq, since: request.TakenAt, regrouped: request.TakenAt, seats: make(map[int64]int)}
}

// regroup notes the settings that hold from some time on.
func (c *company) regroup(group market.Group, at schemas.Time) {
	if group != c.group {
		c.group, c.regrouped = group, at
	}
}

// see notes a waiting request as it is from some time on.
func (c *company) see(request *schemas.Event, allowed bool, at schemas.Time) {
	seats := 0
	if allowed {
		seats = min(market.Seats(request), market.MaxGroupSize)
	}
	c.resize(request.Seq, seats, at)
}

// part notes those who have had their outcome.
func (c *company) part(exits map[int64]exit) {
	for seq := range c.seats {
		if x, left := exits[seq]; left {
			c.resize(seq, 0, x.at)
		}
	}
}

func (c *company) resize(seq int64, seats int, at schemas.Time) {
	if seats != c.seats[seq] {
		c.changes = append(c.changes, resizing{at, c.seats[seq], seats, seq == c.own})
	}
	if c.seats[seq] = seats; seats == 0 {
		delete(c.seats, seq)
	}
}

// shortage is for how long there were too few seats, and at most how many; and for how long
// there were enough, in parties of sizes that do not fit.
type shortage struct {
	tooFew, unfit schemas.Time
	mostSeats     int
}

func (c *company) shortage(until schemas.Time) (s shortage) {
	slices.SortStableFunc(c.changes, func(a, b resizing) int { return cmp.Compare(a.at, b.at) })
	var packer teams.Packer
	var own, others [market.MaxGroupSize + 1]int // parties by size
	seats := 0
	for i, change := range c.changes {
		parties := &others
		if change.isOwn {
			parties = &own
		}
		parties[change.from]--
		parties[change.to]++
		parties[0], seats = 0, seats+change.to-change.from
		next := until
		if i+1 < len(c.changes) {
			next = min(next, c.changes[i+1].at)
		}
		switch lasted := next - max(change.at, c.regrouped); {
		case lasted <= 0:
		case seats < c.group.Size:
			s.tooFew, s.mostSeats = s.tooFew+lasted, max(s.mostSeats, seats)
		case !packer.CanFill(c.group.Size, c.group.Teams, own[:], others[:]):
			s.unfit += lasted
		}
	}
	return s
}

// describe returns "" if seats were never lacking.
func (c *company) describe(until schemas.Time) (text string) {
	during := func(part schemas.Time) string {
		if part == until-c.since {
			return "For all of its wait"
		}
		return "For " + stats.FormatSeconds(part.SecondsSince(0)) + " of its wait"
	}
	s := c.shortage(until)
	if s.tooFew > 0 {
		text = fmt.Sprintf("%s, too few seats were waiting: it and those that it could meet had at most %d, and a full group has %d.",
			during(s.tooFew), s.mostSeats, c.group.Size)
	}
	if s.tooFew > 0 && s.unfit > 0 {
		text += " "
	}
	if s.unfit > 0 {
		room := fmt.Sprint("exactly ", c.group.Size, " seats")
		if c.group.Teams > 1 {
			room = fmt.Sprint(c.group.Teams, " teams of ", c.group.Size/c.group.Teams)
		}
		text += fmt.Sprintf("%s, enough seats were waiting, but in parties whose sizes did not make %s with it.", during(s.unfit), room)
	}
	return text
}

func (t *explainer) makesGroups(pool string) bool {
	m, err := t.markets.OfPool(pool)
	return err == nil && !m.Group.Pairs()
}

func (t *explainer) regroup(at schemas.Time) {
	for seq, s := range t.stories {
		if m, err := t.markets.OfPool(t.waiting[seq].Pool); err == nil && s.company != nil {
			s.company.regroup(m.Group, at)
		}
	}
}

// keepCompany shows the explained ID's requests one that has come or changed with an event.
func (t *explainer) keepCompany(changed, e *schemas.Event) {
	for seq, s := range t.stories {
		request := t.waiting[seq]
		if request.Pool != changed.Pool || !t.makesGroups(request.Pool) {
			continue
		}
		m, err := t.markets.Of(request)
		if err != nil {
			continue
		}
		if request == e {
			s.company = newCompany(m.Group, request)
		}
		see := func(other *schemas.Event) {
			var met others
			t.meet(&met, request, other)
			s.company.see(other, other == request || met.nearest != nil, e.TakenAt)
		}
		switch {
		case s.company == nil:
		case changed == request:
			for other := range t.waitingAt(e) {
				see(other)
			}
		default:
			see(changed)
		}
	}
}
