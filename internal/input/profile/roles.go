package profile

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"example.com/dyad/internal/input/detect"
	"example.com/dyad/internal/model/space"
)

// Times returns the ways to read a time, of the likeliest sort that there is any of.
func (p *Profile) Times() []Choice {
	dates, clocks := p.where(is(Date)), p.where(func(c *Column) bool { return c.Type() == TimeOfDay && !detect.NamesADuration(c.Name) })
	choices := each("time", "it is the only column of times", p.where(func(c *Column) bool { return c.Type() == Time || c.countsFromTheEpoch() }))
	for _, clock := range clocks {
		choices = append(choices, p.WithDates(clock)...)
	}
	if len(choices) == 0 {
		named := p.where(func(c *Column) bool { return c.isNumeric() && detect.NamesATime(c.Name) })
		choices = slices.Concat(each("time", "it is the only column of times of day", clocks), each("time", "it holds numbers, and is the only column named like a time", named))
	}
	if len(choices) == 0 {
		return each("time", "it is the only column of dates", dates)
	}
	return choices
}

// WithDates returns the ways to join a column of times of day with one of dates.
func (p *Profile) WithDates(clock *Column) (choices []Choice) {
	for _, date := range p.where(is(Date)) {
		choices = append(choices, Choice{Field: "time", Columns: []*Column{date, clock}, Why: "they are the only columns of dates and of times of day"})
	}
	return choices
}

func (c *Column) holdsTimes() bool {
	return slices.Contains([]Type{Time, Date, TimeOfDay}, c.Type()) || c.countsFromTheEpoch()
}

// countsFromTheEpoch reports whether the numbers are times from 2001 to 2100, in seconds or a finer unit,
// that lie within a few years. Identifiers of that size lie further apart.
func (c *Column) countsFromTheEpoch() bool {
	const first, last, fewYears = 1e9, 4.1e9, 1e8
	if !c.isNumeric() || detect.NamesAnID(c.Name) {
		return false
	}
	low, high := space.MiddleRange(c.numbers)
	return slices.ContainsFunc([]float64{1, 1e3, 1e6, 1e9}, func(unit float64) bool {
		return low >= first*unit && high <= last*unit && high-low <= fewYears*unit
	})
}

// Positions returns the ways to read a position. With two of them, one more is the trip from the first to the second.
func (p *Profile) Positions() []Choice {
	choices := p.namedPositions()
	if len(choices) == 1 && detect.NamesADestination(choices[0].Columns[0].Name) {
		return nil
	}
	if len(choices) == 0 {
		choices = slices.DeleteFunc(p.neighbours(), func(c Choice) bool { return !c.Columns[0].withinACity() || !c.Columns[1].withinACity() })
	}
	if packed := p.where(is(Position)); len(choices) == 0 {
		for _, c := range packed {
			choices = append(choices, c.orders()...)
		}
		if len(choices) != len(packed) {
			return choices
		}
	}
	if len(choices) == 2 && len(choices[0].Columns) == len(choices[1].Columns) {
		choices = append(choices, Choice{Field: "location", Columns: slices.Concat(choices[0].Columns, choices[1].Columns), Kind: "trip", Why: "they are the only two positions"})
	}
	return choices
}

// neighbours returns the columns beside each other that could be a position.
func (p *Profile) neighbours() (choices []Choice) {
	for i := 1; i < len(p.Columns); i++ {
		if choice, ok := positionOf(p.Columns[i-1], p.Columns[i]); ok {
			choices, i = append(choices, choice), i+1
		}
	}
	return choices
}

// withinACity reports whether the numbers are as close together as a city's degrees. Fares and scores are not.
func (c *Column) withinACity() bool {
	low, high := space.MiddleRange(slices.DeleteFunc(slices.Clone(c.numbers), func(x float64) bool { return x == 0 }))
	return high-low <= 1.5
}

// orders returns the ways to read a column with two angles in each value: the latitude first, and in a list also last.
func (c *Column) orders() (choices []Choice) {
	const why = "it is the only column of positions"
	isWKT := strings.HasPrefix(strings.ToLower(c.Samples[0]), "point")
	if isWKT || space.LookLikeDegrees(c.angles[0], c.angles[1]) {
		choices = append(choices, Choice{Field: "location", Columns: []*Column{c}, Kind: "geo", Why: why})
	}
	if c.Samples[0][0] == '[' && space.LookLikeDegrees(c.angles[1], c.angles[0]) {
		item := func(i int) *Column {
			return &Column{Name: fmt.Sprint(c.Name, ".", i), Samples: []string{fmt.Sprint(c.angles[i][0])}}
		}
		choices = append(choices, Choice{Field: "location", Columns: []*Column{item(1), item(0)}, Kind: "geo", Why: why + ", whose second number is the latitude"})
	}
	return choices
}

