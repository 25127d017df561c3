package space

import (
	"math"
	"slices"
)

// MaxMatrixPoints is the side of the largest matrix.
const MaxMatrixPoints = 4096

// A matrix has no coordinates, so it is given some for the index's sake. A
// point's place is its row number followed by its shortest-path distances to a
// few landmarks. The difference between two such distances never exceeds the
// direct one, even where the matrix breaks the triangle inequality.
const landmarks = 5

// NewMatrix returns the space in which names[i] and names[j] lie the mean of
// distances[i][j] and distances[j][i] apart (section 9 of the paper). A hole is
// NaN, and two points with a hole in either direction never meet.
func NewMatrix(names []string, distances [][]float64) *Space {
	s := &Space{kind: Matrix, dims: 1 + landmarks, named: make(map[string]Place, len(names))}
	s.pairs = make([][]float64, len(names))
	longest := 0.0
	for i := range names {
		s.pairs[i] = make([]float64, len(names))
		for j := range names {
			d := (distances[i][j] + distances[j][i]) / 2
			if math.IsNaN(d) {
				d = math.Inf(1)
			} else {
				longest = max(longest, d)
			}
			s.pairs[i][j] = d
		}
		// Scaled down, the row number is the last coordinate that an index splits on.
		s.named[names[i]] = Place{float64(i) * rowScale}
	}

	s.slack = float64(longest*float64(len(names))*1e-11) + MaxMatrixPoints*rowScale

	// Each landmark is the point farthest from those before it.
	nearest := slices.Repeat([]float64{math.Inf(1)}, len(names))
	from := bestConnected(s.pairs)
	for range landmarks {
		paths := shortestPaths(s.pairs, from)
		for i, name := range names {
			s.named[name] = append(s.named[name], min(paths[i], 2*longest))
			nearest[i] = min(nearest[i], paths[i])
		}
		for i, d := range nearest {
			if d > nearest[from] && !math.IsInf(d, 1) {
				from = i
			}
		}
	}
	return s
}

// rowScale is a power of two, so a row number survives the scaling exactly.
const rowScale = 0x1p-60

func row(p Place) int { return int(p[0] / rowScale) }

func (s *Space) matrixBound(a, lo, hi Place) float64 {
	if lo[0] == hi[0] {
		return s.pairs[row(a)][row(lo)]
	}
	widest, largest := 0.0, 0.0
	for i := 1; i < len(a); i++ {
		widest = max(widest, gap(a[i], lo[i], hi[i]))
		largest = max(largest, a[i], hi[i])
	}
	// Path lengths are rounded sums, so give way by more than they can be off.
	return max(0, widest-float64(largest*1e-11))
}

// bestConnected returns the row with the fewest holes.
func bestConnected(pairs [][]float64) int {
	best, most := 0, 0
	for i, distances := range pairs {
		known := 0
		for _, d := range distances {
			if !math.IsInf(d, 1) {
				known++
			}
		}
		if known > most {
			best, most = i, known
		}
	}
	return best
}

// shortestPaths is Dijkstra's algorithm on a dense matrix.
func shortestPaths(distances [][]float64, from int) []float64 {
	paths := slices.Repeat([]float64{math.Inf(1)}, len(distances))
	settled := make([]bool, len(distances))
	paths[from] = 0
	for from >= 0 {
		settled[from] = true
		next, nearest := -1, math.Inf(1)
		for to, d := range distances[from] {
			if via := paths[from] + d; via < paths[to] {
				paths[to] = via
			}
			if !settled[to] && paths[to] < nearest {
				next, nearest = to, paths[to]
			}
		}
		from = next
	}
	return paths
}
