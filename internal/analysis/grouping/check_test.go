package grouping

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/dyad/internal/analysis/optimum"
	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/testenv"
)

// certificates returns what the solver makes of a problem: by stars, and if it can by groups.
func certificates(t *testing.T, p *Problem) (*model, []*certificate) {
	m := must(newModel(p))
	s := &solver{index: newIndex(m)}
	s.near = newNeighbours(t.Context(), s.index)
	stars := s.newAscent()
	stars.pass(t.Context(), firstStep)
	proofs := []*certificate{stars.pass(t.Context(), 0)}
	if p.Group.Size <= maxPricedSize {
		proofs = append(proofs, s.newProgramme(proofs[0], must(m.known())).solve(t.Context()))
	}
	return m, proofs
}

func (c *certificate) clone() *certificate {
	return &certificate{slices.Clone(c.potential), slices.Clone(c.least), c.leftoverPrice, slices.Clone(c.stars)}
}

// Problems of this size have trees of several levels, and their groups can still be listed.
func TestTheCheckerAcceptsNothingThatAGroupUndercuts(t *testing.T) {
	testenv.Slow(t)
	accepted, undercut := 0, 0
	for seed := range uint64(150) {
		p, rng := randomProblem(seed, 24), rand.New(rand.NewPCG(seed, 3))
		if p.Group.Size > 4 {
			p = randomProblem(seed, 11)
		}
		var groups [][]optimum.State
		var costs []float64
		eachGroup(p, func(group []optimum.State, cost float64) {
			groups, costs = append(groups, slices.Clone(group)), append(costs, cost)
		})
		m, proofs := certificates(t, p)
		for attempt := range 20 * len(proofs) {
			proof := proofs[attempt%len(proofs)].clone()
			if attempt >= len(proofs) {
				inflate(rng, proof)
			}
			holds := true
			for g, group := range groups {
				sum := 0.0
				for _, s := range group {
					sum += proof.least[s.Request]
				}
				holds = holds && !above(sum, costs[g])
			}
			switch _, err := verify(t.Context(), m, proof); {
			case err == nil && !holds:
				t.Fatalf("seed %d, attempt %d: a group costs less than its members are said to pay", seed, attempt)
			case err != nil && (attempt < len(proofs) || !errors.Is(err, errRefused)):
				t.Fatalf("seed %d, attempt %d: %v", seed, attempt, err)
			case err == nil:
				accepted++
			case !holds:
				undercut++
			}
		}
	}
	if accepted < 300 || undercut < 1000 {
		t.Errorf("only %d were accepted, and %d undercut", accepted, undercut)
	}
}

// inflate raises the claim for one request, and sometimes forges what would hide that.
func inflate(rng *rand.Rand, proof *certificate) {
	r := rng.IntN(len(proof.least))
	by := pick(rng, 0.01, 0.3, 3) * (1 + math.Abs(proof.least[r]))
	proof.least[r] += by
	if proof.stars == nil || rng.IntN(2) == 0 {
		proof.potential[r] += by
	}
	forged := pick(rng, starLimits{}, starLimits{rest: inf}, starLimits{call: inf}, starLimits{math.NaN(), math.NaN()})
	for i := range proof.stars {
		proof.stars[i].rest += forged.rest
		proof.stars[i].call += forged.call
	}
}

func TestTheCheckerRefusesInflatedCertificates(t *testing.T) {
	p := city(300, market.Group{Size: 3, MinSize: 3, Teams: 1})
	p.MaxLeftovers, p.Exits[5].Leftover, p.Exits[6].Leftover, p.Pairs.Requests[7].Alone = 1, 0, 0, 1
	m, proofs := certificates(t, p)
	for name, spoil := range map[string]func(*certificate){
		"one claim":              func(c *certificate) { c.least[200] += 0.01 },
		"an outlier's potential": func(c *certificate) { c.potential[75] *= 1.5; c.least[75] *= 1.5 },
		"all potentials": func(c *certificate) {
			for r := 8; r < len(c.least); r++ {
				c.potential[r]++
				c.least[r]++
			}
		},
		"above a price":   func(c *certificate) { c.least[7] = 1.01 },
		"free leftovers":  func(c *certificate) { c.leftoverPrice = 0 },
		"not a number":    func(c *certificate) { c.potential[9] = math.NaN() },
		"a request short": func(c *certificate) { c.least = c.least[1:] },
	} {
		for kind, sound := range proofs {
			proof := sound.clone()
			if _, err := verify(t.Context(), m, proof); err != nil {
				t.Fatal(err)
			}
			spoil(proof)
			if bound, err := verify(t.Context(), m, proof); !errors.Is(err, errRefused) || bound != 0 {
				t.Errorf("%s, in certificate %d: got %v, %v", name, kind, bound, err)
			}
		}
	}
}
