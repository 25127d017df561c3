package space

import (
	"math"
	"slices"
	"sync"
)

// MetricReport counts the ways in which a matrix falls short of being a metric. Counts
// are of ordered pairs.
type MetricReport struct {
	Points     int
	Holes      int // entries with no distance
	Asymmetric int // known both ways, and different
	Diagonal   int // points at a positive distance from themselves
	Shortcuts  int // known distances that a path through other points beats
}

// Metric reports whether the paper's proofs apply: the triangle inequality
// holds, there is no hole, and every point is at distance 0 from itself.
// Asymmetry is allowed (section 9).
func (r MetricReport) Metric() bool { return r.Holes+r.Diagonal+r.Shortcuts == 0 }

// Complete returns the shortest-path distances of a matrix whose holes are
// NaN, and a report on the matrix as it was. A path has at least one step, so a
// hole on the diagonal becomes the shortest round trip, never zero. Where no
// path exists, the hole stays.
func Complete(distances [][]float64) ([][]float64, MetricReport) {
	paths := allShortestPaths(distances)
	report := reportOn(distances, paths)
	metrics.Store(hashMatrix(nil, distances), report.Metric())
	metrics.Store(hashMatrix(nil, paths), mayBeMetric(paths))
	return paths, report
}

// metrics maps the hash of each matrix that Complete has taken or made to whether it is a metric.
var metrics sync.Map

// IsMetric is [MetricReport.Metric] of a matrix. It takes cubic time only for one that has
// no hole, and that this process has not completed before.
func IsMetric(distances [][]float64) bool {
	if metric, known := metrics.Load(hashMatrix(nil, distances)); known {
		return metric.(bool)
	}
	if !mayBeMetric(distances) {
		return false
	}
	_, report := Complete(distances)
	return report.Metric()
}

// mayBeMetric reports whether a matrix has no hole, and zeros on its diagonal.
func mayBeMetric(distances [][]float64) bool {
	for i, row := range distances {
		if row[i] > 0 || slices.ContainsFunc(row, math.IsNaN) {
			return false
		}
	}
	return true
}

// reportOn takes a few rows at a time, since their distances back then share a cache line.
func reportOn(distances, paths [][]float64) MetricReport {
	const rows = 8
	report := MetricReport{Points: len(distances)}
	for top := 0; top < len(distances); top += rows {
		for j, back := range distances {
			for i := top; i < min(top+rows, len(distances)); i++ {
				report.count(i == j, distances[i][j], back[i], paths[i][j])
			}
		}
	}
	return report
}

// count classifies one entry, given the distances there and back and the shortest path
// there.
func (r *MetricReport) count(diagonal bool, there, back, path float64) {
	const rounding = 1e-9
	switch {
	case math.IsNaN(there):
		r.Holes++
	case diagonal && there > 0:
		r.Diagonal++
	case path < there*(1-rounding):
		r.Shortcuts++
	}
	if there < back || there > back {
		r.Asymmetric++
	}
}
