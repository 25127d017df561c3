package spacefile

import (
	"fmt"
	"math"
	"slices"

	"github.com/rs/zerolog"

	"example.com/dyad/ingest"
	"example.com/dyad/internal/input/detect"
	"example.com/dyad/internal/input/values"
)

// ReadRates reads the arrival rate of each point, in requests a second.
func ReadRates(path string, s ingest.Settings, log zerolog.Logger) (map[string]float64, error) {
	var r rates
	if err := read(path, s, log, &r); err != nil {
		return nil, err
	}
	log.Info().Str("source", path).Int("points", len(r.byPoint)).Msg("read the rates")
	return r.byPoint, nil
}

type rates struct {
	*fileState
	nameColumn, rateColumn int
	byPoint                map[string]float64
	sum                    float64
}

// rateColumn returns the index of the rates, or -1. It accepts only names that mean
// "a second", so that rate_per_hour is not misread.
func rateColumn(names []string) int {
	return slices.IndexFunc(names, func(name string) bool {
		return slices.Contains([]string{"rate", "rate1s", "rates", "ratepersecond"}, detect.Key(name))
	})
}

func (*rates) isHeader(names []string) bool { return len(names) > 1 && rateColumn(names) >= 0 }

func (r *rates) start(s *fileState) error {
	names, _, err := detect.Points(s.columns)
	if err != nil {
		return err
	}
	var name detect.Ref
	if len(names) == 1 {
		name = names[0]
	}
	*r = rates{fileState: s, nameColumn: name.Column, rateColumn: rateColumn(s.columns), byPoint: map[string]float64{}}
	if !name.Found() && len(s.columns) == 2 {
		r.nameColumn = 1 - r.rateColumn
	}
	if r.rateColumn < 0 || !name.Found() && len(s.columns) != 2 {
		return fmt.Errorf("the header must be point,rate, with arrivals a second, but it is %s", detect.List(s.columns))
	}
	return nil
}

func (r *rates) row(cells []values.Raw) error {
	name, err := r.name(cells[r.nameColumn])
	if err != nil {
		return err
	}
	rate, err := r.number(r.numbers.Float, cells, r.rateColumn)
	if err == nil && (!(rate >= 0) || math.IsInf(rate, 1)) {
		err = fmt.Errorf("the rate %v is not a finite number of at least 0", rate)
	}
	if detect.Key(name) == "total" && len(r.byPoint) > 1 && math.Abs(rate-r.sum) <= 0.01*rate {
		err = fmt.Errorf("the row %s is the sum of those above, not a point; remove it", values.Quote(name))
	}
	r.byPoint[name] = rate
	r.sum += rate
	return err
}
