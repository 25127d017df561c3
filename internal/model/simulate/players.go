package simulate

import (
	"fmt"
	"iter"
	"math"
	"math/rand/v2"

	"example.com/dyad/schemas"
)

// The entries of these lists are drawn evenly.
var (
	partySizes = []int32{1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 5}
	gameModes  = []string{`["capture"]`, `["capture"]`, `["capture","escort"]`, `["capture","escort"]`, `["escort"]`}
	// homePings are the least milliseconds from a home to the regions eu, us and asia.
	homePings = [][3]int{{15, 85, 190}, {15, 85, 190}, {15, 85, 190}, {45, 50, 200}, {85, 15, 140}, {85, 15, 140}, {190, 140, 20}}
)

// Players returns the queue of a game for teams of five: single players and parties, located by their rating.
// Each has the modes that it would play, and its latency to each region.
func Players(rate float64, o Options) iter.Seq[schemas.Event] {
	return o.poisson(rate, func(rng *rand.Rand) schemas.Event {
		rating := math.Round(1500 + 300*rng.NormFloat64())
		home, lag := homePings[rng.IntN(len(homePings))], rng.IntN(30)
		return schemas.Event{
			Location: schemas.Location{Kind: schemas.Vector, Vector: []float64{rating}},
			Seats:    partySizes[rng.IntN(len(partySizes))],
			Attributes: fmt.Sprintf(`{"modes":%s,"ping":{"eu":%d,"us":%d,"asia":%d}}`,
				gameModes[rng.IntN(len(gameModes))], home[0]+lag, home[1]+lag, home[2]+lag),
		}
	})
}
