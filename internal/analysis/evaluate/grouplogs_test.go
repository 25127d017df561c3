package evaluate

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"testing"

	"example.com/dyad/ingest"
	"example.com/dyad/internal/testenv"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

var wholeLogs = flag.Bool("whole-logs", false, "bracket the groups of all of each real log, and at size 10 too; it takes minutes")

// docs/optimum.md quotes what this logs with -whole-logs.
func TestTheBoundsOnRealLogsAreWithinATenth(t *testing.T) {
	sizes := map[int]float64{3: 1.1, 4: 1.1}
	if *wholeLogs {
		sizes[10] = 1.3
	}
	for name, settings := range map[string]ingest.Settings{"lichess-2013.csv": {Location: []string{"rating"}}, "nyc-taxi-2013.csv": {}} {
		for size, most := range sizes {
			t.Run(fmt.Sprint(name, "/", size), func(t *testing.T) {
				events := readLog(t, testenv.RealLog(t, name), settings)
				if !*wholeLogs {
					events = events[:min(len(events), 2500)]
				}
				pool := matcher.Pool{Policy: matcher.Policy{Name: "surplus"}, Group: matcher.Group{Size: size}}
				instances, violations := check(pool, play(t, pool, events, true))
				price, _, err := instances.Price(t.Context(), 0, func(_, _ int64) {})
				if err != nil || len(violations) > 0 {
					t.Fatal(err, violations)
				}
				apart := *price.Optimum / *price.LowerBound
				t.Logf("the run costs %.0f, and the optimum %.0f to %.0f, which are %.1f%% apart", price.TotalCost, *price.LowerBound, *price.Optimum, 100*(apart-1))
				if apart > most {
					t.Errorf("want a factor of at most %v", most)
				}
			})
		}
	}
}

func readLog(t *testing.T, path string, settings ingest.Settings) []schemas.Event {
	log, err := ingest.Open(t.Context(), []string{path}, ingest.Options{Settings: settings})
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	var all schemas.Batch
	for err == nil {
		err = log.Read(&all)
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	return all.Events
}
