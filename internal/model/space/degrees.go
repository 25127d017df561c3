package space

import (
	"math"
	"slices"
)

// LookLikeDegrees reports whether two series of numbers are probably latitudes and longitudes: finely
// measured, where people live, and within one region. Zeros are devices with no fix, and do not count.
func LookLikeDegrees(lats, lons []float64) bool {
	const (
		south, north = -56, 72
		region       = 12 // degrees
		offTheOrigin = 4  // small numbers are scores; the coast begins about so far from 0,0
	)
	lat, latFine := summarize(lats)
	lon, lonFine := summarize(lons)
	return latFine && lonFine && lat[0] >= south && lat[1] <= north && lon[0] >= -180 && lon[1] <= 180 &&
		max(lat[1]-lat[0], lon[1]-lon[0]) <= region && max(lat[0], -lat[1], lon[0], -lon[1]) >= offTheOrigin
}

// summarize returns the range of some numbers without their ends, and whether many have three decimals or more.
func summarize(numbers []float64) (middle [2]float64, fine bool) {
	numbers = slices.DeleteFunc(slices.Clone(numbers), func(x float64) bool { return x == 0 })
	finely := 0
	for _, x := range numbers {
		if math.Abs(x*100-math.Round(x*100)) > 1e-6 {
			finely++
		}
	}
	middle[0], middle[1] = MiddleRange(numbers)
	return middle, finely > 0 && 3*finely >= len(numbers)
}

// MiddleRange returns the range of some numbers without the lowest and the highest twentieth, or zeros if there are none.
func MiddleRange(numbers []float64) (low, high float64) {
	sorted, n := slices.Sorted(slices.Values(numbers)), len(numbers)
	if n == 0 {
		return 0, 0
	}
	return sorted[n/20], sorted[n-1-n/20]
}
