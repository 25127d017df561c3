package grouping

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"
)

// prover keeps the highest bound that the checker has verified.
type prover struct {
	*solver
	bound float64
	err   error // the first; nil as long as every stage has run to its end
}

// prove returns a verified bound. The error is errRefused, or says that time ran out.
func (s *solver) prove(ctx context.Context, known [][]int32) (float64, error) {
	p := &prover{solver: s}
	stars := s.newAscent()
	best := stars.pass(ctx, firstStep)
	p.submit(ctx, best)
	if p.err == nil && s.Group.Size > 4 { // for smaller groups, the programme is as quick and better
		best = p.stage(ctx, best, stars.climb)
	}
	if best != nil && s.Group.Size <= maxPricedSize {
		p.stage(ctx, best, s.newProgramme(best, known).solve)
	}
	return p.bound, p.err
}

// stage runs a search for a better certificate, and submits it. The search gets half of the time that is left,
// since its result counts only if there is time to check it.
func (p *prover) stage(ctx context.Context, best *certificate, search func(context.Context) *certificate) *certificate {
	searching := ctx
	if deadline, limited := ctx.Deadline(); limited {
		var cancel context.CancelFunc
		searching, cancel = context.WithTimeout(ctx, time.Until(deadline)/2)
		defer cancel()
	}
	found := search(searching)
	p.err = cmp.Or(p.err, searching.Err())
	if !p.beats(found, best) {
		return best
	}
	p.submit(ctx, found)
	return found
}

// submit has a certificate checked. It is nil if there was no time to make it.
func (p *prover) submit(ctx context.Context, proof *certificate) {
	bound, err := 0.0, ctx.Err()
	if proof != nil {
		bound, err = verify(ctx, p.model, proof)
	}
	if p.bound = max(p.bound, bound); p.err == nil || errors.Is(err, errRefused) {
		p.err = err
	}
}

// beats reports whether one certificate claims more than another. Either may be nil.
func (s *solver) beats(a, b *certificate) bool {
	claim := func(c *certificate) float64 {
		if c == nil {
			return math.Inf(-1)
		}
		sum := -c.leftoverPrice * float64(s.MaxLeftovers)
		for _, least := range c.least {
			sum += least
		}
		return sum
	}
	return claim(a) > claim(b)
}

// margin is the part of each number by which a certificate claims less than was found, since the checker rounds differently.
const margin = 1e-7

// settle completes a certificate whose least says what each request pays in a group. It allows
// for the ways to stay alone, and returns the requests that would be left over.
func (s *solver) settle(proof *certificate) (leftOver []bool) {
	var gains []float64
	for r, least := range proof.least {
		proof.least[r] = min(least, s.requests[r].Alone)
		if gain := proof.least[r] - s.Exits[r].Leftover; gain > 0 && s.MaxLeftovers > 0 {
			gains = append(gains, gain)
		}
	}
	// The best price of a place among the leftovers is the highest gain of those that get none.
	slices.Sort(gains)
	if unplaced := len(gains) - s.MaxLeftovers; unplaced > 0 {
		proof.leftoverPrice = gains[unplaced-1]
	}
	leftOver = make([]bool, len(proof.least))
	for r, least := range proof.least {
		if s.MaxLeftovers > 0 && least-s.Exits[r].Leftover > proof.leftoverPrice {
			least, leftOver[r] = s.Exits[r].Leftover+proof.leftoverPrice, true
		}
		proof.least[r] = least - margin*(math.Abs(least)+math.Abs(proof.potential[r])+s.near.scale[r])
	}
	return leftOver
}
