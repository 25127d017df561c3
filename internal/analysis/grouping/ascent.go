package grouping

import (
	"context"
	"math"
	"slices"

	"example.com/dyad/internal/analysis/optimum"
)

// ascent improves the bound by stars, by subgradient steps: it raises the potentials of requests
// that are in too few stars, and lowers those that are in too many.
type ascent struct {
	*solver
	y     []float64 // by request
	pace  []float64 // of each request's steps
	drift []float64 // a running mean of how much of each the stars lack
}

// The lengths of steps, in units of a request's scale.
const firstStep, lastStep = 1.0, 0.1

func (s *solver) newAscent() *ascent {
	return &ascent{s, make([]float64, len(s.requests)), slices.Clone(s.near.scale), make([]float64, len(s.requests))}
}

// climb returns the best certificate of some passes, or nil if there was no time for one.
func (a *ascent) climb(ctx context.Context) (best *certificate) {
	const rising, falling = 10, 2
	for pass := 1; pass < rising+falling && ctx.Err() == nil; pass++ {
		step := 0.0
		if pass < rising {
			step = firstStep * math.Pow(lastStep/firstStep, float64(pass)/rising)
		}
		if proof := a.pass(ctx, step); a.beats(proof, best) {
			best = proof
		}
	}
	return best
}

// pass finds every request's star. It returns their certificate, and then moves the potentials. If time runs out it returns nil.
func (a *ascent) pass(ctx context.Context, step float64) *certificate {
	n := len(a.requests)
	proof := &certificate{potential: slices.Clone(a.y), least: make([]float64, n), stars: make([]starLimits, len(a.states))}
	top, stars := a.highest(a.y), make([]star, n)
	optimum.InChunks(n, func(from, to int) error {
		search := starSearch{index: a.index, y: a.y, top: top}
		for r := from; r < to && ctx.Err() == nil; r++ {
			search.best = star{share: a.requests[r].Alone - a.y[r]}
			for i := a.first[r]; i < a.first[r+1]; i++ {
				if a.states[i].from <= a.states[i].to {
					proof.stars[i] = search.improve(i)
				}
			}
			stars[r], proof.least[r] = search.best, a.y[r]+search.best.share
		}
		return nil
	})
	if ctx.Err() != nil {
		return nil
	}
	for r, leftOver := range a.settle(proof) {
		if leftOver {
			stars[r] = star{}
		}
	}
	a.move(stars, step)
	return proof
}

// move takes a step. In a solution, the shares of a request's potential in all stars would add up to 1.
func (a *ascent) move(stars []star, step float64) {
	use, excess := make([]float64, len(stars)), make([]float64, len(stars))
	for r, star := range stars {
		if star.centre == nil { // it stays alone
			use[r]++
			continue
		}
		weight := float64(star.centre.Seats) / float64(star.seats)
		use[r] += weight
		for _, ray := range star.rays {
			use[ray.request] += weight * float64(ray.taken) / float64(ray.Seats)
			if !math.IsInf(ray.excess, 1) {
				excess[ray.request] = max(excess[ray.request], ray.excess)
			}
		}
	}
	const overused, wantedByAll = 3, 8
	for r := range a.y {
		a.drift[r] += (max(1-use[r], -1) - a.drift[r]) / 2
		// Once a far request is worth the way to it, every star wants it. Its potential has to come back at once.
		if use[r] > overused {
			a.y[r], a.drift[r] = a.y[r]-excess[r]*(1-overused/use[r]), min(0, a.drift[r])
		}
		if use[r] > wantedByAll {
			a.pace[r] /= 2
		}
		a.y[r] += step * a.pace[r] * a.drift[r]
	}
}
