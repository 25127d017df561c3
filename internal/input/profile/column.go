package profile

import (
	"bytes"
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"example.com/dyad/internal/input/timeparse"
	"example.com/dyad/internal/input/values"
)

// Type is what a value, or nearly all of a column, is.
type Type string

// The types.
const (
	Empty     Type = "empty"
	Text      Type = "text"
	Boolean   Type = "boolean"
	Integer   Type = "integer"
	Number    Type = "number"
	Time      Type = "time"
	Date      Type = "date"
	TimeOfDay Type = "time of day"
	Position  Type = "position" // two angles in one value
	List      Type = "list"
	Object    Type = "object"
)

// Column is what the sample shows of one column.
type Column struct {
	Name    string
	Samples []string // its first few different values, cut short
	Filled  int      // the records that have a value in it

	counts  map[Type]int
	numbers []float64    // its finite numbers
	angles  [2][]float64 // of its positions, as they are written
}

const mostSamples, longestSample = 3, 48

// Type returns that of nine values in ten, or else Text.
func (c *Column) Type() Type {
	for _, types := range [][]Type{{Empty}, {Integer}, {Number, Integer}, {Date}, {Time, Date}, {TimeOfDay}, {Position}, {Boolean}, {List, Position}, {Object}} {
		n := 0
		for _, t := range types {
			n += c.counts[t]
		}
		if 10*n >= 9*c.Filled || n >= 3 && n == c.Filled-1 && types[0] != Integer && types[0] != Date { // a short table may end in a total
			return types[0]
		}
	}
	return Text
}

func (c *Column) isNumeric() bool { return c.Type() == Integer || c.Type() == Number }

func (c *Column) add(v values.Raw, r *reader) {
	if v.Text = values.Trim(v.Text); v.Missing() {
		return
	}
	if c.Filled++; c.counts == nil {
		c.counts = make(map[Type]int)
	}
	t, x := r.typeOf(v)
	if c.counts[t]++; t == Integer || t == Number {
		c.numbers = append(c.numbers, x)
	} else if t == Position {
		for i, text := range twoAngles.FindSubmatch(v.Text)[1:] {
			angle, _ := strconv.ParseFloat(string(text), 64) // the pattern is that of a number
			c.angles[i] = append(c.angles[i], angle)
		}
	}
	if len(c.Samples) < mostSamples {
		if sample := shorten(v.Text); !slices.Contains(c.Samples, sample) {
			c.Samples = append(c.Samples, sample)
		}
	}
}

func shorten(text []byte) string {
	runes := []rune(strings.Join(strings.Fields(string(text[:min(len(text), 8*longestSample)])), " "))
	if len(runes) > longestSample {
		return string(runes[:longestSample-1]) + "…"
	}
	return string(runes)
}

// reader tells the types of values. It knows no date order and no decimal mark, and takes any that fits.
type reader struct {
	numbers values.Numbers
	times   timeparse.Parser
}

// twoAngles matches 41.141, -8.618, in brackets or as POINT (-8.618 41.141).
var twoAngles = regexp.MustCompile(`^(?i:point)? ?[(\[]?(-?\d{1,3}\.\d+)[,; ] ?(-?\d{1,3}\.\d+)[)\]]?$`)

var compactDate = regexp.MustCompile(`^20[0-4]\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])$`)

func (r *reader) typeOf(v values.Raw) (Type, float64) {
	r.numbers.Mark = values.Marks[""]
	switch x, err := r.numbers.Degrees(v); {
	case err == nil && compactDate.Match(v.Text):
		return Date, 0
	case err == nil && x == math.Trunc(x) && !math.IsInf(x, 0):
		return Integer, x
	case err == nil && math.Abs(x) <= math.MaxFloat64:
		return Number, x
	case twoAngles.Match(v.Text):
		return Position, 0
	case v.Text[0] == '[':
		return List, 0
	case v.Text[0] == '{':
		return Object, 0
	case bytes.EqualFold(v.Text, []byte("true")) || bytes.EqualFold(v.Text, []byte("false")):
		return Boolean, 0
	}
	for _, r.times.Order = range [...]values.Conventions{timeparse.MDY, timeparse.DMY, timeparse.YMD} {
		switch t, err := r.times.Text(v.Text); {
		case errors.Is(err, timeparse.ErrNoDate):
			return TimeOfDay, 0
		case err == nil && t%timeparse.Day == 0:
			return Date, 0
		case err == nil:
			return Time, 0
		}
	}
	return Text, 0
}
