// Package atlas reads the files that describe a space: points, matrices and rates.
package atlas

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"strconv"

	"github.com/rs/zerolog"

	"example.com/dyad/ingest"
	"example.com/dyad/schemas"
)

func read(path string) (header, names []string, numbers [][]float64, err error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, nil, nil, err
	}
	defer f.Close()
	rows, err := csv.NewReader(f).ReadAll()
	if err != nil || len(rows) < 2 || len(rows[0]) < 2 {
		return nil, nil, nil, fmt.Errorf("%s is not a CSV table", path)
	}
	for _, row := range rows[1:] {
		var xs []float64
		for _, cell := range row[1:] {
			x, err := strconv.ParseFloat(cell, 64)
			if err != nil {
				x = math.NaN()
			}
			xs = append(xs, x)
		}
		names, numbers = append(names, row[0]), append(numbers, xs)
	}
	return rows[0], names, numbers, nil
}

// ReadPoints reads a file of named points.
func ReadPoints(path string, _ ingest.Settings, _ zerolog.Logger) (map[string]schemas.Location, error) {
	header, names, numbers, err := read(path)
	points := map[string]schemas.Location{}
	for i, name := range names {
		points[name] = schemas.Location{Kind: schemas.Vector, Vector: numbers[i]}
		if len(header) > 2 && (header[1] == "lat" || header[1] == "latitude") {
			points[name] = schemas.Location{Kind: schemas.Geo, Lat: numbers[i][0], Lon: numbers[i][1]}
		}
	}
	return points, err
}

// ReadMatrix reads a labelled square of distances. A hole is NaN.
func ReadMatrix(path string, _ ingest.Settings, _ zerolog.Logger) (names []string, distances [][]float64, err error) {
	_, names, distances, err = read(path)
	return names, distances, err
}

// ReadRates reads the arrivals a second at each point.
func ReadRates(path string, _ ingest.Settings, _ zerolog.Logger) (map[string]float64, error) {
	_, names, numbers, err := read(path)
	rates := map[string]float64{}
	for i, name := range names {
		rates[name] = numbers[i][0]
	}
	return rates, err
}
