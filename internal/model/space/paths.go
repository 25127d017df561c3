package space

import (
	"math"
	"runtime"
	"slices"
	"sync"
)

// Floyd and Warshall's algorithm lets each point in turn be a stop on every path. Done
// plainly, that reads the whole matrix once for each point. Here a round takes many stops
// at once. It makes the same sums, so the result is the same to the bit.
const (
	stopsPerRound = 64
	strip         = 8          // columns that relax keeps in registers; rows are padded to whole strips
	band          = 64 * strip // columns for which a round's rows stay in the cache
)

// allShortestPaths returns the length of the shortest path of at least one step between
// each two points. NaN stands for none, in the distances too.
func allShortestPaths(distances [][]float64) [][]float64 {
	n := len(distances)
	width := (n + strip - 1) / strip * strip
	paths := make([][]float64, n)
	for i := range paths {
		paths[i] = slices.Repeat([]float64{math.Inf(1)}, width)
		for j, d := range distances[i] {
			if !math.IsNaN(d) {
				paths[i][j] = d
			}
		}
	}
	r := pathRound{onward: make([]float64, stopsPerRound*width), toStops: make([]stopPaths, n)}
	for r.first = 0; r.first < n; r.first += stopsPerRound {
		r.stops = min(stopsPerRound, n-r.first)
		r.prepare(paths)
		var parts sync.WaitGroup
		share := max(stopsPerRound, (n-1)/runtime.GOMAXPROCS(0)+1)
		for from := 0; from < n; from += share {
			to := min(from+share, n)
			parts.Go(func() { r.apply(paths[from:to], r.toStops[from:to]) })
		}
		parts.Wait()
	}
	for i, row := range paths {
		paths[i] = row[:n:n]
		for j, d := range paths[i] {
			if math.IsInf(d, 1) {
				row[j] = math.NaN()
			}
		}
	}
	return paths
}

// stopPaths has a distance to each stop of a round.
type stopPaths [stopsPerRound]float64

// pathRound is some consecutive stops.
type pathRound struct {
	first, stops int
	// onward has each stop's row as it is at that stop's turn, strip by strip: the first strip
	// of all the stops, then the second, and so on.
	onward  []float64
	between [stopsPerRound]stopPaths // the part of those rows that leads to the stops
	toStops []stopPaths              // for each row, its path to each stop at that stop's turn
}

// prepare sets onward and between, and leaves the paths alone.
func (r *pathRound) prepare(paths [][]float64) {
	var row []float64
	for k := range r.stops {
		row = append(row[:0], paths[r.first+k]...)
		if k > 0 {
			to := &r.toStops[0]
			r.pathsToStops(row, to)
			relax(&[4][]float64{row, row, row, row}, &[4]*stopPaths{to, to, to, to}, k, r.onward)
		}
		copy(r.between[k][:], row[r.first:][:r.stops])
		for j := 0; j < len(row); j += strip {
			copy(r.onward[j*stopsPerRound+k*strip:], row[j:j+strip])
		}
	}
}

// pathsToStops finds a row's path to each stop, by way of the stops before that one.
func (r *pathRound) pathsToStops(row []float64, into *stopPaths) {
	to := into[:r.stops]
	copy(to, row[r.first:])
	for k := range to {
		first := to[k]
		for later := k + 1; later < len(to); later++ {
			if via := first + r.between[k][later]; via < to[later] {
				to[later] = via
			}
		}
	}
}

func (r *pathRound) apply(rows [][]float64, toStops []stopPaths) {
	for i, row := range rows {
		r.pathsToStops(row, &toStops[i])
	}
	for j := 0; j < len(rows[0]); j += band {
		for i := 0; i < len(rows); i += 4 {
			var parts [4][]float64
			var to [4]*stopPaths
			for n := range parts {
				row := min(i+n, len(rows)-1) // it does no harm to take the last row twice
				parts[n], to[n] = rows[row][j:min(j+band, len(rows[0]))], &toStops[row]
			}
			relax(&parts, &to, r.stops, r.onward[j*stopsPerRound:])
		}
	}
}

// plainRelax shortens the paths in some strips of four rows, by way of the round's first
// stops. Four rows share each reading of onward, which would otherwise limit the speed.
func plainRelax(rows *[4][]float64, toStops *[4]*stopPaths, stops int, onward []float64) {
	for j := 0; j < len(rows[0]); j += strip {
		for i, row := range rows {
			paths := (*[strip]float64)(row[j:])
			for k, first := range toStops[i][:stops] {
				for to, second := range (*[strip]float64)(onward[j*stopsPerRound+k*strip:]) {
					if first+second < paths[to] {
						paths[to] = first + second
					}
				}
			}
		}
	}
}