// namedPositions returns the pairs of columns whose names and values are those of a latitude and a longitude.
func (p *Profile) namedPositions() (choices []Choice) {
	for _, pair := range detect.AnglePairs(p.Names()) {
		lat, lon := p.Columns[pair.Lat], p.Columns[pair.Lon]
		if !lat.within(90) || !lon.within(180) {
			continue
		}
		choice := Choice{Field: "location", Columns: []*Column{lat, lon}, Why: "they are the only columns named like a latitude and a longitude"}
		if pair.ByAxes {
			choice.Kind, choice.Why = "geo", "they are named like y and x, and hold degrees"
		}
		if !pair.ByAxes || space.LookLikeDegrees(lat.numbers, lon.numbers) {
			choices = append(choices, choice)
		}
	}
	return choices
}

func (c *Column) within(limit float64) bool {
	if !c.isNumeric() {
		return false
	}
	low, high := space.MiddleRange(c.numbers)
	return math.Max(-low, high) <= limit
}

// positionOf takes two neighbours for a position. The first is the latitude, unless nobody lives there.
func positionOf(a, b *Column) (Choice, bool) {
	for _, pair := range [][]*Column{{a, b}, {b, a}} {
		if a.isNumeric() && b.isNumeric() && space.LookLikeDegrees(pair[0].numbers, pair[1].numbers) {
			return Choice{Field: "location", Columns: pair, Kind: "geo", Why: "they are the only neighbours that hold degrees; check that " + pair[0].Name + " is the latitude"}, true
		}
	}
	return Choice{}, false
}

// Vectors returns what could be read as a location with no other file, though it is too unsure to be taken: what the
// first item of a list holds, a doubtful position, a list of numbers, or a number that differs between records.
func (p *Profile) Vectors() (choices []Choice) {
	if p.items != nil {
		for _, c := range p.items.where(is(Position)) {
			choices = append(choices, c.orders()...)
		}
		choices = slices.Concat(choices, p.items.Vectors())
	}
	choices = slices.Concat(choices, p.namedPositions())
	if len(choices) == 0 {
		choices = p.neighbours()
	}
	var halves []*Column
	for _, pair := range detect.AnglePairs(p.Names()) {
		both := []*Column{p.Columns[pair.Lat], p.Columns[pair.Lon]}
		if halves = append(halves, both...); both[0].isNumeric() && both[1].isNumeric() && (pair.ByAxes || !both[0].within(90)) {
			choices = append(choices, Choice{Field: "location", Columns: both, Kind: "vector"}) // they are not in degrees
		}
	}
	return append(choices, each("location", "", p.where(func(c *Column) bool {
		isVector := (c.Type() == List || c.Type() == Position && len(c.orders()) == 0) && numberList.MatchString(c.Samples[0])
		return len(c.Samples) > 1 && !slices.Contains(halves, c) && (isVector || c.isNumeric() && !c.countsFromTheEpoch() && !detect.NamesAnID(c.Name) && !detect.NamesATime(c.Name) && !c.isPlace())
	}))...)
}

var numberList = regexp.MustCompile(`^\[ ?-?\d`)

// Places returns the columns that are named like points, or if there are none and anyName, all that could hold their names.
func (p *Profile) Places(anyName bool) []Choice {
	could := func(c *Column) bool { return (c.Type() == Text || c.Type() == Integer) && len(c.Samples) > 1 }
	columns := p.where(func(c *Column) bool { return could(c) && c.isPlace() })
	if len(columns) == 0 && anyName {
		columns = p.where(could)
	}
	return each("location", "", columns)
}

func (c *Column) isPlace() bool {
	return c.Type() != Number && (detect.NamesAPlace(c.Name) || strings.HasSuffix(detect.Key(c.Name), "location"))
}

func is(t Type) func(*Column) bool { return func(c *Column) bool { return c.Type() == t } }

// where leaves out the columns that most records lack.
func (p *Profile) where(fits func(*Column) bool) []*Column {
	return slices.DeleteFunc(slices.Clone(p.Columns), func(c *Column) bool { return c.Name == "" || 2*c.Filled < p.Records || !fits(c) })
}

func each(field, why string, columns []*Column) (choices []Choice) {
	for _, c := range columns {
		choices = append(choices, Choice{Field: field, Columns: []*Column{c}, Why: why})
	}
	return choices
}
