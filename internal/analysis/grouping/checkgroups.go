package grouping

import (
	"cmp"
	"context"
	"math"
	"slices"

	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// groupsCheck is the claim for one state under the split in which a group's heaviest member takes all
// of its reduced cost. That is the one of highest potential, and among equals the last.
type groupsCheck struct {
	*checker
	ctx     context.Context
	claimed float64 // the reduced cost
	members int     // of the groups that are being tried
	whole   wholeGroup
}

// option is a state that could join some members.
type option struct {
	state int32
	adds  float64 // to the reduced cost, by its potential and its connections to them
	least float64 // with its part of the waits
}

// checkGroups tries every group whose heaviest member is a state, but for those that a bound rules out.
func (c *checker) checkGroups(ctx context.Context, i int32) bool {
	s := &c.states[i]
	y := c.potential[s.request]
	g := groupsCheck{checker: c, ctx: ctx, claimed: c.least[s.request] - y}
	others := c.Group.Size - int(s.Seats)

	// By the triangle inequality, a group's connections cost no less than any one of them would for a pair.
	part := 1.0
	if c.Pairs.Space.Kind() == space.Matrix {
		part = 1 / float64(max(1, others))
	}
	var options []option
	c.eachPartner(c.root, i, func(m meeting, _ *box) bool {
		return others > 0 && m.ownWait+m.otherWait+part*m.connection-y-min(y, m.potential)-float64(others-1)*max(0, y) < g.claimed
	}, func(j int32, m meeting) {
		if m.potential < y || m.potential == y && j < i {
			options = append(options, option{state: j, adds: -m.potential})
		}
	})
	for g.members = 1; g.members <= 1+others; g.members++ {
		if !g.holds(append(make([]int32, 0, g.members), i), -y, options) {
			return false
		}
	}
	return true
}

// holds tries the groups that complete some members from some options, whose connections to the last member are
// still to be added. fixed is the members' reduced cost without their waits.
func (g *groupsCheck) holds(members []int32, fixed float64, options []option) bool {
	missing := g.members - len(members)
	if missing == 0 {
		return g.waits(members)+fixed >= g.claimed || !g.whole.allows(g.model, members)
	}
	if len(members) == 2 && g.ctx.Err() != nil {
		return false
	}
	options, waits := g.rank(members, missing, options)
	for ; len(options) >= missing; options = options[1:] {
		// The next member is options[0], and all after it come later in the order.
		least := fixed + waits
		for _, o := range options[:missing-1] {
			least += o.least
		}
		end := missing - 1
		for end < len(options) && least+options[end].least < g.claimed {
			end++
			if missing == 1 {
				break
			}
		}
		if end < missing {
			break
		}
		if !g.holds(append(members, options[0].state), fixed+options[0].adds, options[1:end]) {
			return false
		}
	}
	return true
}

// rank returns the options that can join some members, in order of what they add at least, and the members' waits so far.
func (g *groupsCheck) rank(members []int32, missing int, options []option) ([]option, float64) {
	from, to, seats := schemas.MinTime, schemas.MaxTime, 0
	for _, i := range members {
		from, to, seats = max(from, g.states[i].from), min(to, g.states[i].to), seats+int(g.states[i].Seats)
	}
	waitsAt := func(at schemas.Time) (sum float64) {
		for _, i := range members {
			sum += g.wait(&g.states[i], at)
		}
		return sum
	}
	waits, ranked := waitsAt(from), make([]option, 0, len(options))
	for _, o := range options {
		t := &g.states[o.state]
		at, taken := max(from, t.from), seats+int(t.Seats)
		if at > min(to, t.to) || taken+missing-1 > g.Group.Size || taken+(missing-1)*g.maxSeats < g.Group.MinSize {
			continue
		}
		o.adds += g.connection(members[len(members)-1], o.state) / float64(g.members-1)
		o.least = o.adds + g.wait(t, at)
		if at > from { // the members wait for the last to come, which is no sooner than the mean of those missing
			o.least += (waitsAt(at) - waits) / float64(missing)
		}
		if !math.IsInf(o.least, 1) {
			ranked = append(ranked, o)
		}
	}
	slices.SortFunc(ranked, func(a, b option) int { return cmp.Or(cmp.Compare(a.least, b.least), cmp.Compare(a.state, b.state)) })
	return ranked, waits
}
