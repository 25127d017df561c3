package market

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"example.com/dyad/internal/model/delay"
	"example.com/dyad/internal/model/traits"
	"example.com/dyad/schemas"
)

// Space, Cost and Rules have the fields of their namesakes in package matcher,
// which documents them, so that either converts to the other.
type (
	// Space is the space.* settings.
	Space struct {
		Kind           string
		SecondsPerUnit float64
		Weights        []float64
		Points         map[string]schemas.Location
		Names          []string
		Matrix         [][]float64

		VectorSecondsPerUnit float64
		Normalize            bool
	}
	// Cost is the cost.* settings.
	Cost struct {
		DelayExponent float64
		DelayCurve    [][2]float64
		Penalty       float64
	}
	// Rules is the rules.* settings.
	Rules struct {
		MaxWait       time.Duration
		MaxDistance   float64
		OppositeSides bool
		NoClearEarly  bool
		MaxSilence    time.Duration
		PerUser       string

		Same, Overlap    string
		LatencyAttribute string
		MaxLatency       float64
	}
)

// The values of rules.per_user.
const (
	PerUserMany    = "many"
	PerUserReplace = "replace"
	PerUserReject  = "reject"
)

// New checks a pool's settings and fills in their defaults.
func New[S ~Side](s Space, c Cost, r Rules, g Group, sides map[string]S) (*Market, error) {
	r.PerUser = cmp.Or(r.PerUser, PerUserMany)
	if err := errors.Join(
		CheckNumber("space.seconds_per_unit", s.SecondsPerUnit),
		CheckNumber("space.vector_seconds_per_unit", s.VectorSecondsPerUnit),
		CheckNumber("rules.max_latency", r.MaxLatency),
		CheckNumber("cost.penalty", c.Penalty),
		CheckNumber("rules.max_distance", r.MaxDistance),
		CheckDuration("rules.max_wait", r.MaxWait),
		CheckDuration("rules.max_silence", r.MaxSilence),
		checkPerUser(r.PerUser),
	); err != nil {
		return nil, err
	}
	m := &Market{
		Geometry: Geometry{SecondsPerUnit: s.SecondsPerUnit, MaxDistance: cmp.Or(r.MaxDistance, math.Inf(1))},
		Rules:    r,
		Usual: Terms{
			MaxWait: r.MaxWait, MaxSilence: r.MaxSilence, Penalty: cmp.Or(c.Penalty, math.Inf(1)), WaitWeight: 1, ClearEarly: !r.NoClearEarly,
		},
		settings: s, groundLimit: math.Inf(1),
	}
	for _, name := range slices.Sorted(maps.Keys(sides)) {
		if err := m.declare(name, Side(sides[name])); err != nil {
			return nil, err
		}
	}
	if len(sides) == 1 && r.OppositeSides {
		return nil, fmt.Errorf("sides.%s is the only side, so nobody could meet; declare the other too, if only as an empty [sides.NAME]", m.sides[0].name)
	}
	var err error
	if m.Group, err = g.filled(); err != nil {
		return nil, err
	}
	if m.Delay, err = c.delay(); err != nil {
		return nil, err
	}
	if m.Shared, err = traits.NewShared(r.Same, r.Overlap, r.LatencyAttribute, r.MaxLatency); err != nil {
		return nil, err
	}
	built, err := s.build()
	if built != nil {
		m.setSpace(built)
	}
	return m, err
}

// Side is the sides.NAME.* settings. It has no name of its own, so that its
// namesake in package matcher satisfies ~Side.
type Side = struct {
	MaxWait    *time.Duration
	MaxSilence *time.Duration
	Penalty    *float64
	WaitWeight *float64
	ClearEarly *bool
}

func checkPerUser(value string) error {
	if value != PerUserMany && value != PerUserReplace && value != PerUserReject {
		return fmt.Errorf("rules.per_user: %q is not one of many, replace, reject", value)
	}
	return nil
}

// largestSetting leaves room to add and multiply costs without overflow.
const largestSetting = 1e15

// CheckNumber refuses a setting that is negative or absurdly large.
func CheckNumber(key string, value float64) error {
	if !(value >= 0 && value <= largestSetting) {
		return fmt.Errorf("%s: %v is not between 0 and %v", key, value, largestSetting)
	}
	return nil
}

// CheckDuration refuses a setting that is negative or finer than the clock.
func CheckDuration(key string, value time.Duration) error {
	if value != 0 && value < time.Microsecond {
		return fmt.Errorf("%s: %v is less than a microsecond", key, value)
	}
	return nil
}

func (c Cost) delay() (delay.Cost, error) {
	exponent := cmp.Or(c.DelayExponent, 1)
	if len(c.DelayCurve) == 0 {
		f, err := delay.Power(exponent)
		return f, inSetting("cost.delay_exponent", err)
	}
	if exponent != 1 {
		return delay.Cost{}, errors.New("cost.delay_exponent and cost.delay_curve are both set; keep one")
	}
	knots := make([]delay.Knot, len(c.DelayCurve))
	for i, pair := range c.DelayCurve {
		knots[i] = delay.Knot{Seconds: pair[0], Cost: pair[1]}
	}
	f, err := delay.Curve(knots)
	return f, inSetting("cost.delay_curve", err)
}

// inSetting names the setting that an error is about, if there is an error.
func inSetting(key string, err error) error {
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}
