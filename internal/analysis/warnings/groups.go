package warnings

import (
	"fmt"
	"strconv"
	"strings"

	"example.com/dyad/internal/input/detect"
	"example.com/dyad/internal/input/values"
	"example.com/dyad/internal/model/market"
)

// parties is the sizes that the requests of a pool of groups have had.
type parties struct {
	bySeats []occurrences // nil in a pool of pairs, and if there was no room
	largest int
	unfit   []int // the sizes that fill no team with any number of the others
}

const occurrencesBytes = 16

func (p *pool) addParty(seats int, b *budget) {
	g, all := p.market.Group, &p.parties
	if g.Pairs() || seats < 1 || seats > g.Size/g.Teams {
		return
	}
	all.largest = max(all.largest, seats)
	if all.bySeats == nil {
		sizes := g.Size/g.Teams + 1
		if !b.take(sizes * occurrencesBytes) {
			return
		}
		all.bySeats = make([]occurrences, sizes)
	}
	if all.bySeats[seats].add(p.clock); all.bySeats[seats].count == 1 {
		all.findUnfit(g)
	}
}

func (all *parties) findUnfit(g market.Group) {
	isSum := make([]bool, len(all.bySeats)) // of the sizes that there have been
	isSum[0] = true
	for sum := range isSum {
		for seats := 1; seats <= sum; seats++ {
			isSum[sum] = isSum[sum] || all.bySeats[seats].count > 0 && isSum[sum-seats]
		}
	}
	all.unfit = nil
	for seats, seen := range all.bySeats {
		fits := seen.count == 0
		for team := max(seats, g.MinSize/g.Teams); team < len(isSum); team++ {
			fits = fits || isSum[team-seats]
		}
		if !fits {
			all.unfit = append(all.unfit, seats)
		}
	}
}

// lacking judges requests that lack others to fill a group, who may yet come.
func (w *Watcher) lacking(p *pool, stuck occurrences) finding {
	switch {
	case stuck.count == 0:
		return finding{}
	case stuck.count >= enoughRequests && p.lasted(stuck, enoughTime):
		return finding{certain, stuck.count}
	case p.requests.count < enoughRequests && len(w.pools.inOrder) > 1: // perhaps it is only small
		return finding{possible, stuck.count}
	}
	return finding{likely, stuck.count}
}

// findUnfitParties finds parties that leave a number of seats in their team that no others can take.
func (w *Watcher) findUnfitParties(p *pool, _ bool) finding {
	var stuck occurrences
	for _, seats := range p.parties.unfit {
		stuck.merge(p.parties.bySeats[seats])
	}
	return w.lacking(p, stuck)
}

func (w *Watcher) describeUnfitParties(p *pool) string {
	var sizes []string
	for _, seats := range p.parties.unfit {
		sizes = append(sizes, strconv.Itoa(seats))
	}
	g, what := p.market.Group, "group"
	if g.Teams > 1 {
		what = "team"
	}
	return fmt.Sprintf("parties of %s cannot fill a %s of %d, since no smaller parties have come that take exactly the other seats; "+
		"let smaller ones in, or allow short groups with group.min_size and rules.max_wait", strings.Join(sizes, " or "), what, g.Size/g.Teams)
}

// findTooFewSides finds a pool whose groups take one request of each side, and need more than there are sides.
func (w *Watcher) findTooFewSides(p *pool, _ bool) finding {
	m := p.market
	oneOfEach := m.Rules.OppositeSides && p.bare.count == 0 && p.seekers == 0 && !p.incomplete
	if m.Group.Pairs() || !oneOfEach || len(p.sideNames)*p.parties.largest >= m.Group.Size {
		return finding{}
	}
	return w.lacking(p, p.requests)
}

func (w *Watcher) describeTooFewSides(p *pool) string {
	return fmt.Sprintf("under rules.opposite_sides a group takes only one request of each side, and the sides %s cannot fill its %d seats; "+
		"set rules.opposite_sides=false for this pool, or let a side that may come twice name itself in seeks", p.listSides(), p.market.Group.Size)
}

// findUnreadSeats finds a pool of groups whose input has a field that looks like the size of a party.
func (w *Watcher) findUnreadSeats(p *pool, _ bool) finding {
	if p.market.Group.Pairs() || w.pools.hasSeats || w.options.Candidates.Best(detect.Seats) == "" {
		return finding{}
	}
	return finding{certain, p.requests.count}
}

func (w *Watcher) describeUnreadSeats(*pool) string {
	return fmt.Sprintf("the field %s is not read, so each request takes one seat; if it is the size of a party, set input.seats to it, "+
		"and otherwise to \"-\"", values.Quote(w.options.Candidates.Best(detect.Seats)))
}
