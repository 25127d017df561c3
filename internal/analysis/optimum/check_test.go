package optimum

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.com/dyad/internal/model/blossom"
	"example.com/dyad/internal/testenv"
)

// prove solves p and returns its certificate, which the caller may change, or nil if p
// is infeasible.
func prove(t *testing.T, p *Problem) *certificate {
	s := newSolver(t.Context(), p)
	if s.solveAndCertify(t.Context()) != nil {
		return nil
	}
	return s.certificate()
}

// holds tests every inequality of a well-formed certificate, one by one.
func holds(c *certificate, p *Problem, weights [][]float64) bool {
	n := len(p.Requests)
	shared := make([][]int64, len(c.order))
	for v := range shared {
		shared[v] = make([]int64, len(c.order))
	}
	for _, set := range c.sets {
		for _, a := range c.order[set.First:][:set.Size] {
			for _, b := range c.order[set.First:][:set.Size] {
				shared[a][b] += set.Dual
			}
		}
	}
	for b, y := range c.potentials {
		price := 0.0
		if b < n {
			price = p.Requests[b].Alone
		}
		if float64(y-allowance/2)*c.unit > price {
			return false
		}
		for a := range b {
			weight := 0.0
			if b < n {
				weight = weights[b][a]
			}
			if float64(c.potentials[a]+y-2*shared[a][b]-allowance)*c.unit > weight {
				return false
			}
		}
	}
	return true
}

func TestCheckerAgreesWithTestingEveryPair(t *testing.T) {
	testenv.Slow(t)
	accepted := map[bool]int{}
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 7))
		p := randomProblem(rng, 20+rng.IntN(80))
		c := prove(t, p)
		if c == nil {
			continue
		}
		if seed%4 == 0 {
			rng.Shuffle(len(c.treeOrder), func(i, j int) { c.treeOrder[i], c.treeOrder[j] = c.treeOrder[j], c.treeOrder[i] })
		}
		weights := specifiedWeights(p)
		for range 10 {
			forged := *c
			forged.potentials, forged.sets = slices.Clone(c.potentials), slices.Clone(c.sets)
			shift := int64(1) << (14 + rng.IntN(40))
			switch v := rng.IntN(len(c.potentials)); {
			case rng.IntN(3) == 0 && len(c.sets) > 0:
				set := &forged.sets[rng.IntN(len(c.sets))]
				set.Dual = max(0, set.Dual-shift)
			case rng.IntN(2) == 0:
				forged.potentials[v] += shift
			default:
				// Lower the requests near v, so that only a distant pair can be violated.
				for b := max(0, v-8); b < min(len(c.potentials), v+8); b++ {
					forged.potentials[b] -= shift
				}
				forged.potentials[v] += 2 * shift
			}
			_, err := forged.check(t.Context(), p)
			if want := holds(&forged, p, weights); want != (err == nil) {
				t.Fatalf("seed %d: the certificate holds: %v, but the checker says %v", seed, want, err)
			}
			accepted[err == nil]++
		}
	}
	if min(accepted[true], accepted[false]) < 200 {
		t.Errorf("certificates by whether they were accepted: %v; one outcome is hardly tested", accepted)
	}
}

// A bound that is too bold seldom hides the only violated pair of a whole problem. So
// this test gives the checker nodes of a few stretches, and duals that violate one of
// their meetings by a little.
func TestCheckerSkipsNoNodeWithAViolatedPair(t *testing.T) {
	for seed := range uint64(1500) {
		rng := rand.New(rand.NewPCG(seed, 9))
		p := randomProblem(rng, 6)
		n := int32(len(p.Requests))
		c := &certificate{unit: 0x1p-30, potentials: make([]int64, n), order: []int32{0, 1, 2, 3, 4, 5}}
		k := &checker{Problem: p, certificate: c, sharedDuals: must(c.newSharedDuals()), slopes: []float64{0}}
		if p.Delay.Linear() {
			k.slopes = []float64{0, 1, -1, 0.2, -0.2}
		}
		pick := func(id int32) stretch { return stretch{id, rng.Int32N(p.Requests[id].parts())} }
		for range 30 {
			a, b := pick(rng.Int32N(n)), pick(rng.Int32N(n))
			cost := k.bestMeetingIn(k.statesOf(a), k.statesOf(b), inf).cost
			if k.turn(b.id) <= k.turn(a.id) || cost > 1e6 {
				continue
			}
			clear(c.potentials)
			c.potentials[b.id] = int64(cost/c.unit) + 2*allowance
			members := []stretch{b, pick(rng.Int32N(n)), pick(rng.Int32N(n))}[:1+rng.IntN(3)]
			rng.Shuffle(len(members), func(i, j int) { members[i], members[j] = members[j], members[i] })
			if k.canSkip(k.buildTree([]stretch{a}), k.buildTree(members), make([]float64, p.Space.Dims())) {
				t.Fatalf("seed %d: %v skips %v, though its pair with %v is violated", seed, a, members, b)
			}
		}
	}
}

