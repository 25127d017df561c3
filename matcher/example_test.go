package matcher_test

import (
	"fmt"
	"log"
	"time"

	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

// Four players are paired by rating. One rating point is worth half a second of waiting.
func Example() {
	engine, err := matcher.New(matcher.Config{Default: matcher.Pool{Space: matcher.Space{SecondsPerUnit: 0.5}}})
	if err != nil {
		log.Fatal(err)
	}

	var out schemas.Batch
	now := schemas.TimeOf(time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC))
	for _, rating := range []float64{1500, 2100, 1510, 2180} {
		engine.Apply(&schemas.Event{
			ID: fmt.Sprint("rated-", rating), Time: now,
			Location: schemas.Location{Kind: schemas.Vector, Vector: []float64{rating}},
		}, &out)
		now = now.Add(10 * time.Second)
	}
	engine.Finish(&out) // a live stream has no end: call Advance at NextTimer instead

	for _, m := range out.Matches {
		fmt.Printf("%s and %s: %.0f points apart, cost %.0f\n", m.A.ID, m.B.ID, m.Distance, m.TotalCost)
	}
	// Output:
	// rated-1500 and rated-1510: 10 points apart, cost 25
	// rated-2100 and rated-2180: 80 points apart, cost 60
}
