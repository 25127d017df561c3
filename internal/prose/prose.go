// Package prose writes numbers as people read them.
package prose

import (
	"fmt"
	"math"
	"strconv"

	"github.com/dustin/go-humanize"
)

// Number gives three significant digits, or all before the point, grouped by commas.
func Number(x float64) string {
	if size := math.Abs(x); size >= 99.5 && size < 1e15 {
		return humanize.Comma(int64(math.Round(x)))
	}
	return strconv.FormatFloat(x, 'g', 3, 64)
}

// Count gives a number of things: "1 match", "1,200 matches".
func Count[N int | int64](n N, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return humanize.Comma(int64(n)) + " " + many
}

// Seconds gives a duration in a unit that suits it.
func Seconds(s float64) string {
	switch {
	case s < 300:
		return Number(s) + " s"
	case s < 2*3600:
		return Number(s/60) + " min"
	case s < 2*86400:
		return Number(s/3600) + " h"
	}
	return Number(s/86400) + " days"
}

// Distance gives metres with a unit, and any other distance as a plain number.
func Distance(d float64, metres bool) string {
	switch {
	case !metres:
		return Number(d)
	case d < 1000:
		return Number(d) + " m"
	}
	return Number(d/1000) + " km"
}

// Ratio gives a ratio that may be undefined.
func Ratio(ratio *float64) string {
	if ratio == nil {
		return "-"
	}
	return fmt.Sprintf("%.3f", *ratio)
}