func TestCheckerRejectsTampering(t *testing.T) {
	sets := func(sets ...blossom.OddSet) func(*certificate, *Problem) {
		return func(c *certificate, _ *Problem) { c.sets = sets }
	}
	for _, tc := range []struct {
		name, want string
		tamper     func(c *certificate, p *Problem)
	}{
		{"even set", "not odd", sets(blossom.OddSet{Size: 4, Dual: 1})},
		{"negative dual", "out of range", sets(blossom.OddSet{Size: 3, Dual: -1})},
		{"huge dual", "out of range", sets(blossom.OddSet{Size: 3, Dual: math.MaxInt64})},
		{"crossing sets", "not nested", sets(blossom.OddSet{Size: 3}, blossom.OddSet{First: 2, Size: 3})},
		{"set past the end", "not nested", sets(blossom.OddSet{First: 101, Size: 3})},
		{"set before the start", "out of order", sets(blossom.OddSet{First: -1, Size: 3})},
		{"sets dropped", "", sets()},
		{"vertex twice", "order", func(c *certificate, _ *Problem) { c.order[0] = c.order[1] }},
		{"request missing from treeOrder", "cover", func(c *certificate, _ *Problem) { c.treeOrder[0] = c.treeOrder[1] }},
		{"stretch that does not exist", "cover", func(c *certificate, _ *Problem) { c.treeOrder[0].part++ }},
		{"stretch missing from treeOrder", "cover", func(_ *certificate, p *Problem) {
			p.Requests[0].Updates = slices.Repeat([]Update{p.Requests[0].State(0)}, stretchLength)
		}},
		{"partner taken twice", "not mutual", func(c *certificate, _ *Problem) { c.mate[slices.Index(c.mate, -1)] = slices.Max(c.mate) }},
		{"partner on one side only", "not mutual", func(c *certificate, _ *Problem) { c.mate[slices.Max(c.mate)] = -1 }},
		{"own partner", "not mutual", func(c *certificate, _ *Problem) {
			alone := slices.Index(c.mate, -1)
			c.mate[alone] = int32(alone)
		}},
		{"partner out of range", "not mutual", func(c *certificate, _ *Problem) { c.mate[0] = 101 }},
		{"short matching", "entries", func(c *certificate, _ *Problem) { c.mate = c.mate[:100] }},
		{"dummy vertex dropped", "cover", func(c *certificate, _ *Problem) { c.potentials = c.potentials[:101] }},
		{"dummy vertex raised", "free one", func(c *certificate, _ *Problem) { c.potentials[101] += 4 * allowance }},
		{"huge potential", "out of range", func(c *certificate, _ *Problem) { c.potentials[0] = math.MaxInt64 }},
		{"larger unit", "cost less", func(c *certificate, _ *Problem) { c.unit *= 2 }},
		{"odd unit", "power of two", func(c *certificate, _ *Problem) { c.unit = math.NaN() }},
		{"lower price", "price", func(_ *certificate, p *Problem) { penalty(1)(p, nil) }},
		{"cheaper distance", "cost less", func(_ *certificate, p *Problem) { p.SecondsPerUnit *= 0.999 }},
	} {
		p := city(101, 1)
		c := prove(t, p)
		if _, err := c.check(t.Context(), p); err != nil {
			t.Fatal(err)
		}
		tc.tamper(c, p)
		if _, err := c.check(t.Context(), p); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%s: got error %v, want one with %q", tc.name, err, tc.want)
		}
	}
}
