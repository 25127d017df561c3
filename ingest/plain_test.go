package ingest

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/dyad/internal/input/table"
	"example.com/dyad/internal/input/values"
)

// For each column, the usual value comes first.
var oddValues = map[string][]string{
	"id":   {"r17", "7", "", "é", "\xff", "1.23E+15", "7.0", "[1]"},
	"pool": {"north", "", "e\u0301", "7.0", "{}"},
	"time": {"2026-03-01T08:00:00.25Z", "2026-03-29 02:30:00", " 2026-03-01 08:00:00", "0001-01-01 00:00:00", "2026-02-30T08:00:00Z", "03/04/2026 08:00", "1772352000", "soon", ""},
	"lat":  {"52.25", "52", "52,25", "52.250", "0", "91", "NaN", "N/A", "north", ""},
	"side": {"rider", "", "\xff"},
}

func TestThePlainShortcutChangesNothing(t *testing.T) {
	type outcome struct {
		Result, Observed, Times, Numbers string
	}
	random := rand.New(rand.NewPCG(1, 1))
	for _, header := range []string{"time,lat,lon", "id,pool,time,lat,lon,side", "time,id,lat,lon,dest_lat,dest_lon", "time,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon"} {
		c, err := newConfig(Options{Settings: Settings{Timezone: "Europe/Warsaw"}})
		if err != nil {
			t.Fatal(err)
		}
		names := strings.Split(header, ",")
		set := newFieldSet(names, &c.mapping, false)
		plain := (&interpreter{config: c}).plainTableOf(set.layout)
		if plain == nil {
			t.Fatalf("%s is no plain table", header)
		}
		for range 3000 {
			var row table.Row
			for _, name := range names {
				choices, known := oddValues[name]
				if !known {
					choices = oddValues["lat"]
				}
				cell := values.Raw{Text: []byte(choices[random.IntN(2)*random.IntN(len(choices))])}
				if !cell.Empty() {
					cell.Kind = values.Kind(random.IntN(3))
				}
				row.Cells = append(row.Cells, cell)
			}
			read := func(plain *plainTable) outcome {
				in := interpreter{config: c}
				in.start(c.stated, false)
				at, cause := in.interpretRow(&row, set, plain)
				if cause != nil {
					in.out = in.out[:in.identityEnd]
				}
				return outcome{fmt.Sprintf("%v %+v %q", at, cause, in.out), fmt.Sprint(in.observed), fmt.Sprint(in.times.Counts, in.times.Evidence), fmt.Sprint(in.numbers.Evidence)}
			}
			if diff := cmp.Diff(read(nil), read(plain)); diff != "" {
				t.Fatalf("%s, with %q:\n%s", header, row.Cells, diff)
			}
		}
	}
}
