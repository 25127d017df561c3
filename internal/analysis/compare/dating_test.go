package compare

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/dyad/internal/model/simulate"
	"example.com/dyad/internal/testenv"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

var datingMarkets = flag.Int("dating-markets", 4, "how many seeded dating markets to try")

// datingMarket draws people in a city who accept from a hundredth of the others to all, by their
// age. The seed decides whether there are two sides, the rate, and how a request may leave.
func datingMarket(seed uint64) (Log, matcher.Config, string) {
	rng := rand.New(rand.NewPCG(seed, 14))
	twoSides, rate := seed%2 == 1, math.Pow(10, 1.5*rng.Float64()-1)
	sides := 2 + rng.IntN(2) // with 3, one side is twice the other
	log := Log(slices.Collect(simulate.City(rate, simulate.Options{Seed: seed, Count: 3000})))
	for i := range log {
		age, width := 18+40*rng.Float64(), 40*math.Pow(100, -rng.Float64())
		least := min(max(18, age-width/2), 58-width)
		log[i].Attributes, log[i].Requires = fmt.Sprintf(`{"age":%.2f}`, age), fmt.Sprintf(`{"age":{"min":%.2f,"max":%.2f}}`, least, least+width)
		if twoSides {
			log[i].Side = []string{"f", "m", "m"}[rng.IntN(sides)]
		}
	}
	pool := matcher.Pool{Space: matcher.Space{SecondsPerUnit: []float64{0.02, 0.2}[rng.IntN(2)]}, Rules: matcher.Rules{OppositeSides: twoSides}}
	leaving := seed / 2 % 3
	if leaving < 2 {
		pool.Rules.MaxWait, pool.Cost.Penalty, pool.Rules.NoClearEarly = 15*time.Minute, 1200, leaving == 1
		// At the end of a log those who wait would be spared their penalties, which rewards putting expiries off.
		log = append(log, schemas.Event{Type: schemas.Advance, Time: log[len(log)-1].Time.Add(pool.Rules.MaxWait)})
	}
	return log, matcher.Config{Default: pool}, fmt.Sprintf("%s, %.2f a second, %v s a metre, %s",
		[]string{"no sides", "no sides", "sides 1:1", "sides 1:2"}[sides*int(seed%2)], rate, pool.Space.SecondsPerUnit, []string{"penalty", "no clearing", "no deadline"}[leaving])
}

// docs/results.md quotes what this logs with -dating-markets 24.
func TestSurplusBeatsTheTunedBaselinesWherePeopleAreSelective(t *testing.T) {
	testenv.Slow(t)
	for i := range uint64(*datingMarkets) {
		seed := *firstMarket + i
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			log, config, description := datingMarket(seed)
			ratio := surplusOverBaseline(t, log, config)
			t.Logf("%.3f: %s", ratio, description)
			most := 1.0
			if strings.Contains(description, "1:2") && !strings.Contains(description, "penalty") { // every policy costs much the same
				most = 1.01
			}
			if ratio > most {
				t.Errorf("surplus costs %.3f times the better tuned baseline", ratio)
			}
		})
	}
}
