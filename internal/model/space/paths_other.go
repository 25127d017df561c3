//go:build !amd64 || purego

package space

func relax(rows *[4][]float64, toStops *[4]*stopPaths, stops int, onward []float64) {
	plainRelax(rows, toStops, stops, onward)
}
