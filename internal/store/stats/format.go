package stats

import (
	"fmt"
	"math"
	"strconv"

	"github.com/dustin/go-humanize"
)

// FormatNumber gives three significant digits, or all before the point, grouped by commas.
func FormatNumber(x float64) string {
	if size := math.Abs(x); size >= 99.5 && size < 1e15 {
		return humanize.Comma(int64(math.Round(x)))
	}
	return strconv.FormatFloat(x, 'g', 3, 64)
}

// FormatCount gives a number of things: "1 match", "1,200 matches".
func FormatCount[N int | int64](n N, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return humanize.Comma(int64(n)) + " " + many
}

// FormatSeconds gives a duration in a unit that suits it.
func FormatSeconds(s float64) string {
	switch {
	case s > 0 && s < 1e-4: // which would have an exponent
		return FormatNumber(s*1e6) + " µs"
	case s < 300:
		return FormatNumber(s) + " s"
	case s < 2*3600:
		return FormatNumber(s/60) + " min"
	case s < 2*86400:
		return FormatNumber(s/3600) + " h"
	}
	return FormatNumber(s/86400) + " days"
}

// FormatDistance gives metres with a unit, and any other distance as a plain number.
func FormatDistance(d float64, metres bool) string {
	switch {
	case !metres:
		return FormatNumber(d)
	case d < 1000:
		return FormatNumber(d) + " m"
	}
	return FormatNumber(d/1000) + " km"
}

// FormatShare gives a share from 0 to 1 as a percentage. It never rounds to none or to all.
func FormatShare(share float64) string {
	switch {
	case share == 0:
		return "0%"
	case share < 0.0005:
		return "<0.1%"
	case share >= 0.9995 && share < 1:
		return ">99.9%"
	}
	return fmt.Sprintf("%.1f%%", 100*share)
}

// FormatRatio gives a ratio that may be undefined.
func FormatRatio(ratio *float64) string {
	if ratio == nil {
		return "-"
	}
	return fmt.Sprintf("%.3f", *ratio)
}
