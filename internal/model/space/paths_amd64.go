//go:build !purego

package space

import "golang.org/x/sys/cpu"

func relax(rows *[4][]float64, toStops *[4]*stopPaths, stops int, onward []float64) {
	if cpu.X86.HasAVX2 {
		relaxAVX2(rows, toStops, stops, onward)
	} else {
		plainRelax(rows, toStops, stops, onward)
	}
}

// relaxAVX2 checks no bounds, and needs at least one strip and one stop.
//
//go:noescape
func relaxAVX2(rows *[4][]float64, toStops *[4]*stopPaths, stops int, onward []float64)
